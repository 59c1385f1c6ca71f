"""The power of a series of intervals in the Task Force's bands."""

import math

import numpy as np

from stages.features.beats import Doubles, Flags, stretches

BANDS = {"vlf": (0.0033, 0.04, 300), "lf": (0.04, 0.15, 120), "hf": (0.15, 0.4, 60)}
"""From and to, in Hz, and the seconds of recording that the band needs."""
RATE = 4
SEGMENT_S = 256
LONGEST_HOLE_S = 6
"""A spline bridges the intervals of a few ectopic beats. Across more it would swing wildly."""

_COVERED = 0.9
"""Of the seconds that a band needs: the beats of an item do not reach its ends."""
_BINS = 4096
_HERTZ = np.fft.rfftfreq(_BINS, 1 / RATE)


def band_powers(times: Doubles, nn: Doubles, joined: Flags) -> dict[str, float]:
    """In the square of the unit of `nn`: the mean over the stretches that are long enough.

    `times` are in seconds. `joined` says which intervals have no gap since the one before.
    """
    holes = np.diff(times, prepend=0) - nn / 1000
    sums = {name: np.zeros(2) for name in BANDS}
    for part in stretches(joined & (holes <= LONGEST_HOLE_S)):
        span = np.ptp(times[part]) + nn[part.start] / 1000
        names = [name for name, band in BANDS.items() if span >= _COVERED * band[2]]
        # With most intervals left out, the spline would be all there is.
        if names and part.stop - part.start > 3 and nn[part].sum() / 1000 > span / 2:
            powers = _welch(times[part], nn[part])
            for name in names:
                sums[name] += (
                    span * powers[slice(*_HERTZ.searchsorted(BANDS[name][:2]))].sum(),
                    span,
                )
    found = {name: float(total / span) if span else np.nan for name, (total, span) in sums.items()}
    return {**found, "lf_hf": found["lf"] / found["hf"] if found["hf"] else np.nan}


def _welch(times: Doubles, nn: Doubles) -> Doubles:
    """The power in each bin. Hann windows overlap by half or more, so that none is left over."""
    from scipy.interpolate import CubicSpline

    series = CubicSpline(times, nn - nn[0])(np.arange(times[0], times[-1], 1 / RATE))
    length = min(len(series), SEGMENT_S * RATE)
    spare = len(series) - length
    hann, total = np.hanning(length + 1)[:-1], np.zeros(len(_HERTZ))
    starts = np.linspace(0, spare, math.ceil(2 * spare / length) + 1).astype(int)
    for start in starts:
        segment = series[start : start + length]
        total += abs(np.fft.rfft((segment - segment.mean()) * hann, _BINS)) ** 2
    return np.asarray(2 * total / (len(starts) * _BINS * (hann @ hann)))
