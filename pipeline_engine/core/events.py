"""Event tables: beats, wave boundaries, heart sounds, labels."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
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
        )
        if (table.end < table.sample).any():
            raise ValueError("an event ends before it starts.")
        return table

    @classmethod
    def merged(cls, tables: Iterable["Events"]) -> "Events":
        """All events of several tables, in order of time."""
        parts = [cls.of(), *tables]
        names = NUMBER_COLUMNS + TEXT_COLUMNS
        return cls.of(**{n: np.concatenate([getattr(part, n) for part in parts]) for n in names})

    def __len__(self) -> int:
        return len(self.sample)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Events":
        """The rows of a slice, a mask or rising positions."""
        return self._take(rows, self.sample[rows], self.end[rows])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Events) and all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in NUMBER_COLUMNS + TEXT_COLUMNS
        )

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
        sample = np.clip(np.rint(move(self.sample)), 0, length - 1).astype(np.int64)
        end = np.clip(np.rint(move(self.end)), sample + 1, length).astype(np.int64)
        return self._take(slice(None), sample, np.where(self.end > self.sample, end, sample))

    @cached_property
    def _lasting(self) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
        """The rows with a duration, and the latest end up to each, so that `cut` can search."""
        rows = np.flatnonzero(self.end > self.sample)
        return rows, np.maximum.accumulate(self.end[rows])

    def _take(self, rows: Any, sample: NDArray[np.int64], end: NDArray[np.int64]) -> "Events":
        return Events(
            sample, end, self.type[rows], self.number[rows], self.channel[rows], self.note[rows]
        )
