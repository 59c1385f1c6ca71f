"""A value's entry in the cache: frames for each batch, and a last one with the notes."""

from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any

from pipeline_engine.cache.store import Cache, Damaged, EntryWriter
from pipeline_engine.cache.values import pack_batch, unpack_batch
from pipeline_engine.core.batch import Batch
from pipeline_engine.core.notes import Notes


def store(entry: EntryWriter, batch: Batch, tables: Sequence[str], shares: int | None) -> None:
    """`shares` is the number of the upstream batch whose samples it has, which are not stored."""
    if entry.wanted:
        header, arrays = pack_batch(batch, tables)
        entry.add({"batch": header, "shares": shares}, arrays)
        if shares is None:
            entry.add(None, [batch.samples])


def close(entry: EntryWriter, notes: Notes) -> None:
    entry.add({"notes": notes})
    entry.keep()


def stored(
    cache: Cache,
    key: str,
    id: str,
    tables: Sequence[str],
    upstream: Callable[[], Iterable[Batch]] | None,
) -> Generator[Batch, None, Notes]:
    """The batches, and in the end the notes. Without `upstream`, the samples are zeros.

    It raises `Damaged` at the first frame that is not as it was written.
    """
    above: Any = None
    with cache.reading(key) as entry:
        while "batch" in (frame := entry.read()).header:
            shares, samples = frame.header["shares"], None
            if upstream and shares is not None:
                above = above or _Cursor(upstream())
                samples = above.at(shares).samples
            elif upstream:
                [samples] = entry.read().arrays
            elif shares is None:
                entry.skip()
            yield unpack_batch(frame._replace(header=frame.header["batch"]), id, tables, samples)
        if not entry.at_end:
            raise Damaged
    notes: Notes = frame.header["notes"]
    return notes


class _Cursor:
    def __init__(self, batches: Iterable[Batch]) -> None:
        self._batches, self._number = iter(batches), -1

    def at(self, number: int) -> Batch:
        while self._number < number:
            if (batch := next(self._batches, None)) is None:
                raise Damaged
            self._batch, self._number = batch, self._number + 1
        return self._batch
