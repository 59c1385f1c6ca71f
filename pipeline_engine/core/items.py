"""All items of a recording as a sequence, although they may not fit into memory."""

import tempfile
import weakref
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pipeline_engine.core.batch import Batch, grouped
from pipeline_engine.core.recording import Recording, Signal

HELD_BYTES = 64 << 20
"""So much of one stage's items stays in memory. More flow through, batch by batch."""


class Items(Sequence[Recording]):
    """Iterating goes through `batches` anew. Asking for a length or a position keeps them all."""

    def __init__(self, batches: Iterable[Batch], folder: Path | None = None) -> None:
        """`folder` takes the samples that are too many to keep in memory."""
        self.batches, self._folder = batches, folder

    def __iter__(self) -> Iterator[Recording]:
        return (item for batch in self.batches for item in batch)

    def __bool__(self) -> bool:
        return any(True for _ in self.batches) if "_shelf" not in vars(self) else len(self) > 0

    def __len__(self) -> int:
        return self._shelf.firsts[-1]

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return [self[each] for each in range(len(self))[position]]
        return self._shelf.item(range(len(self))[position])

    def fields(self, name: str) -> Any:
        """One of `Batch.fields`, for all items."""
        return np.concatenate(
            [batch.fields[name] for batch in self._shelf.batches] or [np.zeros(0)]
        )

    @cached_property
    def _shelf(self) -> "_Shelf":
        return _Shelf(self.batches, self._folder)


def batches_of(items: Iterable[Recording]) -> Iterable[Batch]:
    """The batches behind what `summarize` is given, or new ones of any items.

    Args:
        items: Of one recording.

    Returns:
        Batches of bounded size that hold the items in their order.

    Example:
        >>> [len(batch) for batch in batches_of([recording.cut(0, 50), recording.cut(50, 100)])]
        [2]
    """
    return items.batches if isinstance(items, Items) else map(Batch.of, grouped(items))


class _Shelf:
    def __init__(self, batches: Iterable[Batch], folder: Path | None) -> None:
        self.batches: list[Batch] = []
        self.firsts = [0]
        self._signals: list[Any] = []
        """For each batch: its items' signals, or where in the file each starts."""
        self._file: BinaryIO | None = None
        held = 0
        for batch in batches:
            held += batch.samples.nbytes
            if held <= HELD_BYTES or not self.batches:
                self._signals.append(batch.signals())
            else:
                if self._file is None:
                    self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
                    weakref.finalize(self, self._file.close)
                sizes = batch.lengths * (batch.samples.itemsize * len(batch.channels))
                self._signals.append(self._file.tell() + np.cumsum(sizes) - sizes)
                self._file.write(batch.samples.data)
                batch = batch.replace(samples=np.empty(0, np.float32))
            self.batches.append(batch)
            self.firsts.append(self.firsts[-1] + len(batch))

    def item(self, position: int) -> Recording:
        number = bisect_right(self.firsts, position) - 1
        batch, position = self.batches[number], position - self.firsts[number]
        signal: Signal = self._signals[number][position]
        if self._file and not signal.ndim:
            self._file.seek(int(signal))
            size = 4 * len(batch.channels) * int(batch.lengths[position])
            signal = np.frombuffer(self._file.read(size), np.float32)
        return batch.item(position, signal)
