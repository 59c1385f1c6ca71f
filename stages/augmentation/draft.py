"""A view in the making. Gaps, events and the partner's share follow its signal here, once."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline_engine import Context, Recording, Signal, has_gaps
from stages.augmentation.following import (
    Moments,
    Trail,
    shift_rows,
    warp_rows,
)

AT_ONCE = 1 << 20
"""Samples. Long items are worked on in parts of about this size, to keep temporaries small."""


class Draft:
    """A copy of an item in `signal`, which transforms change in place.

    Adding to `signal` or multiplying it keeps its gaps by itself. All else goes through a method.
    """

    def __init__(
        self,
        signal: Signal,
        item: Callable[[], Recording],
        context: Context,
        find_partner: Callable[[Recording], Recording | None],
    ) -> None:
        """`signal` is the copy. Few transforms need the `item` itself, so it is made on demand."""
        self._signal = signal
        self._owed: tuple[NDArray[np.float64], int] | None = None
        """Noise not yet added: each channel's variance, and a key. Two in a row are one draw."""
        self.channels, self.length = signal.shape
        self.context = context
        self.log: list[Callable[[Trail], None]] = []
        """What events and the map of time must follow."""
        self._item, self._find_partner = item, find_partner
        self._origins: Signal | None = None
        """Once mixed, two rows: how much of each moment is the item's, and the partner's."""

    @cached_property
    def item(self) -> Recording:
        """As it was before."""
        return self._item()

    @property
    def signal(self) -> Signal:
        """The samples so far."""
        if self._owed:
            (variances, key), self._owed = self._owed, None
            self.add_burst(np.sqrt(variances), key, slice(0, self.length))
        return self._signal

    @cached_property
    def has_gaps(self) -> bool:
        """Whether the item had any. No transform makes new ones."""
        return has_gaps(self.item.signal)

    @cached_property
    def partner(self) -> Recording | None:
        """Fetched on first use. All mixing in one view shares it, so the index can name it."""
        return self._find_partner(self.item)

    @property
    def partner_share(self) -> float | None:
        """The partner's part of what is left of both; None if nothing was mixed."""
        if self._origins is None:
            return None
        own, taken = self._origins.sum(axis=1, dtype=np.float64).tolist()
        return float(f"{taken / (own + taken):.6g}") if taken else 0.0

    def groups(self) -> list[slice]:
        """All channels at once, or those of a long item one by one."""
        size = max(AT_ONCE // self.length, 1)
        return [slice(first, first + size) for first in range(0, self.channels, size)]

    def stretch(self, share: float, place: float) -> slice:
        """That share of the length, lying at `place`: from 0, the start, up to 1, the end."""
        size = round(share * self.length)
        start = int(place * (self.length - size + 1))
        return slice(start, start + size)

    def deviations(self) -> NDArray[np.float64]:
        """The standard deviation of each channel."""
        from stages.augmentation.signal_kernel import moments

        std = moments(self._signal)[2]
        return np.sqrt(std**2 + self._owed[0]) if self._owed else std

    def scale(self, gain: float) -> None:
        """Multiply all channels by it."""
        self._signal *= gain
        if self._owed:
            self._owed = self._owed[0] * gain**2, self._owed[1]

    def add_noise(self, std: ArrayLike, key: int) -> None:
        """White Gaussian noise throughout, with one `std` or one for each channel."""
        variances, key = self._owed or (np.zeros(self.channels), key)
        self._owed = variances + np.square(std), key

    def add_burst(self, std: ArrayLike, key: int, where: slice) -> None:
        """The same in one stretch."""
        from stages.augmentation.noise_kernel import add_noise

        stds = np.full(self.channels, std, np.float64)
        add_noise(self.signal, where.start, where.stop, stds, key)

    def add_sine(
        self, hz: float, amplitude: ArrayLike, phase: ArrayLike = 0.0, where: slice = slice(None)
    ) -> None:
        """`amplitude` and the `phase` at its start are one number, or one for each channel."""
        from stages.augmentation.signal_kernel import add_sine

        start, stop, _ = where.indices(self.length)
        amplitudes, phases = (np.full(self.channels, v, np.float64) for v in (amplitude, phase))
        add_sine(self.signal, start, stop, 2 * np.pi * hz / self.item.fs, amplitudes, phases)

    def shift(self, samples: int) -> None:
        """Move everything that much later; zeros fill the vacated end."""
        for group in self.groups():
            shift_rows(self.signal[group], samples, self.has_gaps)
        if self._origins is not None:
            shift_rows(self._origins, samples, False)
        self.log.append(lambda trail: trail.shift(samples))

    def warp(self, old: Moments, new: Moments) -> None:
        """Move the moments `old` to `new`, which runs from 0 to 1, the last sample."""
        if self.length < 2:
            return
        old, new = old * (self.length - 1), new * (self.length - 1)
        for group in self.groups():
            warp_rows(self.signal[group], old, new, self.has_gaps)
        for row in () if self._origins is None else self._origins:
            warp_rows(row[None], old, new, False)
        self.log.append(lambda trail: trail.warp(old, new))

    def blank(self, stretches: list[slice], values: ArrayLike) -> None:
        """Overwrite these stretches, which are in order and apart, on all channels."""
        for where in stretches:
            part = self.signal[:, where]
            part[:] = np.where(np.isnan(part), part, values) if self.has_gaps else values
            if self._origins is not None:
                self._origins[:, where] = 0
        self.drop_events(stretches)

    def mix(self, where: slice, weight: float) -> bool:
        """Blend in that stretch of the partner, wherever neither has a gap. False without one."""
        from stages.augmentation.signal_kernel import blend

        if self.partner is None:
            return False
        if self._origins is None:
            self._origins = np.zeros((2, self.length), np.float32)
            self._origins[0] = 1
            for row in self.signal if self.has_gaps else ():
                self._origins[0, np.isnan(row)] -= 1 / self.channels
        start, stop, _ = where.indices(self.length)
        blend(self.signal, self.partner.signal, self._origins, start, stop, weight)
        if weight > 0.5 and stop - start == self.length:  # It is mostly the partner now.
            self.log.append(lambda trail: trail.overwrite([slice(start, stop)], drop_events=False))
        return True

    def drop_events(self, stretches: list[slice]) -> None:
        """These stretches no longer show the item."""
        self.log.append(lambda trail: trail.overwrite(stretches))

    def silence(self, rows: list[int]) -> None:
        """These channels become 0, and their events leave."""
        for row in rows:
            self.signal[row, ~np.isnan(self.signal[row])] = 0
        # In a spectrogram a channel has many rows, and is gone only with the last.
        left = {name for row, name in enumerate(self.item.channels) if row not in rows}
        gone = dict.fromkeys(self.item.channels[row] for row in rows)
        names = [name for name in gone if name and name not in left]
        self.log.append(lambda trail: trail.silence(names))

    def finish(self, limits: tuple[float, float] | None) -> None:
        """Add any noise that is owed, and clamp."""
        signal = self.signal
        if limits:
            signal.clip(*limits, out=signal)
