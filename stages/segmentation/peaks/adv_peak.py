"""The peaks of an envelope."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import (
    Channel,
    Context,
    Events,
    EventStage,
    Floats,
    Flow,
    Recording,
    bridged,
    warn,
)
from stages.common.arguments import as_signal, checked
from stages.segmentation.peaks.arguments import Locations
from stages.segmentation.signals_only import require_signal

_FEWEST_SOUNDS_PER_S, _MOST_SOUNDS_PER_S = 0.5, 10
"""One for each beat at 30 beats a minute; two for each at 300."""
_LEAST_CONTRAST = 2.0
"""The usual peak over the envelope's lower quartile. Noise stays below it."""
_LOWEST_FLOOR = 0.08
"""As a share of the loud peaks. In a clean recording, ripples reach 2.5 times the median."""


class AdvPeak(EventStage):
    """Find the peaks of an envelope that stand out, as events of type `peak`.

    A local maximum counts if the envelope falls far enough before the next one. Unless you set
    `min_height`, a ripple in a pause is a peak too, and a cough always is. Put an `envelope`
    stage first.
    """

    use: Literal["adv_peak"]
    percent_th: float = Field(
        0.5,
        gt=0,
        le=1,
        description="The share of a peak's height that the envelope must fall below, such as 0.5. "
        "A higher one finds more peaks.",
    )
    min_height: float = Field(
        0.0,
        ge=0,
        description="Peaks below this multiple of the floor are left out: that is the envelope's "
        "median, or 8% of the loud peaks if that is more. 0 keeps all, as pyPCG does; "
        "1.5 suits most recordings.",
    )
    channel: Channel = Field(0, description="The channel to search: a name, or a position from 0.")

    def check_flow(self, flow: Flow) -> Flow:
        return require_signal(flow, self.use)

    def find(self, recording: Recording, context: Context) -> Events:
        row = recording.position(self.channel)
        _, locations = adv_peak(recording.signal[row], self.percent_th, self.min_height)
        if len(locations) and (doubt := _doubt(recording.signal[row], recording.fs, locations)):
            warn(doubt)
        return Events.of(locations, "peak", channel=recording.channels[row])

    def methods(self) -> str:
        height = f" and they reached {self.min_height:g} times its floor" * (self.min_height > 0)
        return (
            f"Local maxima of the envelope (channel {self.channel}) were taken as peaks if it fell "
            f"below {100 * self.percent_th:g}% of their height before the next one{height}."
        )


def adv_peak(
    signal: ArrayLike, percent_th: float = 0.5, min_height: float = 0.0
) -> tuple[Floats, Locations]:
    """Find the peaks of an envelope that stand out. See `AdvPeak`.

    Args:
        signal: An envelope, `[time]`.
        percent_th: The share of a peak's height that the envelope must fall below before the next.
        min_height: Leave out peaks below this multiple of the envelope's floor. 0 keeps all.

    Returns:
        The peaks' values, and their sample numbers.

    Example:
        >>> adv_peak([0, 4, 3, 5, 1, 2, 0])[1].tolist()
        [3, 5]

    The method is pyPCG's.
    """
    stage = checked(AdvPeak, percent_th=percent_th, min_height=min_height)
    samples = as_signal(signal, dimensions=1)
    maxima = _local_maxima(bridged(samples))
    maxima = maxima[~np.isnan(samples[maxima])]
    lowest_after = np.fmin.reduceat(samples, maxima)
    peaks = maxima[lowest_after < stage.percent_th * samples[maxima].astype(np.float64)]
    if stage.min_height and len(peaks):
        floor = max(np.nanmedian(samples), _LOWEST_FLOOR * np.quantile(samples[peaks], 0.75))
        peaks = peaks[samples[peaks] >= stage.min_height * floor]
    return samples[peaks], peaks


def _doubt(samples: Floats, fs: float, peaks: Locations) -> str | None:
    """Why these peaks may be no heart sounds."""
    known = samples[~np.isnan(samples)]
    seconds = len(known) / fs
    if known.min() < 0:
        return "the signal has negative values, so it is no envelope. Add an `envelope` stage."
    if len(peaks) > 2 + _MOST_SOUNDS_PER_S * seconds:
        return (
            f"there are over {_MOST_SOUNDS_PER_S} peaks a second, too many for heart sounds. "
            "Use the `homomorphic` envelope, or lower `percent_th`."
        )
    if np.median(samples[peaks]) < _LEAST_CONTRAST * np.quantile(known, 0.25, overwrite_input=True):
        return "the peaks hardly stand out, so they cannot be trusted. It may be noise or hum."
    if len(peaks) < _FEWEST_SOUNDS_PER_S * seconds:
        return (
            "there are too few peaks for a beating heart. Put a `bandpass` before the `envelope`, "
            "or raise `percent_th`."
        )
    return None


def _local_maxima(samples: Floats) -> Locations:
    """Where a rise is followed by a fall; for a level top, its middle."""
    slope = (samples[1:] > samples[:-1]).astype(np.int8) - (samples[1:] < samples[:-1])
    turns = np.flatnonzero(slope[1:] != slope[:-1]) + 1
    tops = np.flatnonzero(slope[turns - 1] > 0)
    # A top ends where it starts, unless it is level: then at the next turn, if there is one.
    first = turns[tops]
    last = np.where(slope[first] == 0, turns.take(tops + 1, mode="clip"), first)
    return ((first + last) // 2)[slope[last] < 0].astype(np.int64)
