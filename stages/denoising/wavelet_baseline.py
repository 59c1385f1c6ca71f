"""Remove drift with a wavelet transform."""

from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import Floats, RowStage, Signal, across_gaps
from stages.common.arguments import as_rate, as_rows, as_signal, checked
from stages.common.waveforms import ForWaveforms
from stages.denoising.wavelets import Level, Wavelet, level_below


class WaveletBaseline(ForWaveforms, RowStage):
    """Baseline wander removal by wavelets: rebuild the signal without its deepest approximation.

    What goes is the band below `fs / 2^(level + 1)`, so a fixed `level` means another band at
    every rate; `auto` follows the rate. Drift cannot be told from the waves of a single beat:
    use it before cutting windows.
    """

    use: Literal["wavelet_baseline"]
    wavelet: Wavelet = Field("db6", description="A discrete wavelet, as PyWavelets names it.")
    level: Level = Field(
        "auto", description="How often the band is halved; `auto` halves it down to `cutoff_hz`."
    )
    cutoff_hz: float = Field(
        0.8, ge=0.001, description="With `level: auto`, the removed band ends at or below this Hz."
    )

    def transform_rows(self, rows: Signal, fs: float) -> Floats:
        return wavelet_baseline(rows, fs, self.wavelet, self.level, self.cutoff_hz)

    def methods(self) -> str:
        automatic = f"the lowest level whose band ends at or below {self.cutoff_hz:g} Hz"
        level = automatic if self.level == "auto" else f"level {self.level}"
        return (
            f"Baseline wander was removed by a discrete wavelet decomposition ({self.wavelet}), "
            f"setting the approximation to zero at {level}."
        )


def wavelet_baseline(
    signal: ArrayLike,
    fs: float | None = None,
    wavelet: str = "db6",
    level: int | Literal["auto"] = "auto",
    cutoff_hz: float = 0.8,
) -> Floats:
    """Remove baseline wander: the signal without its deepest wavelet approximation.

    Args:
        signal: `[time]` or `[channels, time]`. NaN is a gap, and stays one.
        fs: The sampling rate, in Hz. Only `level="auto"` needs it.
        wavelet: A discrete wavelet, as PyWavelets names it.
        level: How often the band is halved.
        cutoff_hz: With `auto`, the removed band ends at or below this.

    Returns:
        An array of the same shape; float32 stays float32.

    Example:
        >>> cleaned = wavelet_baseline(ecg, 360)
    """
    from stages.denoising.wavelet_baseline_kernel import subtract_approximation

    given = checked(WaveletBaseline, wavelet=wavelet, level=level, cutoff_hz=cutoff_hz)
    depth = _depth(given.cutoff_hz, as_rate(fs)) if given.level == "auto" else given.level

    def run(whole: Floats) -> Floats:
        result = np.empty_like(whole)
        down, up = _low_passes(given.wavelet, whole.dtype)
        subtract_approximation(as_rows(whole), down, up, depth, result.reshape(-1, whole.shape[-1]))
        return result

    return across_gaps(run, as_signal(signal))


def _depth(cutoff_hz: float, fs: float) -> int:
    if cutoff_hz >= fs / 2:
        raise ValueError(
            f"cutoff_hz is {cutoff_hz:g}, but this recording's {fs:g} Hz carries only what is "
            f"below {fs / 2:g}. Lower it."
        )
    return level_below(cutoff_hz, fs)


@cache
def _low_passes(wavelet: str, precision: np.dtype[Any]) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """The filters that decompose and rebuild, reversed. As tuples, their loops are unrolled."""
    import pywt

    bank = pywt.Wavelet(wavelet)
    down, up = np.array([bank.dec_lo, bank.rec_lo], precision)[:, ::-1]
    return tuple(down), tuple(up)
