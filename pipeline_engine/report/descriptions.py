"""What the report keeps of each recording. Workers make it, so no signal has to travel."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.core.batch import Batch

OTHER = "(others)"
_MOST_VALUES = 17
_MOST_TYPES = 100  # Free-text annotations may all differ.


class Tally(NamedTuple):
    """Of one stage's items."""

    items: int
    labels: dict[str, int]
    """By the items' type. The views of an item count once."""
    events: dict[str, dict[str, int]]
    """By table and type."""
    classes: dict[str, list[int]]
    """By target: the items of each class. Of a mask, the samples of each value from -1."""
    spreads: dict[str, "Spread"]
    """By measure."""


class Spread(NamedTuple):
    values: NDArray[np.float64]
    """Some of them, evenly from the lowest to the highest."""
    items: int
    """How many have a value."""


class Description(NamedTuple):
    stages: dict[str, Tally]
    highest: dict[str, float]
    """Each measure's highest value among the items."""


def describe(values: Mapping[str, Iterable[Batch]]) -> Description:
    """It reads no samples, which may be zeros here."""
    tallies = {id: _tally(batches) for id, batches in values.items()}
    highest: dict[str, float] = {}
    for name, spread in (each for tally in tallies.values() for each in tally.spreads.items()):
        highest[name] = max(spread.values.item(-1), highest.get(name, -np.inf))
    return Description(tallies, highest)


def _tally(batches: Iterable[Batch]) -> Tally:
    items, labels = 0, Counter[str]()
    events: dict[str, Counter[str]] = defaultdict(Counter)
    classes: dict[str, Any] = defaultdict(int)
    numbers: dict[str, list[NDArray[Any]]] = defaultdict(list)
    for batch in batches:
        items += len(batch)
        originals = batch.fields["view"] == 0
        labels.update(batch.type[originals].tolist())
        for name, table in batch.events.items():
            events[name].update(table.events.type[originals[table.item]].tolist())
        for name, target in batch.targets.items():
            if target.dtype == np.int8:
                classes[name] += np.bincount(target.ravel().astype(int) + 1, minlength=129)
            else:  # A mixed item counts for the classes that it mostly has.
                classes[name] += (target >= 0.5).reshape(len(batch), -1).sum(axis=0)
        for name, column in batch.measures.items():
            if column.dtype == object:
                column = np.array([v for v in column.tolist() if isinstance(v, int | float)], float)
            numbers[name].append(column[np.isfinite(column)])
    spreads = {name: np.sort(np.concatenate(parts, dtype=float)) for name, parts in numbers.items()}
    return Tally(
        items,
        _commonest(labels),
        {name: _commonest(found) for name, found in events.items()},
        {name: np.trim_zeros(counts, "b").tolist() for name, counts in classes.items()},
        {name: _spread(values) for name, values in spreads.items() if len(values)},
    )


def _spread(values: NDArray[np.float64]) -> Spread:
    places = np.linspace(0, len(values) - 1, min(len(values), _MOST_VALUES))
    return Spread(values[places.round().astype(int)], len(values))


def _commonest(types: Counter[str]) -> dict[str, int]:
    counts = Counter({str(name): n for name, n in types.most_common(_MOST_TYPES)})
    if rest := types.total() - counts.total():
        counts[OTHER] += rest
    return dict(counts)
