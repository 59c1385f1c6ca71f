"""Where samples, gaps and events go when time is moved, or a stretch is overwritten."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Batch, Events, ItemEvents, Signal, TimeMap, bridged, runs
from stages.common.criteria import among

Moments = NDArray[np.float64]


def shift_rows(rows: Signal, samples: int, with_gaps: bool) -> None:
    """In place, that much later. Zeros fill the vacated end, unless the whole row is missing."""
    absent = np.isnan(rows).all(axis=1) if with_gaps else None
    # As one long row it moves without a temporary. What crosses into a neighbour is cleared.
    flat = rows.reshape(-1)
    if samples > 0:
        flat[samples:] = flat[:-samples]
        rows[:, :samples] = 0
    elif samples < 0:
        flat[:samples] = flat[-samples:]
        rows[:, samples:] = 0
    if absent is not None:
        rows[absent] = np.nan


def warp_rows(rows: Signal, old: Moments, new: Moments, with_gaps: bool) -> None:
    """In place, move samples `old` to `new`, and all between them in proportion."""
    from stages.augmentation.signal_kernel import warped

    moved = warped(bridged(rows) if with_gaps else rows, old, new)
    if with_gaps:
        for row, source in zip(moved, rows, strict=True):
            row[_warped_gaps(np.isnan(source), old, new)] = np.nan
    rows[:] = moved


def warped_events(table: Events, old: Moments, new: Moments, length: int) -> Events:
    """The events after samples `old` have moved to `new`. Those pushed over an end leave."""
    if old[0] > 0 or old[-1] < length - 1:
        first = max(int(np.ceil(old[0])), 0)
        table = table.cut(first, int(old[-1]) + 1).shifted(first)
    return table.moved(lambda samples: np.interp(samples, old, new, right=length), length)


def _warped_gaps(missing: NDArray[np.bool_], old: Moments, new: Moments) -> NDArray[np.bool_]:
    """Gaps move as events with a duration do, so that not even a short one is squeezed out."""
    if missing.all():
        return missing
    starts, ends = runs(missing)
    gaps = warped_events(Events.of(starts, end=ends), old, new, len(missing))
    moved = np.zeros_like(missing)
    for start, end in zip(gaps.sample, gaps.end, strict=True):
        moved[start:end] = True
    # A vacated end repeats the edge value, also where that is missing.
    if old[0] < 0 and missing[0]:
        moved[: gaps.sample[0]] = True
    if old[-1] > len(missing) - 1 and missing[-1]:
        moved[gaps.end[-1] :] = True
    return moved


@dataclass
class Trail:
    """All of a view but its samples. It follows them through what its draft has logged."""

    length: int
    events: Mapping[str, Events]
    time: TimeMap
    made_up: list[tuple[int, int, str, str]]
    """The start, end, type and channel of each stretch."""

    def shift(self, samples: int) -> None:
        length = self.length
        self._change(lambda table: table.cut(-samples, length - samples))
        self._move([-samples, length - samples], [0, length], samples, length + samples)

    def warp(self, old: Moments, new: Moments) -> None:
        self._change(lambda table: warped_events(table, old, new, self.length))
        first, last = np.interp([0, self.length - 1], old, new).tolist()
        self._move(old.tolist(), new.tolist(), math.ceil(first - 1e-6), math.floor(last + 1e-6) + 1)

    def overwrite(self, stretches: list[slice], drop_events: bool = True) -> None:
        """Events inside these stretches leave. One that begins or ends in one is trimmed."""
        if edges := [(where.start, where.stop) for where in stretches if where.stop > where.start]:
            self.made_up += [(start, stop, "overwritten", "") for start, stop in edges]
            if drop_events:
                self._change(lambda table: table.outside(*np.transpose(edges)))

    def silence(self, channels: list[str]) -> None:
        self.made_up += [(0, self.length, "overwritten", name) for name in channels]
        self._change(lambda table: table[~among(table.channel, channels)])

    def _change(self, change: Callable[[Events], Events]) -> None:
        self.events = {name: change(t) if len(t) else t for name, t in self.events.items()}

    def _move(self, old: list[float], new: list[float], first: int, stop: int) -> None:
        """Outside `first:stop` there is padding now."""
        self.time = self.time.after_moving(old, new)
        marks = self.made_up
        if marks:
            moved = np.interp([mark[:2] for mark in marks], old, new, right=self.length).round()
            marks = [
                (int(a), int(b), *mark[2:])
                for (a, b), mark in zip(moved.tolist(), marks, strict=True)
            ]
        marks += [(0, first, "padding", ""), (stop, self.length, "padding", "")]
        self.made_up = [mark for mark in marks if mark[1] > mark[0]]


def with_trails(batch: Batch, trails: Sequence[Trail]) -> Batch:
    """The views of a batch, after time has moved in them or events have left."""
    marks = [
        (item, *mark)
        for item, trail in enumerate(trails)
        for mark in sorted(trail.made_up, key=itemgetter(0))
    ]
    made_up = ItemEvents.of([])
    if marks:
        item, start, end, type, channel = map(np.array, zip(*marks, strict=True))
        blank = Events.of(np.zeros(len(marks)), type.tolist(), channel=channel.tolist())
        made_up = ItemEvents(item, replace(blank, sample=start, end=end))
    events = {
        name: ItemEvents.of([trail.events[name] for trail in trails]) for name in batch.events
    }
    # The index keeps the stretch that a view was made from.
    moved = [trail.time != batch.time_map(item) for item, trail in enumerate(trails)]
    first, last = np.where(moved, batch.span_s, [batch.fields["first_s"], batch.fields["last_s"]])
    views = batch.replace(events=events, made_up=made_up, first_s=first, last_s=last)
    return views.with_warps([trail.time.warp for trail in trails])


def trail_of(batch: Batch, position: int) -> Trail:
    """As an item is before any transform."""
    events = {name: table.of_item(position) for name, table in batch.events.items()}
    marks = batch.made_up.of_item(position)
    columns = (marks.sample, marks.end, marks.type, marks.channel)
    made_up = list(zip(*(column.tolist() for column in columns), strict=True)) if len(marks) else []
    return Trail(batch.lengths.item(position), events, batch.time_map(position), made_up)
