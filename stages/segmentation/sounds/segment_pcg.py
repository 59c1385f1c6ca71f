"""Heart sounds by a small network, whose scores are decoded with a model of the rhythm."""

import re
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from pipeline_engine import Channel, Context, Events, EventStage, Flow, Recording, warn
from stages.common.arguments import as_rate, as_signal, one_channel
from stages.segmentation.hsmm.states import state_events
from stages.segmentation.network.network import Network, shipped_network
from stages.segmentation.signals_only import require_signal
from stages.segmentation.sounds.pieces import sample_states

WEIGHTS = Path(__file__).with_name("weights.npz")
LOWEST_FS, HIGHEST_FS = 200, 1_000_000
SHORTEST_S = 0.5
RHYTHM_S = 2.0
"""A shorter signal shows too little of the rhythm to be trusted."""
TRUSTED = 0.6
"""The least mean chance that the network may give to the decoded states, without a warning."""
EVEN, NEARLY_EVEN, ALIKE = 0.95, 0.6, 0.06
"""The rhythm does not tell S1 from S2 if systole is this share of diastole. The lower share holds
where the network gives ALIKE of their chance to the other sound."""
_ECG_NAME = re.compile(r"e[ck]g|^(lead )?((ml)?i{1,3}|av[rlf]|v[1-6])$", re.IGNORECASE)


class SegmentPcg(EventStage):
    """Heart sound segmentation: find S1, systole, S2 and diastole, in children or adults.

    Give it the signal as recorded, at any rate from 200 Hz: it needs no filter and no scaling.
    It follows 30 to 220 beats a minute. Where it hears no heart it gives no events, so one state
    does not always follow on the last. Where systole is as long as diastole, it may take S1
    for S2, and warns of that. This is no medical device.
    """

    use: Literal["segment_pcg"]
    channel: Channel = Field(0, description="The channel to listen to: a name, or a position.")

    data_files: ClassVar[tuple[str, ...]] = (WEIGHTS.name,)

    def check_flow(self, flow: Flow) -> Flow:
        return require_signal(flow, self.use)

    def find(self, recording: Recording, context: Context) -> Events:
        row = recording.position(self.channel)
        if _ECG_NAME.search(recording.channels[row]):
            warn(
                f"channel {recording.channels[row]} seems to be an ECG, whose waves would be taken "
                "for sounds. Name the heart sounds with `channel`."
            )
        states = segment_pcg(recording.signal[row], recording.fs)
        return state_events(states, recording.channels[row])

    def methods(self) -> str:
        return (
            f"Heart sounds (channel {self.channel}) were segmented into S1, systole, S2 and "
            "diastole with cardiopipe's pretrained neural network and a model of the rhythm."
        )


def segment_pcg(
    signal: ArrayLike, fs: float, channel: int = 0, *, network: Network | None = None
) -> NDArray[np.int8]:
    """Heart sound segmentation of a phonocardiogram. See `SegmentPcg`.

    Args:
        signal: `[time]` or `[channels, time]`, as recorded. NaN marks a gap.
        fs: The sampling rate, in Hz: 200 or more.
        channel: The position of the channel to listen to.
        network: Takes the place of the shipped one, as in validation.

    Returns:
        The `heart_state` of every sample. It is `unknown` in gaps over 50 ms, and where no heart
        is heard.

    Example:
        >>> from stages.simulation import simulate_pcg
        >>> heart = simulate_pcg()
        >>> states = segment_pcg(heart.signal, heart.fs)

    The method is cardiopipe's own: a convolutional network, decoded by Viterbi's algorithm.
    """
    samples, fs = as_signal(one_channel(signal, channel)), as_rate(fs)
    if not LOWEST_FS <= fs <= HIGHEST_FS:
        raise ValueError(
            f"the sampling rate is {fs:g} Hz, but heart sounds need {LOWEST_FS} to "
            f"{HIGHEST_FS:,} Hz. Check `fs`, and give the signal as it was recorded."
        )
    if len(samples) < SHORTEST_S * fs:
        warn(f"the signal is too short to tell heart sounds apart: give {SHORTEST_S} s or more.")
        return np.zeros(len(samples), np.int8)
    heard = sample_states(samples, fs, network or shipped_network(WEIGHTS))
    if not heard.states.any():
        warn("no heart can be heard. Check that this channel holds heart sounds.")
    elif len(samples) < RHYTHM_S * fs:
        warn(f"the signal is under {RHYTHM_S:g} s, so its sounds cannot be trusted. Give more.")
    elif heard.certainty < TRUSTED:
        warn("the heart is hard to hear, so its sounds cannot be trusted. Listen to the signal.")
    if len(samples) >= RHYTHM_S * fs and heard.systole > (
        EVEN if heard.exchanged < ALIKE else NEARLY_EVEN
    ):
        warn(
            "S1 and S2 may be swapped: systole and diastole are too alike in length to tell them "
            "apart. Check them by ear, or against an ECG."
        )
    return heard.states
