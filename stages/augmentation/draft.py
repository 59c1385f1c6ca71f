"""A view in the making. Gaps, events and the partner's share follow its signal here, once."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline_engine.context import Context
from pipeline_engine.events import Events
from pipeline_engine.gaps import bridged, has_gaps, runs
from pipeline_engine.recording import Recording, Signal


class Draft:
    """One copy of an item, which transforms change in place.

    Adding to `signal` or multiplying it keeps its gaps by itself. All else goes through a method.
    """

    def __init__(
        self, item: Recording, context: Context, find_partner: Callable[[], Recording | None]
    ) -> None:
        self.signal: Signal = item.signal.copy()
        self.channels, self.length = self.signal.shape
        self.item = item
        self.context = context
        self.events = item.events
        self.has_gaps = has_gaps(self.signal)
        self._find_partner = find_partner
        self._origins: Signal | None = None
        """Once mixed, two rows: how much of each moment is the item's, and the partner's."""

    @cached_property
    def partner(self) -> Recording | None:
        """Fetched on first use. All mixing in one view shares it, so the index can name it."""
        return self._find_partner()

    @property
    def partner_share(self) -> float | None:
        """The partner's part of what is left of both; None if nothing was mixed."""
        if self._origins is None:
            return None
        own, taken = self._origins.sum(axis=1, dtype=np.float64).tolist()
        return float(f"{taken / (own + taken):.6g}") if taken else 0.0

    def stretch(self, share: float, place: float) -> slice:
        """That share of the length, lying at `place`: from 0, the start, up to 1, the end."""
        size = round(share * self.length)
        start = int(place * (self.length - size + 1))
        return slice(start, start + size)

    def add_noise(self, std: ArrayLike, key: int, where: slice = slice(None)) -> None:
        """White Gaussian noise, with one `std` or one for each channel."""
        from stages.augmentation.noise_kernel import add_noise

        start, stop, _ = where.indices(self.length)
        add_noise(self.signal, start, stop, np.full(self.channels, std, np.float64), key)

    def shift(self, samples: int) -> None:
        """Move everything that much later; zeros fill the vacated end."""
        absent = np.isnan(self.signal).all(axis=1) if self.has_gaps else None
        _shift(self.signal, samples)
        if absent is not None:
            self.signal[absent] = np.nan
        if self._origins is not None:
            _shift(self._origins, samples)
        self._change_events(lambda table: table.cut(-samples, self.length - samples))

    def warp(self, old: NDArray[np.float64], new: NDArray[np.float64]) -> None:
        """Move the moments `old` to `new`, which runs from 0 to 1, the last sample."""
        from stages.augmentation.signal_kernel import warped

        if self.length < 2:
            return
        old, new = old * (self.length - 1), new * (self.length - 1)
        before = self.signal
        self.signal = warped(bridged(before) if self.has_gaps else before, old, new)
        if self.has_gaps:
            for row, source in zip(self.signal, before, strict=True):
                row[_warped_gaps(np.isnan(source), old, new)] = np.nan
        if self._origins is not None:
            self._origins = warped(self._origins, old, new)
        self._change_events(lambda table: _warped_events(table, old, new, self.length))

    def blank(self, stretches: list[slice], values: ArrayLike) -> None:
        """Overwrite these stretches, which are in order and apart, on all channels."""
        for where in stretches:
            part = self.signal[:, where]
            np.copyto(part, values, where=~np.isnan(part) if self.has_gaps else True)
            if self._origins is not None:
                self._origins[:, where] = 0
        self.drop_events(stretches)

    def mix(self, where: slice, weight: float) -> bool:
        """Blend in that stretch of the partner, wherever neither has a gap. False without one."""
        if self.partner is None:
            return False
        if self._origins is None:
            self._origins = np.zeros((2, self.length), np.float32)
            self._origins[0] = 1 - np.isnan(self.signal).mean(axis=0) if self.has_gaps else 1
        own, other = self.signal[:, where], self.partner.signal[:, where]
        origins = self._origins[:, where]
        if self.has_gaps or has_gaps(other):
            present = ~np.isnan(own)
            usable = present & ~np.isnan(other)
            np.copyto(own, (1 - weight) * own + weight * other, where=usable)
            taken = weight * usable.sum(axis=0)
            origins *= 1 - taken / np.maximum(present.sum(axis=0), 1)
            origins[1] += taken / self.channels
        else:
            own *= 1 - weight
            own += weight * other
            origins *= 1 - weight
            origins[1] += weight
        return True

    def drop_events(self, stretches: list[slice]) -> None:
        """Events inside these stretches leave. One that begins or ends in one is trimmed."""
        self._change_events(lambda table: _outside(table, stretches))

    def drop_channel_events(self, names: list[str]) -> None:
        """The events of these channels leave."""
        self._change_events(lambda table: table[~np.isin(table.channel, np.array(names, object))])

    def _change_events(self, change: Callable[[Events], Events]) -> None:
        self.events = {name: change(t) if len(t) else t for name, t in self.events.items()}


def _shift(rows: Signal, samples: int) -> None:
    if samples > 0:
        rows[:, samples:] = rows[:, :-samples]
        rows[:, :samples] = 0
    elif samples < 0:
        rows[:, :samples] = rows[:, -samples:]
        rows[:, samples:] = 0


def _warped_gaps(
    missing: NDArray[np.bool_], old: NDArray[np.float64], new: NDArray[np.float64]
) -> NDArray[np.bool_]:
    """Gaps move as events with a duration do, so that not even a short one is squeezed out."""
    if missing.all():
        return missing
    starts, ends = runs(missing)
    gaps = _warped_events(Events.of(starts, end=ends), old, new, len(missing))
    moved = np.zeros_like(missing)
    for start, end in zip(gaps.sample, gaps.end, strict=True):
        moved[start:end] = True
    return moved


def _warped_events(
    table: Events, old: NDArray[np.float64], new: NDArray[np.float64], length: int
) -> Events:
    if old[0] > 0 or old[-1] < length - 1:  # The ends are pushed out of the item.
        first = max(int(np.ceil(old[0])), 0)
        table = table.cut(first, int(old[-1]) + 1).shifted(first)
    return table.moved(lambda samples: np.interp(samples, old, new, right=length), length)


def _outside(table: Events, stretches: list[slice]) -> Events:
    # With all edges in one rising row, an odd place in it means inside a stretch.
    edges = np.array([edge for where in stretches for edge in (where.start, where.stop)])
    start_place = edges.searchsorted(table.sample, "right")
    starts_inside = start_place % 2 == 1
    lasting = table.end > table.sample
    if not lasting.any():
        return table[~starts_inside]
    end_place = edges.searchsorted(table.end, "left")
    sample = np.where(starts_inside, edges.take(start_place, mode="clip"), table.sample)
    end = np.where(lasting & (end_place % 2 == 1), edges[end_place - 1], table.end)
    kept = np.where(lasting, end > sample, ~starts_inside)
    rest = table[kept]
    return Events.of(
        sample[kept],
        rest.type,
        end=end[kept],
        number=rest.number,
        channel=rest.channel,
        note=rest.note,
    )
