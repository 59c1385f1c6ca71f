"""The data set: items by their positions, a whole batch at once."""

import operator
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.outputs.dataset.augmenting import Augmenter
from pipeline_engine.outputs.dataset.index import Column, Rows
from pipeline_engine.outputs.dataset.pairing import Groups
from pipeline_engine.outputs.dataset.stores import SIGNAL, Crops, Store
from pipeline_engine.util.errors import PipelineError, listing

_VALUES_AT_ONCE = 1 << 22


class Output(NamedTuple):
    """An output's part in a data set."""

    store: Store
    rows: Rows
    """For each item of the data set."""
    crop: int | None
    """In samples."""


@dataclass(frozen=True)
class Choice:
    """What was asked for, and has been found to fit."""

    outputs: Sequence[Output]
    lead: int
    """The output whose index it has."""
    as_tuple: bool
    targets: Sequence[tuple[int, str]]
    """Each with the output that has it."""
    targets_as_tuple: bool
    columns: Sequence[str]
    numbers: Mapping[str, Column]
    groups: Groups | None


class Dataset:
    """`signal, row = dataset[i]`, or `signal, target`. `open_dataset` makes one.

    Samples are read when asked for, and are never part of a pickle. `shape`, `channels`, `units`,
    `bands` and `fs` are those of the first output; `fs` is None where the items differ in rate.
    """

    def __init__(self, choice: Choice, augment: Callable[..., Any] | None) -> None:
        self._choice, (first, rows, crop) = choice, choice.outputs[0]
        self.path, self.fs, self.augment = first.path, first.fs, augment
        self.channels: tuple[str, ...] = first.channels
        self.units: tuple[str, ...] = first.units
        self.bands = first.bands
        shape, time = [len(rows), *first.shape[1:]], 1 if first.time_first else -1
        shape[time] = crop or int(first.lengths[rows[0]]) if len(rows) else shape[time]
        self.shape = tuple(shape)
        self._columns = {} if choice.targets else self._read_columns()

    @property
    def augment(self) -> Callable[..., Any] | None:
        """What is called with each signal."""
        return self._augmenter and self._augmenter.function

    @augment.setter
    def augment(self, function: Callable[..., Any] | None) -> None:
        outputs = self._choice.outputs
        self._masks = [
            place
            for place, (at, id) in enumerate(self._choice.targets)
            if outputs[at].store.targets[id].per_sample
        ]
        self._augmenter = (
            None if function is None else Augmenter(function, len(self._masks), len(outputs) > 1)
        )

    @cached_property
    def index(self) -> dict[str, NDArray[Any]]:
        """For each column, an array with a value for each item."""
        rows = self._choice.outputs[self._choice.lead].rows
        return {name: column.array(rows) for name, column in self._read_columns().items()}

    @property
    def classes(self) -> tuple[str, ...]:
        """Those of the target (of several, the first), in order. A mask counts them from 1."""
        at, id = self._target()
        return self._choice.outputs[at].store.targets[id].classes if id else ()

    def class_weights(self) -> NDArray[np.float32]:
        """A weight for each class, by which all count equally in a loss over these items.

        It is the mean count of the classes that occur, over the class's own: scikit-learn's
        "balanced". A class that does not occur gets 0. For a mask, samples are counted, and the
        first weight is that of 0, no class; so it is one longer than `classes`.

        >>> weight = torch.from_numpy(train.class_weights())  # doctest: +SKIP
        >>> loss = torch.nn.CrossEntropyLoss(weight, ignore_index=-1)  # doctest: +SKIP
        """
        at, id = self._target()
        store, rows, _ = self._choice.outputs[at]
        if not id:
            raise PipelineError(f"class weights need a `target`. {no_target(store)}")
        per_sample = store.targets[id].per_sample
        counts = np.zeros(len(self.classes) + per_sample)
        size = (
            len(store.channels) * int(store.lengths.max(initial=1)) if per_sample else len(counts)
        )
        step = max(_VALUES_AT_ONCE // max(size, 1), 1)
        for first in range(0, len(rows), step):
            targets = store.read(id, rows[first : first + step])
            if per_sample:
                values = np.concatenate(targets, axis=None)
                counts += np.bincount(values[values >= 0], minlength=len(counts))
            else:
                counts += np.sum(targets, axis=0, dtype=np.float64)
        mean = counts.sum() / max(np.count_nonzero(counts), 1)
        return np.divide(mean, counts, out=np.zeros(len(counts), np.float32), where=counts > 0)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, item: int) -> tuple[Any, Any]:
        return self.__getitems__([item])[0]

    def __getitems__(self, items: Iterable[int]) -> list[tuple[Any, Any]]:
        """A `DataLoader` fetches a whole batch through this."""
        choice, at = self._choice, np.fromiter(map(operator.index, items), np.intp)
        crops = self._crops(at)
        targets = [
            choice.outputs[n].store.read(id, choice.outputs[n].rows[at], crops[n])
            for n, id in choice.targets
        ]
        signals = self._signals(at, crops, targets)
        if choice.groups is not None:
            others = choice.groups.others(at, _draws(len(at)))
            crops = self._crops(others)
            # The other item's mask is not handed out, but `augment` may need it.
            masks = [
                choice.outputs[n].store.read(id, choice.outputs[n].rows[others], crops[n])
                for n, id in (choice.targets if self._masks and self._augmenter else ())
            ]
            signals = zip(signals, self._signals(others, crops, masks), strict=True)
        if targets:
            said = zip(*targets, strict=True) if choice.targets_as_tuple else targets[0]
        else:
            rows = choice.outputs[choice.lead].rows[at]
            cells = zip(at, *(column.cells(rows) for column in self._columns.values()), strict=True)
            said = (dict(zip(self._columns, row[1:], strict=True)) for row in cells)
        return list(zip(signals, said, strict=True))

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        return (self[item] for item in range(len(self)))

    def __repr__(self) -> str:
        facts = [repr(str(self.path)), f"shape={self.shape}"]
        facts += [f"fs={self.fs:.10g}"] if self.fs else []
        if self._choice.targets:
            ids = [id for _, id in self._choice.targets]
            facts += [f"target={listing(ids)}", f"classes=[{listing(self.classes, 6)}]"]
        return f"Dataset({', '.join(facts)})"

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "index"}

    def _read_columns(self) -> dict[str, Column]:
        choice = self._choice
        columns = choice.outputs[choice.lead].store.columns(choice.columns)
        return {name: choice.numbers.get(name, column) for name, column in columns.items()}

    def _target(self) -> tuple[int, str]:
        """The first that was asked for, or else the only one that there is."""
        known = list(self._choice.outputs[0].store.targets)
        return next(iter(self._choice.targets), (0, known[0] if len(known) == 1 else ""))

    def _crops(self, items: Rows) -> Sequence[Crops]:
        """The same stretch of time in each output. That of the lowest rate sets the grid."""
        outputs = self._choice.outputs
        if outputs[0].crop is None:
            return [None] * len(outputs)
        rooms = [store.lengths[rows[items]] - (crop or 0) for store, rows, crop in outputs]
        rates = [output.store.fs or 1.0 for output in outputs]
        coarsest = int(np.argmin(rates))
        seconds = np.floor(_draws(len(items)) * (rooms[coarsest] + 1)) / rates[coarsest]
        return [
            (np.minimum(np.rint(seconds * fs).astype(np.int64), room), output.crop or 0)
            for output, fs, room in zip(outputs, rates, rooms, strict=True)
        ]

    def _signals(self, items: Rows, crops: Sequence[Crops], targets: list[Any]) -> Iterable[Any]:
        """Augmented. If that changes the masks, they are replaced in `targets`."""
        found, augment = [], self._augmenter
        for (store, rows, _), own in zip(self._choice.outputs, crops, strict=True):
            signals = store.read(SIGNAL, rows[items], own)
            if augment and augment.takes_mask:
                both = list(map(augment.with_mask, signals, targets[self._masks[0]]))
                signals, targets[self._masks[0]] = ([one[n] for one in both] for n in (0, 1))
            elif augment:
                signals = [augment(signal, store) for signal in signals]
            found.append(signals)
        return zip(*found, strict=True) if self._choice.as_tuple else found[0]


def no_target(store: Store) -> str:
    """The mend for a target that is not given, or not there."""
    if store.targets:
        return f"Choose from: {listing(store.targets)}."
    return f"Add a `label` or `mask` stage above the output `{store.name}`."


def _draws(count: int) -> NDArray[np.float64]:
    """From PyTorch, if it is loaded: it seeds each worker anew in each epoch, from its own seed."""
    if torch := sys.modules.get("torch"):
        return torch.rand(count, dtype=torch.float64, device="cpu").numpy()  # type: ignore[no-any-return]
    return np.random.default_rng().random(count)
