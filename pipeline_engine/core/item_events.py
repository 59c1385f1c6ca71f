"""One event table for all items of a batch."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline_engine.core.events import NO_EVENTS, Events, end_to_end

Integers = NDArray[np.int64]


@dataclass(frozen=True, slots=True, eq=False)
class ItemEvents:
    """Ordered by item, then by sample. Samples count from the start of their own item."""

    item: Integers
    """The position in the batch of each event's item."""
    events: Events

    @classmethod
    def of(cls, tables: Sequence[Events]) -> "ItemEvents":
        """From the table of each item."""
        if len(tables) == 1:
            return cls(np.zeros(len(tables[0]), np.int64), tables[0])
        return cls(
            np.repeat(np.arange(len(tables)), np.array([*map(len, tables)], int)),
            end_to_end(tables),
        )

    def __len__(self) -> int:
        return len(self.item)

    def of_item(self, position: int) -> Events:
        """One item's table, in arrays of its own."""
        if not len(self) and not self.events.columns:
            return NO_EVENTS
        return self.events[np.arange(*self.item.searchsorted([position, position + 1]))]

    def where(self, mask: NDArray[Any]) -> "ItemEvents":
        """Only these events."""
        return ItemEvents(self.item[mask], self.events[mask])

    def together_with(self, other: "ItemEvents") -> "ItemEvents":
        """The events of both."""
        if not len(self) or not len(other):
            return self if len(self) else other
        both = ItemEvents(np.append(self.item, other.item), end_to_end([self.events, other.events]))
        return both.where(np.lexsort((both.events.sample, both.item)))

    def take(self, items: Integers) -> "ItemEvents":
        """The table of a batch that is made of these items."""
        if not len(self):
            return self
        owner, rows = ranges(self.item.searchsorted(items), self.item.searchsorted(items, "right"))
        return ItemEvents(owner, self.events[rows])

    def cut(self, items: Integers, starts: Integers, stops: Integers) -> "ItemEvents":
        """The table of windows `starts:stops` of these items. See `Events.cut`."""
        if not len(self) or not len(items):
            return self.where(np.empty(0, np.intp))
        events = self.events
        # With the items laid end to end, one search serves for all of them.
        width = max(events.end.max(), stops.max()) - min(events.sample.min(), starts.min()) + 1
        at, opens = self.item * width + events.sample, items * width + starts
        window, rows = ranges(at.searchsorted(opens), at.searchsorted(items * width + stops))
        if len(lasting := np.flatnonzero(events.end > events.sample)):
            order = np.argsort(opens, kind="stable")
            ends = (self.item * width + events.end)[lasting]
            earlier, reached = ranges(
                opens[order].searchsorted(at[lasting], "right"), opens[order].searchsorted(ends)
            )
            window, rows = np.append(order[reached], window), np.append(lasting[earlier], rows)
            order = np.argsort(window, kind="stable")
            window, rows = window[order], rows[order]
        start = starts[window]
        sample = np.maximum(events.sample[rows], start) - start
        end = np.minimum(events.end[rows], stops[window]) - start
        return ItemEvents(window, events._take(rows, sample, end))

    def moved(
        self, move: Callable[[Integers, Integers], ArrayLike], lengths: Integers
    ) -> "ItemEvents":
        """As `Events.moved`. `move` takes samples, and the item of each."""
        if not len(self):
            return self
        item, events = self.item, self.events
        placed = events._placed(move(events.sample, item), move(events.end, item), lengths[item])
        return ItemEvents(item, placed)


NO_ITEM_EVENTS = ItemEvents.of([])


def ranges(starts: Integers, stops: Integers) -> tuple[Integers, Integers]:
    """All numbers of the ranges `starts:stops`, after the position of the range that each is in."""
    counts = np.maximum(stops - starts, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (starts - (np.cumsum(counts) - counts))[owner]
