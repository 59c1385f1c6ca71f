"""An event table in the time of the source file, from where it can go onto any item."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.core.batch import Batch
from pipeline_engine.core.events import Events, end_to_end
from pipeline_engine.core.item_events import Integers, ItemEvents

NANOSECONDS = 1e9
_ROUNDING = 2  # Nanoseconds: an event on an item's edge must fall on the right side of it.


@dataclass(frozen=True, eq=False)
class Timeline:
    events: Events
    """Its `sample` and `end` count nanoseconds."""
    step: int = 0
    """Nanoseconds from one sample to the next, where the table was taken."""

    @classmethod
    def of(cls, batches: Iterable[Batch], name: str | None) -> "Timeline":
        """A table of these items. Of views the first speaks, and windows share their overlaps."""
        tables, owners, spans, done, step = [], [], [], 0, 0
        for batch in batches:
            table, speaks = batch.table(name), batch.fields["view"] == 0
            step = step or round(NANOSECONDS / batch.fs.item(0))
            if not speaks.all():
                table = table.where(speaks[table.item])
            start, end = (
                nanoseconds(batch.seconds(samples, table.item))
                for samples in (table.events.sample, table.events.end)
            )
            start += _ROUNDING
            tables.append(
                replace(table.events, sample=start, end=np.maximum(end - _ROUNDING, start))
            )
            owners.append(done + np.cumsum(speaks)[table.item] - 1)
            spans.append(np.array(batch.span_s)[:, speaks])
            done += int(speaks.sum())
        events = end_to_end(tables)
        if done < 2:
            return cls(events, step)
        first, last = np.hstack(spans)
        order = np.lexsort((last, first))
        middles = NANOSECONDS * (last[order[:-1]] + first[order[1:]]) / 2
        borders, place = np.r_[-np.inf, middles, np.inf], np.argsort(order)[np.concatenate(owners)]
        own = np.flatnonzero(
            (events.sample >= borders[place]) & (events.sample < borders[place + 1])
        )
        return cls(Events.merged([events[own[np.argsort(place[own], kind="stable")]]]), step)

    def onto(self, batch: Batch) -> ItemEvents:
        """The events that each item shows, at its samples."""
        starts, stops = (nanoseconds(batch.seconds(edge)) for edge in (0, batch.lengths))
        inside = ItemEvents.of([self.events]).cut(np.zeros(len(batch), np.int64), starts, stops)

        def move(times: Integers, items: Integers) -> NDArray[np.float64]:
            samples = times * (batch.fs[items] / NANOSECONDS)
            for position, own in batch.warped(items):
                seconds = (starts[position] + times[own]) / NANOSECONDS
                samples[own] = batch.time_map(position).samples(seconds)
            return samples

        return _not_made_up(inside.moved(move, batch.lengths), batch)


def with_borrowed(batch: Batch, timelines: Mapping[str, Timeline]) -> Batch:
    """The batch with these tables of other branches."""
    if not timelines:
        return batch
    lent = {name: timeline.onto(batch) for name, timeline in timelines.items()}
    return batch.replace(events={**batch.events, **lent})


def nanoseconds(seconds: NDArray[np.float64]) -> Integers:
    return np.rint(seconds * NANOSECONDS).astype(np.int64)


def _not_made_up(table: ItemEvents, batch: Batch) -> ItemEvents:
    """What happened where an item now shows padding, or something else, is not in that item."""
    marks = batch.made_up.where(batch.made_up.events.channel == "")
    if not len(marks) or not len(table):
        return table
    width = int(batch.lengths.max()) + 1  # The items, laid end to end.
    starts = marks.item * width + marks.events.sample
    reach = np.maximum.accumulate(marks.item * width + marks.events.end)
    apart = np.flatnonzero(starts[1:] > reach[:-1])
    shift = table.item * width
    laid = replace(table.events, sample=table.events.sample + shift, end=table.events.end + shift)
    left = laid.outside(starts[np.r_[0, apart + 1]], reach[np.r_[apart, -1]])
    item = left.sample // width
    return ItemEvents(item, replace(left, sample=left.sample % width, end=left.end - item * width))
