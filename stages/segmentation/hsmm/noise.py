"""Find where steady noise drowns the heart.

Features are z-scores over the whole signal, so such a stretch would flatten all the rest.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pipeline_engine import Floats, bridged, runs
from stages.denoising.bandpass import bandpass

_MOMENT_S = 0.06
_SPAN, _HOP = 40, 4
"""In moments. A span holds a cycle of the slowest heart."""
_STEADY, _BEATING = 1.6, 2.5
"""A span's loud moments over its quiet ones: noise stays below the first."""
_LOUDER = 4.0
"""How many times louder than the pauses of the heart elsewhere the noise must be."""


def drowned(signal: Floats, fs: float, band_hz: tuple[float, float]) -> NDArray[np.bool_]:
    """Which samples lie in loud, steady noise. None do unless a heart is heard elsewhere."""
    result = np.zeros(len(signal), bool)
    size = round(_MOMENT_S * fs)
    count = len(signal) // size
    if count <= _SPAN:
        return result
    moments = bandpass(bridged(signal), fs, *band_hz)[: count * size].reshape(count, size)
    loudness = np.sqrt(np.einsum("ms,ms->m", moments, moments, dtype=np.float64))
    spans = np.sort(sliding_window_view(loudness, _SPAN)[::_HOP])
    lowest, quiet, loud = spans[:, 0], spans[:, _SPAN // 4], spans[:, -2]
    # What a filter leaves of silence is no pause between sounds.
    beating = (loud > _BEATING * quiet) & (loud < 1000 * quiet)
    if not beating.any():
        return result
    pause = np.median(quiet[beating])
    steady = (loud < _STEADY * quiet) & (lowest > _LOUDER * pause)
    for first, stop in zip(*runs(steady), strict=True):
        # A hop more on either side, since the noise starts and ends between spans.
        start, end = max(first - 1, 0) * _HOP, stop * _HOP + _SPAN
        result[start * size : end * size if end < count else None] = True
    return result
