"""Sampling rates: bring channels of different ones onto one grid, and undo rounding."""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Signal
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.limits import check_size

_PIECE = 1 << 18


def simplest_rate(rate: float, tolerance: float) -> float:
    """The rate with the fewest decimals that lies within a relative tolerance of this one."""
    nearby = (round(rate, decimals) for decimals in range(10))
    return next((near for near in nearby if near and abs(near - rate) <= tolerance * rate), rate)


def at_highest_rate(contents: Contents, rows: list[int], names: list[str]) -> Signal:
    """These channels as one array that may be written to. Slower ones are interpolated."""
    groups: dict[float, list[int]] = {}
    for row in rows:
        groups.setdefault(contents.rates[row] or 0.0, []).append(row)
    if len(groups) == 1:
        return np.require(np.asarray(contents.load(rows), np.float32, order="C"), requirements="W")
    highest = max(groups)
    loaded = {rate: contents.load(group) for rate, group in groups.items()}
    length = len(loaded[highest][0])
    check_size(len(rows) * length, sum(4 * len(row) for group in loaded.values() for row in group))
    signal = np.empty((len(rows), length), np.float32)
    for rate, group in groups.items():
        for row, values in zip(group, loaded.pop(rate), strict=True):
            if rate == highest:
                signal[rows.index(row)] = values
            else:
                _interpolate(values, rate / highest, signal[rows.index(row)])
    slower = [
        f"{names[row]} ({contents.rates[row]:g} Hz)" for row in rows if row not in groups[highest]
    ]
    warn(
        f"the channels differ in rate, so these are interpolated up to {highest:g} Hz: "
        f"{', '.join(slower)}. Choose channels of one rate with `input.channels` to avoid it."
    )
    return signal


def _interpolate(values: NDArray[Any], ratio: float, out: Signal) -> None:
    """Straight lines between the samples: they keep each value, and never overshoot a step.

    Where the next sample is missing the last one is held, so a gap keeps its length. Channels
    may end at different times, so the `ratio` of the rates sets the pace.
    """
    step = Fraction(len(values), len(out))  # Exact, where the rates are rounded.
    if abs(step - ratio) > 2e-6 * ratio:
        step = Fraction(ratio).limit_denominator(10**6)
    for start in range(0, len(out), _PIECE):
        steps = np.arange(start, min(start + _PIECE, len(out)))
        left, remainder = np.divmod(steps * step.numerator, step.denominator)
        here = values.take(left, mode="clip").astype(np.float64)
        here[left > len(values)] = np.nan
        rise = values.take(left + 1, mode="clip") - here
        rise[~np.isfinite(rise)] = 0
        out[start : start + _PIECE] = here + rise * (remainder / step.denominator)
