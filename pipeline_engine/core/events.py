"""Event tables: beats, wave boundaries, heart sounds, labels."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

NUMBER_COLUMNS = ("sample", "end", "number")
TEXT_COLUMNS = ("type", "channel", "note")


@dataclass(frozen=True, eq=False)
class Events:
    """Columns of equal length, ordered by `sample`. Build one with `Events.of`.

    `end` is exclusive, and equals `sample` for a point. `channel` is a name, or empty for an
    event that belongs to no single channel. Text columns are arrays of Python strings.
    """

    sample: NDArray[np.int64]
    end: NDArray[np.int64]
    type: NDArray[np.object_]
    number: NDArray[np.int64]
    channel: NDArray[np.object_]
    note: NDArray[np.object_]
    columns: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    """Further numbers, such as an RR interval. A window cut at an event has them in the index."""
    first_rows: NDArray[np.int64] | None = field(default=None, repr=False)
    """Where each event stood before any was left out. None while none has been."""

    @classmethod
    def of(
        cls,
        sample: ArrayLike = (),
        type: ArrayLike = "",
        *,
        end: ArrayLike | None = None,
        number: ArrayLike = 0,
        channel: ArrayLike = "",
        note: ArrayLike = "",
        columns: Mapping[str, ArrayLike] | None = None,
    ) -> "Events":
        """A table from columns or single values. Events on one sample keep their order."""
        samples = np.asarray(sample, np.int64).reshape(-1)
        order = np.argsort(samples, kind="stable")

        def column(values: ArrayLike, dtype: Any) -> NDArray[Any]:
            return np.broadcast_to(np.asarray(values, dtype), samples.shape)[order]

        table = cls(
            samples[order],
            column(samples if end is None else end, np.int64),
            column(type, object),
            column(number, np.int64),
            column(channel, object),
            column(note, object),
            {name: column(values, np.float64) for name, values in (columns or {}).items()},
        )
        if (table.end < table.sample).any():
            raise ValueError("an event ends before it starts.")
        return table

    @classmethod
    def merged(cls, tables: Iterable["Events"]) -> "Events":
        """All events of several tables, in order of time."""
        joined = end_to_end(list(tables))
        fixed = {name: getattr(joined, name) for name in NUMBER_COLUMNS + TEXT_COLUMNS}
        return cls.of(**fixed, columns=joined.columns)

    @cached_property
    def row(self) -> NDArray[np.int64]:
        """Each event's row in the table as it was read or found: the index's `event`."""
        return np.arange(len(self)) if self.first_rows is None else self.first_rows

    def __len__(self) -> int:
        return len(self.sample)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Events":
        """The rows of a slice, a mask or rising positions."""
        return self._take(rows, self.sample[rows], self.end[rows])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Events) or self.columns.keys() != other.columns.keys():
            return False
        return all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in NUMBER_COLUMNS + TEXT_COLUMNS
        ) and all(np.array_equal(v, other.columns[n], True) for n, v in self.columns.items())

    def cut(self, start: int, stop: int) -> "Events":
        """What lies in `start:stop`, counted from `start`. Longer events are clipped to it."""
        first, last = self.sample.searchsorted([start, stop])
        rows: Any = slice(first, last)
        lasting, reach = self._lasting
        if len(lasting):
            earlier = lasting[reach.searchsorted(start, "right") : lasting.searchsorted(first)]
            if len(earlier):
                rows = np.concatenate([earlier[self.end[earlier] > start], np.arange(first, last)])
        return self._take(
            rows,
            np.maximum(self.sample[rows], start) - start,
            np.minimum(self.end[rows], stop) - start,
        )

    def shifted(self, samples: int) -> "Events":
        """The same events, that many samples later."""
        return self._take(slice(None), self.sample + samples, self.end + samples)

    def moved(self, move: Callable[[NDArray[np.int64]], ArrayLike], length: int) -> "Events":
        """Every event on a new grid of `length` samples; `move` never runs backwards.

        None is lost: points stay points, and an event with a duration keeps one.
        """
        return self._placed(move(self.sample), move(self.end), length)

    def outside(self, starts: ArrayLike, stops: ArrayLike) -> "Events":
        """Without what lies in these stretches, which are in order and apart.

        An event that begins or ends in one is trimmed.
        """
        # With all edges in one rising row, an odd place in it means inside a stretch.
        edges = np.column_stack([starts, stops]).ravel()
        if not len(edges) or not len(self):
            return self
        start_place = edges.searchsorted(self.sample, "right")
        starts_inside = start_place % 2 == 1
        lasting = self.end > self.sample
        if not lasting.any():
            return self[~starts_inside]
        end_place = edges.searchsorted(self.end, "left")
        sample = np.where(starts_inside, edges.take(start_place, mode="clip"), self.sample)
        end = np.where(lasting & (end_place % 2 == 1), edges[end_place - 1], self.end)
        kept = np.where(lasting, end > sample, ~starts_inside)
        return self._take(kept, sample[kept], end[kept])

    def _placed(self, sample: ArrayLike, end: ArrayLike, length: Any) -> "Events":
        first = np.clip(np.rint(sample), 0, length - 1).astype(np.int64)
        last = np.clip(np.rint(end), first + 1, length).astype(np.int64)
        return self._take(slice(None), first, np.where(self.end > self.sample, last, first))

    @cached_property
    def _lasting(self) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
        """The rows with a duration, and the latest end up to each, so that `cut` can search."""
        rows = np.flatnonzero(self.end > self.sample)
        return rows, np.maximum.accumulate(self.end[rows])

    def _take(self, rows: Any, sample: NDArray[np.int64], end: NDArray[np.int64]) -> "Events":
        return Events(
            sample,
            end,
            self.type[rows],
            self.number[rows],
            self.channel[rows],
            self.note[rows],
            {name: values[rows] for name, values in self.columns.items()},
            self.row[rows],
        )


NO_EVENTS = Events.of()


def end_to_end(tables: Sequence[Events]) -> Events:
    """The rows of all tables, unsorted. A further column is NaN where a table lacks it."""
    if len(tables) < 2:
        return tables[0] if tables else NO_EVENTS
    further = {
        name: np.concatenate([t.columns.get(name, np.full(len(t), np.nan)) for t in tables])
        for name in dict.fromkeys(name for table in tables for name in table.columns)
    }
    fixed = {
        n: np.concatenate([getattr(t, n) for t in tables]) for n in NUMBER_COLUMNS + TEXT_COLUMNS
    }
    return Events(**fixed, columns=further, first_rows=np.concatenate([t.row for t in tables]))
