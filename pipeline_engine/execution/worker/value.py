"""A stage's items for one recording: held if they are few, and flowing through if not."""

from collections import deque
from collections.abc import Callable, Iterator

from pipeline_engine.core import items
from pipeline_engine.core.batch import Batch
from pipeline_engine.core.columns import plain
from pipeline_engine.core.context import Context
from pipeline_engine.core.notes import Kind, Note, Notes, as_notes


class Value:
    """Its batches can be gone through many times. Those of a large one are then derived anew."""

    def __init__(self, derive: "Callable[[Value], Iterator[Batch]]", has_signals: bool) -> None:
        self.has_signals = has_signals
        """If not, its samples are zeros."""
        self.notes: Notes = {}
        """Its own, and all from upstream. They are complete once its last batch has come."""
        self._derive: Callable[[Value], Iterator[Batch]] | None = derive
        self._head: deque[Batch] = deque()
        self._rest: Iterator[Batch] | None = None

    @property
    def is_held(self) -> bool:
        return self._derive is None

    def hold(self, whatever_its_size: bool) -> "Value":
        """Derive it now, as far as it fits."""
        assert self._derive
        self._rest, size = self._derive(self), 0
        for batch in self._rest:
            self._head.append(batch)
            size += batch.samples.nbytes + batch.fields.nbytes
            if size > items.HELD_BYTES and not whatever_its_size:
                return self
        self._derive = self._rest = None
        return self

    def __iter__(self) -> Iterator[Batch]:
        if self._derive is None:
            return iter(self._head)
        if self._rest is None:
            return self._derive(self)
        head, rest, self._head, self._rest = self._head, self._rest, deque(), None
        return _letting_go(head, rest)


def _letting_go(head: deque[Batch], rest: Iterator[Batch]) -> Iterator[Batch]:
    while head:
        yield head.popleft()
    yield from rest


def notes_of(context: Context, heard: list[str]) -> list[Note]:
    notes = as_notes(heard)
    notes += [(Kind.SET_ASIDE, why, plain(n)) for why, n in context.set_asides.items()]
    return notes + [(Kind.TALLY, name, plain(sum)) for name, sum in context.tallies.items()]
