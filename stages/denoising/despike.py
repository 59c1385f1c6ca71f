"""Clear the spikes that friction and knocks leave in a heart sound."""

from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline_engine import Batch, BatchStage, Context, Floats, warn
from stages.common.arguments import as_rate, as_signal
from stages.common.waveforms import ForWaveforms

_WINDOW_S = 0.5
_TIMES_THE_MEDIAN = 3.0
# A half second 80 dB below the loud ones is silence. Were it to count, a recording that is mostly
# silent would have a median of 0, and all its sounds would be spikes.
_SILENT = 1e-4
_LOUD_RANK = 5
# Real recordings settle in a few rounds. The bound keeps the time linear for all others.
_MOST_ROUNDS = 30
_SUSPICIOUS_SHARE = 0.1


class Despike(ForWaveforms, BatchStage):
    """Spike removal: clear what friction and knocks leave in a heart sound.

    While the highest peak of some half second is over three times the median of those peaks, it
    is set to zero between the zero crossings around it. Half seconds that are silent or missing
    do not count. Not for ECG: at a slow heart rate, the QRS complexes are the spikes.
    """

    use: Literal["despike"]

    only_changes_samples: ClassVar[bool] = True

    def apply_batch(self, batch: Batch, context: Context) -> Batch:
        result = batch.transformed(despike)
        for (_, old), (_, new) in zip(batch.groups(), result.groups(), strict=True):
            changed = np.count_nonzero(np.abs(new - old) > 0, axis=2).max(axis=1)
            warn(
                f"over {_SUSPICIOUS_SHARE:.0%} of a channel was cleared as spikes. Much of the "
                "recording is far quieter than the rest, so heart sounds may be lost.",
                int((changed > _SUSPICIOUS_SHARE * old.shape[2]).sum()),
            )
        return result

    def methods(self) -> str:
        return (
            "Spikes above three times the median peak of the 500 ms segments were set to zero "
            "between their zero crossings (Schmidt et al., Physiol Meas 31(4), 2010)."
        )


def despike(signal: ArrayLike, fs: float) -> Floats:
    """A heart sound without its spikes (Schmidt et al., 2010). See `Despike`.

    Args:
        signal: `[time]` or `[channels, time]`. NaN is a gap, and stays one.
        fs: The sampling rate, in Hz.

    Returns:
        A copy, in which all other samples are as they were.

    Example:
        >>> cleaned = despike(bandpass(sound, 1000, 25, 400), 1000)
    """
    result = np.array(as_signal(signal))
    window = max(1, round(min(_WINDOW_S * as_rate(fs), result.shape[-1])))
    for row in np.atleast_2d(result):
        zero, missing = _zero_line(row), np.isnan(row)
        row[_in_a_spike(np.where(missing, 0, row - zero), window) & ~missing] = zero
    return result


def _zero_line(row: Floats) -> float:
    """0, or the median of a signal that an offset keeps on one side of 0 most of the time."""
    above, below = np.count_nonzero(row > 0), np.count_nonzero(row < 0)
    known = ~np.isnan(row)
    lopsided = max(above, below) > 0.75 * np.count_nonzero(known)
    return float(np.median(row[known], overwrite_input=True)) if lopsided else 0.0


def _in_a_spike(row: Floats, window: int) -> NDArray[np.bool_]:
    """Which samples to clear.

    Clearing a peak never raises the median. So all peaks above the limit can go in one round,
    with the result of taking them one at a time.
    """
    windows = np.arange(0, len(row) - window + 1, window)  # A short rest joins the last one.
    heights = np.abs(row)
    peaks = np.maximum.reduceat(heights, windows)
    silence = _SILENT * np.sort(peaks)[-min(_LOUD_RANK, len(peaks))]
    limit = _limit(peaks, silence)
    if peaks.max() <= limit:
        return np.zeros(len(row), bool)
    lobes = _lobes(row, windows, window)
    lobe_peaks = np.repeat(np.maximum.reduceat(heights, lobes), np.diff(lobes, append=len(row)))
    for _ in range(_MOST_ROUNDS):
        spikes = lobe_peaks > limit
        heights[spikes] = 0
        peaks = np.maximum.reduceat(heights, windows)
        limit = _limit(peaks, silence)
        if peaks.max() <= limit:
            break
    return spikes


def _limit(peaks: Floats, silence: float) -> float:
    audible = peaks[peaks > silence]
    return _TIMES_THE_MEDIAN * float(np.median(audible)) if len(audible) else np.inf


def _lobes(row: Floats, windows: NDArray[np.intp], window: int) -> NDArray[np.intp]:
    """Where each stretch of one sign starts. Drift makes long ones, which end with the window."""
    signs = np.sign(row)
    starts = np.append(True, signs[1:] != signs[:-1])
    edges = np.flatnonzero(np.append(starts, True))
    after = edges.searchsorted(windows, "right")
    starts[windows[edges[after] - edges[after - 1] > window]] = True
    return np.flatnonzero(starts)
