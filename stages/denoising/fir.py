"""Filters of finite response, run forwards and backwards."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pipeline_engine import Floats, across_gaps
from stages.common.arguments import as_rows, as_signal
from stages.denoising.sections import Edges, band_for_scipy

_BLOCK = 1 << 18
"""Samples at a time in float64."""
_PADDING: dict[Edges, dict[str, Any]] = {
    "odd": {"mode": "reflect", "reflect_type": "odd"},
    "even": {"mode": "reflect"},
    "constant": {"mode": "edge"},
}


@lru_cache(maxsize=32)
def windowed_sinc(fs: float, low_hz: float | None, high_hz: float | None, order: int) -> Floats:
    """The `order + 1` taps of SciPy's `firwin`. Either edge may be None."""
    from scipy.signal import firwin

    edges, kind = band_for_scipy(fs, low_hz, high_hz)
    taps: Floats = firwin(order + 1, edges, pass_zero=kind, fs=fs)
    taps.flags.writeable = False
    return taps


def zero_phase_fir(signal: ArrayLike, taps: Floats, edges: Edges) -> Floats:
    """SciPy's `filtfilt(taps, 1, signal)`, also for a signal that is too short for that.

    Both passes are one convolution by FFT, whose time hardly grows with the number of taps.
    """
    from scipy.signal import fftconvolve, oaconvolve

    both, reach = fftconvolve(taps, taps[::-1])[None], len(taps) - 1

    def filtered(rows: Floats, start: int, stop: int) -> Floats:
        first, last = max(start - reach, 0), min(stop + reach, rows.shape[1])
        level = rows[:, first : first + 1].astype(np.float64)  # Apart, a flat line stays flat.
        beyond = first - (start - reach), stop + reach - last
        longer = np.pad(rows[:, first:last] - level, [(0, 0), beyond], **_PADDING[edges])
        return oaconvolve(longer, both, "valid", axes=1) + level * taps.sum() ** 2

    def run(whole: Floats) -> Floats:
        rows = as_rows(whole)
        result, length = np.empty_like(rows), rows.shape[1]
        step = max(1, _BLOCK // (length + 2 * reach))
        for some in (slice(row, row + step) for row in range(0, len(rows), step)):
            for start in range(0, length, _BLOCK):
                stop = min(start + _BLOCK, length)
                result[some, start:stop] = filtered(rows[some], start, stop)
        return result.reshape(whole.shape)

    return across_gaps(run, as_signal(signal))
