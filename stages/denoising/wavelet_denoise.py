"""Remove broadband noise with a wavelet transform."""

import math
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from pipeline_engine import Batch, BatchStage, Context, Floats
from stages.common.arguments import as_rate, as_signal, channel_by_channel, checked
from stages.common.waveforms import ForWaveforms
from stages.denoising.wavelets import Level, Wavelet, level_below

_DETAILS_ABOVE_HZ = 15.0
_NORMAL_MEDIAN = 0.6745
"""The median magnitude of normal noise, in standard deviations."""


class WaveletDenoise(ForWaveforms, BatchStage):
    """Wavelet denoising: shrink the small details, so broadband noise goes and sharp waves stay.

    The noise is measured in the top half of the spectrum, for each channel, and taken to be white
    and steady. After a low-pass or upsampling there is none there, and nothing is removed: put
    this stage first. It does little against drift, hum or electrode motion.
    """

    use: Literal["wavelet_denoise"]
    wavelet: Wavelet = Field("sym8", description="A discrete wavelet, as PyWavelets names it.")
    level: Level = Field(
        "auto", description="How many octaves are shrunk; `auto` takes those above about 15 Hz."
    )
    mode: Literal["soft", "hard"] = Field(
        "soft",
        description="Details below the threshold become 0. `soft` also lowers the others by it.",
    )
    threshold: Literal["bayes", "universal"] = Field(
        "bayes",
        description="`bayes`: for each octave, lower where it holds more signal. `universal`: one "
        "for all, above nearly all noise; smoother, but it lowers the QRS.",
    )

    only_changes_samples: ClassVar[bool] = True

    def apply_batch(self, batch: Batch, context: Context) -> Batch:
        # Not a `RowStage`: a bridged gap would pass for a stretch without noise.
        settings = self.wavelet, self.level, self.mode, self.threshold
        return batch.transformed(lambda rows, fs: wavelet_denoise(rows, fs, *settings))

    def methods(self) -> str:
        automatic = f"above about {_DETAILS_ABOVE_HZ:g} Hz"
        details = automatic if self.level == "auto" else f"down to level {self.level}"
        rule = {
            "bayes": "BayesShrink (Chang et al., IEEE Trans Image Process 9(9), 2000)",
            "universal": "the universal threshold (Donoho and Johnstone, Biometrika 81(3), 1994)",
        }[self.threshold]
        return (
            f"Noise was reduced by {self.mode} thresholding of the {self.wavelet} wavelet details "
            f"{details}, using {rule}."
        )


def wavelet_denoise(
    signal: ArrayLike,
    fs: float | None = None,
    wavelet: str = "sym8",
    level: int | Literal["auto"] = "auto",
    mode: str = "soft",
    threshold: str = "bayes",
) -> Floats:
    """The signal with its wavelet details shrunk.

    Args:
        signal: `[time]` or `[channels, time]`. NaN is a gap, and stays one.
        fs: The sampling rate, in Hz. Only `level="auto"` needs it.
        wavelet: A discrete wavelet, as PyWavelets names it.
        level: How many octaves are shrunk; `auto` takes those above about 15 Hz.
        mode: `soft` or `hard` thresholding.
        threshold: `bayes` (Chang et al., 2000) or `universal` (Donoho and Johnstone, 1994).

    Returns:
        An array of the same shape; float32 stays float32.

    Example:
        >>> cleaned = wavelet_denoise(ecg, 360, mode="hard")
    """
    given = checked(WaveletDenoise, wavelet=wavelet, level=level, mode=mode, threshold=threshold)
    depth = given.level
    if depth == "auto":  # Half an octave up, the next edge below is the nearest one.
        depth = level_below(_DETAILS_ABOVE_HZ * math.sqrt(2), as_rate(fs))
    return channel_by_channel(
        lambda row, missing: _denoised(row, ~missing, depth, given), as_signal(signal)
    )


def _denoised(row: Floats, known: NDArray[np.bool_], depth: int, given: WaveletDenoise) -> Floats:
    import pywt

    bank = pywt.Wavelet(given.wavelet)
    universal = math.sqrt(2 * math.log(max(1, int(known.sum()))))
    approximation = row - row[0]  # An offset costs no precision, and a flat line stays flat.
    details: list[Floats] = []
    for _ in range(depth):
        approximation, detail = pywt.dwt(approximation, bank, "symmetric")
        # A coefficient is about the sample under the middle of its filter.
        known = np.pad(known, (bank.dec_len // 2 - 1, bank.dec_len), "edge")[::2][: len(detail)]
        sizes = np.abs(detail[known] if known.any() else detail)
        if not details:
            noise = float(np.median(sizes, overwrite_input=True)) / _NORMAL_MEDIAN
        limit = _bayes(sizes, noise) if given.threshold == "bayes" else noise * universal
        if given.mode == "soft":
            detail -= np.clip(detail, -limit, limit)
        else:
            detail[np.abs(detail) < limit] = 0
        details.append(detail)
    while details:
        detail = details.pop()
        approximation = pywt.idwt(approximation[: len(detail)], detail, bank, "symmetric")
    approximation += row[0]
    return approximation[: len(row)]


def _bayes(sizes: Floats, noise: float) -> float:
    """BayesShrink (Chang, Yu and Vetterli, 2000): noise variance over the signal's deviation."""
    variance = float(np.einsum("i,i", sizes, sizes, dtype=np.float64)) / len(sizes) - noise**2
    return noise**2 / math.sqrt(variance) if variance > 0 else math.inf
