"""Find the heartbeats of an ECG."""

from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from pipeline_engine import Channel, Context, Events, EventStage, Recording, warn
from stages.common.arguments import one_channel
from stages.segmentation.ecg_rates import require_ecg_rate
from stages.segmentation.qrs.beats import Beats, find_beats
from stages.segmentation.qrs.lone import lone_deflections
from stages.segmentation.qrs.model import FILTERS_FILE, NETWORK_FILE, shipped_model

SHORTEST_S = 0.2
SURE_ODDS = 5.0
FEWEST_PER_MINUTE = 12


class DetectQrs(EventStage):
    """Find heartbeats in one lead of a raw ECG, as events of type `N` at the main deflection.

    `N` means a beat of any kind: ectopic and paced beats are found, but not told apart. Polarity,
    unit, offset, drift and mains do not matter, so put no filter first. The rate must be 100 to
    2,000 Hz. The events belong to no channel, and serve for all leads.
    """

    use: Literal["detect_qrs"]
    channel: Channel = Field(0, description="The lead to search: a name, or a position from 0.")

    data_files: ClassVar[tuple[str, ...]] = (FILTERS_FILE, NETWORK_FILE)

    def find(self, recording: Recording, context: Context) -> Events:
        lead = recording.signal[recording.position(self.channel)]
        return Events.of(detect_qrs(lead, recording.fs), "N")

    def methods(self) -> str:
        return (
            f"QRS complexes were detected in channel {self.channel} with cardiopipe's pretrained "
            "neural network."
        )


def detect_qrs(signal: ArrayLike, fs: float, channel: int = 0) -> NDArray[np.int64]:
    """The sample numbers of the beats in `[time]` or `[channels, time]`. See `DetectQrs`."""
    lead = one_channel(signal, channel)
    if lead.dtype not in (np.float32, np.float64):
        lead = lead.astype(np.float64)
    require_ecg_rate(fs)
    if len(lead) < SHORTEST_S * fs:
        warn(f"the signal is too short to show a beat, which takes {SHORTEST_S} s.")
        return np.empty(0, np.int64)
    beats = find_beats(lead, fs, shipped_model().scores)
    if not _is_doubtful(beats):
        return beats.samples
    if (lone := lone_deflections(lead, fs, beats)) is not None:
        warn(
            "the beats cannot be trusted: they are bare deflections without T waves. P waves or "
            "pacing spikes that no QRS follows look the same."
        )
        return lone
    if len(beats.samples):
        warn(
            "the beats cannot be trusted: this lead is very noisy, or no ECG. Look at it, or "
            "choose another `channel`."
        )
    return beats.samples


def _is_doubtful(beats: Beats) -> bool:
    """Whether a third of the beats are guesses, or there are too few for a living heart."""
    sure = int(np.count_nonzero(beats.odds > SURE_ODDS))
    too_few = sure < FEWEST_PER_MINUTE * beats.live_s / 60 - 1
    return too_few or sure <= len(beats.odds) * 2 / 3
