"""Recursive filters as second-order sections, without the second that `scipy.signal` takes to load.

Sections are laid out as SciPy's are: one row `b0, b1, b2, 1, a1, a2` for each.
"""

import cmath
import math
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline_engine import Floats, across_gaps
from stages.common.arguments import as_rate, as_rows, as_signal

Sections = NDArray[np.float64]
Edges = Literal["odd", "even", "constant"]

_MIRRORED = {"odd": -1.0, "even": 1.0, "constant": 0.0}

# Closer to 0 Hz than this share of the rate, float64 can no longer tell the poles from 1.
_LOWEST_EDGE = 1e-7


@lru_cache(maxsize=256)
def butterworth(fs: float, low_hz: float | None, high_hz: float | None, order: int) -> Sections:
    """A Butterworth filter that passes what lies between the edges. Either may be None."""
    fs = as_rate(fs)
    low = None if low_hz is None else _warped("low_hz", low_hz, fs)
    high = None if high_hz is None else _warped("high_hz", high_hz, fs)
    # The analogue prototype's poles in pairs; an odd order has one more, at -1.
    angles = (math.pi * (2 * k + 1 + order) / (2 * order) for k in range(order // 2))
    poles = [cmath.exp(1j * angle) for angle in angles]
    if low and high and low < high:
        rows = _band(poles, order % 2 == 1, low, high)
    elif bool(low) != bool(high):
        rows = _one_edge(poles, order % 2 == 1, low or high or 0.0, high_pass=bool(low))
    else:
        raise ValueError(f"there is no band from {low_hz} to {high_hz} Hz.")
    return frozen(rows)


@lru_cache(maxsize=64)
def elliptic(
    fs: float,
    low_hz: float | None,
    high_hz: float | None,
    order: int,
    ripple_db: float,
    stop_db: float,
) -> Sections:
    """SciPy's `ellip`. Either edge may be None."""
    from scipy.signal import ellip

    edges, kind = band_for_scipy(fs, low_hz, high_hz)
    return frozen(ellip(order, ripple_db, stop_db, edges, kind, output="sos", fs=fs))


def band_for_scipy(fs: float, low_hz: float | None, high_hz: float | None) -> tuple[Any, str]:
    """The edges, once they are known to suit the rate, and the kind of filter."""
    for name, hz in (("low_hz", low_hz), ("high_hz", high_hz)):
        if hz is not None:
            _warped(name, hz, fs)
    if low_hz and high_hz:
        return [low_hz, high_hz], "bandpass"
    return (low_hz, "highpass") if low_hz else (high_hz, "lowpass")


def frozen(rows: ArrayLike) -> Sections:
    """Sections with `a0` brought to 1, read-only so that a cached design can be shared."""
    sections = np.array(rows, np.float64)
    sections /= sections[:, 3:4].copy()
    sections.flags.writeable = False
    return sections


def zero_phase(signal: ArrayLike, sections: Sections, edges: Edges = "odd") -> Floats:
    """Filter `[time]` or `[channels, time]` forwards and backwards, as SciPy's `sosfiltfilt`.

    float32 stays float32, though the recursion runs in float64. Gaps stay gaps. A signal too
    short for SciPy's padding is padded as far as it reaches.
    """
    from stages.denoising.sections_kernel import forwards_and_backwards

    def run(whole: Floats) -> Floats:
        result = np.empty_like(whole)
        rows = as_rows(whole)
        forwards_and_backwards(sections, rows, _MIRRORED[edges], result.reshape(rows.shape))
        return result

    return across_gaps(run, as_signal(signal))


def _warped(name: str, hz: float, fs: float) -> float:
    """The analogue frequency that the bilinear transform takes to `hz`."""
    if hz >= fs / 2:
        raise ValueError(
            f"{name} is {hz:g}, but this recording's {fs:g} Hz carries only what is below "
            f"{fs / 2:g}. Lower it, or set it to null."
        )
    if hz < _LOWEST_EDGE * fs:
        raise ValueError(
            f"{name} is {hz:g}, too low for a filter at {fs:g} Hz. Raise it to "
            f"{_LOWEST_EDGE * fs:.2g}, or resample to a lower rate first."
        )
    return math.tan(math.pi * hz / fs)


def _one_edge(poles: list[complex], odd: bool, edge: float, high_pass: bool) -> list[list[float]]:
    pair = [1.0, -2.0, 1.0] if high_pass else [edge**2, 2 * edge**2, edge**2]
    single = [1.0, -1.0, 0.0] if high_pass else [edge, edge, 0.0]
    rows = [pair + _denominator(-2 * pole.real * edge, edge**2) for pole in poles]
    return [*rows, [*single, 1 + edge, edge - 1, 0.0]] if odd else rows


def _band(poles: list[complex], odd: bool, low: float, high: float) -> list[list[float]]:
    width, centre_squared = high - low, low * high
    numerator = [width, 0.0, -width]
    rows = [numerator + _denominator(width, centre_squared)] if odd else []
    for pole in poles:  # Each becomes two poles, one near either edge.
        half = pole * width / 2
        root = cmath.sqrt(half**2 - centre_squared)
        upper = max(half + root, half - root, key=abs)
        for moved in (upper, centre_squared / upper):
            rows.append(numerator + _denominator(-2 * moved.real, abs(moved) ** 2))
    return rows


def _denominator(linear: float, constant: float) -> list[float]:
    """The bilinear transform of `s² + linear·s + constant`."""
    return [1 + linear + constant, 2 * (constant - 1), 1 - linear + constant]
