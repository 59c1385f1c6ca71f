"""How loud a heart sound is at each moment."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import Floats, Flow, Signal, SignalStage, across_gaps
from stages.common.arguments import as_rate, as_signal, checked
from stages.denoising.sections import butterworth, zero_phase
from stages.segmentation.signals_only import require_signal

_LONGEST_FFT = 1 << 20
"""The most samples in one FFT, which takes many times their memory."""
_BLOCK, _REACH = 1 << 17, 1 << 14
"""Longer signals pass in blocks through a filter that reaches this far to either side."""
_QUIETEST = 1e-4
"""As a share of the mean. The logarithm of digital silence would make the low-pass ring."""


class Envelope(SignalStage):
    """Replace the signal by its loudness, in which each heart sound is one bump.

    `hilbert` is the magnitude of the analytic signal. `homomorphic` smooths the logarithm of that,
    so that a click counts for little. An offset or drift is loud too: put a `bandpass` first.
    """

    use: Literal["envelope"]
    method: Literal["homomorphic", "hilbert"] = Field(
        "homomorphic", description="`homomorphic` is smooth; `hilbert` follows every oscillation."
    )
    cutoff_hz: float = Field(8.0, gt=0, description="Of the `homomorphic` low-pass, in Hz.")
    order: int = Field(6, ge=1, le=20, description="Of that Butterworth low-pass, in one pass.")

    def transform(self, signal: Signal, fs: float) -> Floats:
        return envelope(signal, fs, self.method, self.cutoff_hz, self.order)

    def check_flow(self, flow: Flow) -> Flow:
        return require_signal(flow, self.use)

    def methods(self) -> str:
        if self.method == "hilbert":
            return "The envelope was taken as the magnitude of the analytic signal."
        return (
            f"The homomorphic envelope was computed with a {self.cutoff_hz:g} Hz zero-phase "
            f"Butterworth low-pass of order {self.order} "
            "(Schmidt et al., Physiol Meas 31(4), 2010)."
        )


def envelope(
    signal: ArrayLike,
    fs: float,
    method: Literal["homomorphic", "hilbert"] = "homomorphic",
    cutoff_hz: float = 8.0,
    order: int = 6,
) -> Floats:
    """The loudness of heart sounds, in which each is one bump. See `Envelope`.

    Args:
        signal: `[time]` or `[channels, time]`.
        fs: The sampling rate, in Hz.
        method: `hilbert` is the magnitude of the analytic signal; `homomorphic` smooths its
            logarithm.
        cutoff_hz, order: Of the Butterworth low-pass that `homomorphic` smooths with.

    Returns:
        An array of the same shape.

    Example:
        >>> loudness = envelope(sound, 1000)

    The homomorphic envelope follows Schmidt et al., Physiol Meas 31(4), 2010.
    """
    stage = checked(Envelope, method=method, cutoff_hz=cutoff_hz, order=order)
    samples, fs = as_signal(signal), as_rate(fs)
    if stage.method == "homomorphic" and stage.cutoff_hz >= fs / 2:
        raise ValueError(
            f"cutoff_hz is {stage.cutoff_hz:g}, but this recording's {fs:g} Hz carries only what "
            f"is below {fs / 2:g}. Lower it."
        )
    result = np.empty_like(samples)
    for row, loudness in zip(np.atleast_2d(samples), np.atleast_2d(result), strict=True):
        loudness[:] = across_gaps(_analytic_magnitude, row)
        if stage.method == "homomorphic":
            loudness[:] = smoothed_in_logs(loudness, fs, stage.cutoff_hz, stage.order)
    return result


def smoothed_in_logs(loudness: Floats, fs: float, cutoff_hz: float, order: int) -> Floats:
    """The homomorphic envelope of one channel, from its Hilbert envelope."""
    total = np.sum(loudness, dtype=np.float64, where=~np.isnan(loudness))
    if not total:
        return loudness
    # Relative to the mean, the logarithms are small in any unit, and float32 holds them well.
    mean = float(total) / len(loudness)
    logs = np.maximum(loudness / mean, _QUIETEST)
    smooth = zero_phase(np.log(logs, out=logs), butterworth(fs, None, cutoff_hz, order))
    return np.multiply(np.exp(smooth, out=smooth), mean, out=smooth)


def _analytic_magnitude(row: Floats) -> Floats:
    if row.min() == row.max():  # The FFT's rounding would leave ripples, and those are peaks.
        return np.abs(row)
    if len(row) > _LONGEST_FFT:
        return _analytic_magnitude_in_blocks(row)
    samples = row.astype(np.float64)
    # Turning 0 Hz and the Nyquist frequency makes them imaginary, and `irfft` then drops them.
    turned = np.fft.irfft(-1j * np.fft.rfft(samples), len(row))
    return np.sqrt(samples * samples + turned * turned)


def _analytic_magnitude_in_blocks(row: Floats) -> Floats:
    """With a long Hilbert filter, by overlap-save: no seams, and memory for one block."""
    lags = np.arange(-_REACH, _REACH + 1)
    taps = np.divide(2 / np.pi, lags, out=np.zeros(len(lags)), where=lags % 2 == 1)
    response = np.fft.rfft(taps * np.blackman(len(lags)), _BLOCK)
    result = np.empty_like(row)
    step = _BLOCK - 2 * _REACH
    for start in range(0, len(row), step):
        block = row.take(np.arange(_BLOCK) + (start - _REACH), mode="wrap").astype(np.float64)
        turned = np.fft.irfft(np.fft.rfft(block) * response)[2 * _REACH :]
        target = result[start : start + step]
        target[:] = np.sqrt(np.square(block[_REACH:-_REACH]) + np.square(turned))[: len(target)]
    return result
