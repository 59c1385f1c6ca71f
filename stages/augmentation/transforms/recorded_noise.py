import math
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import Recording, RecordingRef, Signal, bridged, warn
from stages.augmentation.draft import Draft
from stages.augmentation.transform import (
    Probability,
    Rng,
    Seed,
    Transform,
    changed,
    draw_between,
    draw_key,
    range_of,
    uniforms,
)
from stages.common.arguments import checked

Decibels = Annotated[float, Field(ge=-60, le=120)]

MOST_RATE_RATIO = 1000
MARGIN = 64
"""Samples at the lower rate, in which the resampler settles."""


class RecordedNoise(Transform):
    """Add a stretch of a real noise recording, such as of muscle or of electrode motion.

    Each channel gets a stretch of its own, brought to the item's rate; noise that is too short
    runs back and forth. The ratio is that of the variances, channel by channel, so drift counts
    as signal and a flat channel gets no noise.
    """

    use: Literal["recorded_noise"] = "recorded_noise"
    p: Probability = 0.5
    path: RecordingRef = Field(description="The noise recording, relative to the pipeline file.")
    snr_db: Annotated[tuple[Decibels, Decibels], *range_of(Decibels)] = Field(
        (6.0, 24.0), description="The range of the signal-to-noise ratio, in decibels."
    )

    def draw(self, rng: Rng) -> tuple[float, int]:
        return draw_between(rng, *self.snr_db), draw_key(rng)

    def apply(self, draft: Draft, amounts: tuple[float, int]) -> None:
        from stages.augmentation.signal_kernel import moments

        snr_db, key = amounts
        noise = draft.context.recording(self.path)
        if not 1 / MOST_RATE_RATIO <= noise.fs / draft.item.fs <= MOST_RATE_RATIO:
            raise ValueError(
                f"the noise has {noise.fs:g} Hz and the signal {draft.item.fs:g} Hz, over "
                f"{MOST_RATE_RATIO:,} times apart. Give noise of about the signal's rate."
            )
        places = uniforms(key, 2 * draft.channels).reshape(-1, 2)
        for group in draft.groups():
            rows = draft.signal[group]
            added = _stretches(noise, places[group], draft.length, draft.item.fs)
            if draft.has_gaps:
                added[np.isnan(rows)] = np.nan
            wanted = moments(rows)[2] * 10 ** (-snr_db / 20)
            _, mean, std = moments(added)
            if wanted[std == 0].any():
                warn("a stretch of the noise recording is flat or missing, so it added nothing.")
            added -= mean[:, None]
            added *= np.divide(wanted, std, out=np.zeros(len(std)), where=std > 0)[:, None]
            rows += added


def _stretches(noise: Recording, places: ArrayLike, length: int, fs: float) -> Signal:
    """A row for each pair of `places`, which choose a channel and a start, from 0 up to 1."""
    size = min(math.ceil(length * noise.fs / fs) + 1, noise.length)
    choices = (np.asarray(places) * (len(noise.signal), noise.length - size + 1)).astype(int)
    rows = bridged(np.stack([noise.signal[row, start : start + size] for row, start in choices]))
    rows -= rows[:, :1].copy()  # So that flat stays exactly flat, whatever the resampler rounds.
    if noise.fs != fs:
        rows = _resampled(rows, noise.fs, fs)
    rows = np.pad(rows[:, :length], ((0, 0), (0, max(length - rows.shape[1], 0))), "reflect")
    return np.ascontiguousarray(rows)


def _resampled(rows: Signal, old_fs: float, new_fs: float) -> Signal:
    import soxr

    ratio = new_fs / old_fs
    margin = math.ceil(MARGIN * max(1 / ratio, 1))
    padded = np.pad(rows, ((0, 0), (margin, margin)), "reflect")
    first = round(margin * ratio)
    return soxr.resample(padded.T, old_fs, new_fs).T[:, first:][
        :, : math.ceil(rows.shape[1] * ratio)
    ]


def recorded_noise(
    signal: ArrayLike,
    fs: float,
    noise: ArrayLike,
    noise_fs: float,
    *,
    seed: Seed = None,
    **amounts: Any,
) -> Signal:
    """Add a stretch of recorded noise. See `RecordedNoise`.

    Args:
        signal, noise: Each `[time]` or `[channels, time]`.
        fs, noise_fs: Their sampling rates, in Hz.
        seed: A number or a NumPy generator. Without one, every call differs.
        amounts: `snr_db`, the signal-to-noise ratio or its range, and the probability `p`.

    Returns:
        A float32 copy.

    Example:
        >>> view = recorded_noise(ecg, 500, muscle, 360, snr_db=6)
    """
    transform = checked(RecordedNoise, **{"p": 1, **amounts, "path": "noise"})
    return changed(transform, signal, fs, seed, noise={"noise": (noise, noise_fs)})


vars(recorded_noise).update(keeps_time=True, channels_first=True)
