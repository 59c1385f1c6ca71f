from typing import Literal

import numpy as np
from pydantic import Field

from pipeline_engine.gaps import across_gaps
from pipeline_engine.recording import Signal
from stages.augmentation.draft import Draft
from stages.augmentation.transform import (
    Probability,
    Rng,
    SizeRange,
    Transform,
    draw_between,
)


class BandpassVariation(Transform):
    """Thin out the lowest and highest frequencies, as another device's filters would.

    The gain rises linearly from 0 Hz to the low corner, and falls linearly from the high corner to
    half the sampling rate. So the mean is always removed, and ST levels change.
    """

    use: Literal["bandpass_variation"] = "bandpass_variation"
    p: Probability = 0.5
    low_hz: SizeRange = Field((0.0, 5.0), description="The range of the low corner, in hertz.")
    high_hz: SizeRange = Field(
        (50.0, 250.0),
        description="The range of the high corner, in hertz. From half the rate up it does nothing.",
    )

    def draw(self, rng: Rng) -> tuple[float, float]:
        return draw_between(rng, *self.low_hz), draw_between(rng, *self.high_hz)

    def apply(self, draft: Draft, corners: tuple[float, float]) -> None:
        draft.signal = across_gaps(lambda x: _filtered(x, draft.item.fs, *corners), draft.signal)


def _filtered(signal: Signal, fs: float, low: float, high: float) -> Signal:
    length = signal.shape[1]
    hz = np.arange(length // 2 + 1) * (fs / length)
    gain = np.minimum(hz / low, 1) if low > 0 else np.ones(len(hz))
    if high < fs / 2:
        gain *= np.minimum((fs / 2 - hz) / (fs / 2 - high), 1)
    # With the default norm, NumPy's forward transform would run in float64.
    spectrum = np.fft.rfft(signal, norm="ortho")
    spectrum *= gain.astype(np.complex64)
    return np.fft.irfft(spectrum, length, norm="ortho")
