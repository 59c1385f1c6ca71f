"""Choose the numbers of an EDF header, each of which must fit in eight characters."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.core.notes import warn
from pipeline_engine.writers.digitizing import Row, exact_gain, extent

_WIDTH = 8
_LOWEST, _HIGHEST = -(2**15), 2**15 - 1
_RECORD_VALUES = 30_000
"""With its annotations, a record should stay within 61,440 bytes."""
_COARSE = 0.01
"""A step above this share of the signal's usual spread gets a warning."""


class Scale(NamedTuple):
    low: str
    high: str
    bottom: int = _LOWEST
    top: int = _HIGHEST

    @property
    def step(self) -> float:
        return (float(self.high) - float(self.low)) / (self.top - self.bottom)

    @property
    def fields(self) -> dict[str, str]:
        kinds = [f"{kind} {end}imum" for kind in ("physical", "digital") for end in ("min", "max")]
        return dict(zip(kinds, map(str, self), strict=True))

    def digital(self, values: Row) -> NDArray[np.int16]:
        steps = np.rint((values - np.float64(self.low)) / self.step)
        return (steps + self.bottom).astype("<i2")


FULL_RANGE = Scale(str(_LOWEST), str(_HIGHEST))


def scale_of(row: Row, name: str) -> Scale:
    """A range that holds every value, with the signal's own steps if it has some."""
    low, high = extent(row)
    if gain := exact_gain(row):
        first = round(low * gain)
        last = max(round(high * gain), first + 1)
        ends = [_fitted(count / gain, ROUND_FLOOR) for count in (first, last)]
        if list(map(float, ends)) == [first / gain, last / gain]:
            shift = 0 if first >= _LOWEST and last <= _HIGHEST else _LOWEST - first
            return Scale(ends[0], ends[1], first + shift, last + shift)
    above = high if high > low else high + (abs(high) or 1) * 1e-6
    scale = Scale(_fitted(low, ROUND_FLOOR), _fitted(above, ROUND_CEILING))
    sample = row[:: len(row) // 20_000 + 1]
    known = sample[~np.isnan(sample)].astype(np.float64)
    spread = np.ptp(np.percentile(known, [10, 90])) if len(known) else 0
    if scale.step > _COARSE * spread > 0:
        warn(
            f"EDF's 16 bits are coarse for {name}, whose range far exceeds its usual swing. "
            "Add a `despike` or `bandpass` stage, or write `wfdb`, which has 32."
        )
    return scale


def _fitted(value: float, rounding: str) -> str:
    """With as many digits as fit. One digit and an exponent always do."""
    roundings = (
        Context(digits, rounding).normalize(Decimal(repr(value + 0.0)))
        for digits in range(_WIDTH, 0, -1)
    )
    return next(t for near in roundings for t in (f"{near:f}", f"{near:e}") if len(t) <= _WIDTH)


def record_size(fs: float, length: int, channels: int) -> tuple[int, str]:
    """The samples in a record, and its duration in seconds."""
    samples, duration = _best_record(fs, length, channels)
    if not float(duration) or len(duration) > _WIDTH:
        raise ValueError(f"EDF cannot state a rate of {fs:g} Hz. Add a `resample` stage.")
    if abs(samples / float(duration) - fs) > 1e-9 * fs:
        warn(
            "EDF cannot state this rate exactly, so it is written as the nearest that fits, "
            f"off by less than {10 ** np.ceil(np.log10(abs(samples / float(duration) / fs - 1))):g}"
            " of it."
        )
    return samples, duration


@lru_cache(64)
def _best_record(fs: float, length: int, channels: int) -> tuple[int, str]:
    """First the true rate, then records that are not tiny, the least padding, and about 1 s."""
    most = min(max(length, fs), max(_RECORD_VALUES // channels, 1), max(10 * fs, 1))
    samples = np.arange(1, int(most) + 1)
    seconds = samples / fs
    scale = 10.0 ** (_WIDTH - 2 - np.floor(np.log10(np.maximum(seconds, 1))))
    written = np.rint(seconds * scale) / scale
    error = abs(written / seconds - 1)
    inexact = np.digitize(error, [1e-12, 2e-7, 1e-6, 1e-5, 1e-4])
    tiny = samples < min(most / 4, fs / 20)
    best = np.lexsort((abs(np.log(seconds)), -length % samples, tiny, inexact))[0]
    return int(samples[best]), np.format_float_positional(written[best], trim="-")
