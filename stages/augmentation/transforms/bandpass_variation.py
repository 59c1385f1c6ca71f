from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from pipeline_engine import Signal, bridged
from stages.augmentation.draft import AT_ONCE, Draft
from stages.augmentation.transform import (
    Probability,
    Rng,
    SizeRange,
    Transform,
    as_function,
    draw_between,
)

Gain = NDArray[np.float32]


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
        description="The range of the high corner, in hertz. Above half the rate it is idle.",
    )

    def draw(self, rng: Rng) -> tuple[float, float]:
        return draw_between(rng, *self.low_hz), draw_between(rng, *self.high_hz)

    def apply(self, draft: Draft, corners: tuple[float, float]) -> None:
        from stages.augmentation.signal_kernel import ramps

        gain = ramps(min(draft.length, AT_ONCE), draft.item.fs, *corners)
        weigh = _weigh if draft.length <= AT_ONCE else _weigh_in_pieces
        for group in draft.groups():
            rows = draft.signal[group]
            filled = bridged(rows) if draft.has_gaps else rows
            weigh(filled, gain)
            if filled is not rows:
                np.copyto(rows, filled, where=~np.isnan(rows))


def _weigh(rows: Signal, gain: Gain) -> None:
    from stages.augmentation.spectrum_kernel import apply_gain, plan_for

    # The kernel wins with most of its lanes filled. On small items it would not repay compiling.
    if len(rows) > 4 and rows.size > 20_000 and (plan := plan_for(rows.shape[1])):
        apply_gain(rows, gain, plan)
    else:
        # With the default norm, NumPy's forward transform would run in float64.
        spectrum = np.fft.rfft(rows, norm="ortho")
        spectrum *= gain
        rows[:] = np.fft.irfft(spectrum, rows.shape[1], norm="ortho")


def _weigh_in_pieces(rows: Signal, gain: Gain) -> None:
    """One FFT of a day's samples can take gigabytes. The response dies out within the margins."""
    source, margin = rows.copy(), AT_ONCE // 8
    for start in range(0, rows.shape[1], AT_ONCE - 2 * margin):
        piece = source.take(np.arange(AT_ONCE) + (start - margin), axis=1, mode="wrap")
        _weigh(piece, gain)
        target = rows[:, start : start + AT_ONCE - 2 * margin]
        target[:] = piece[:, margin : margin + target.shape[1]]


bandpass_variation = as_function(BandpassVariation)
