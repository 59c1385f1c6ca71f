"""Mark where the P, QRS and T waves of an ECG start, peak and end."""

from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine.context import Context
from pipeline_engine.events import Events
from pipeline_engine.parameters import Channel
from pipeline_engine.recording import Recording
from pipeline_engine.stage import EventStage
from stages.segmentation.network.network import Network, shipped_network
from stages.segmentation.waves.decoding import Waves
from stages.segmentation.waves.features import RATE
from stages.segmentation.waves.reading import find_waves
from stages.standardization.arrays import as_recording

WEIGHTS = Path(__file__).with_name("weights.npz")
LOWEST_FS, HIGHEST_FS = 100, 2000
SHORTEST_S = 0.5

_TYPES = np.array([list("(p)"), list("(N)"), list("(t)")], object)


class Delineate(EventStage):
    """Mark the start, peak and end of each P wave, QRS complex and T wave, lead by lead.

    Give it the raw ECG, in any unit and of either polarity: filters move boundaries. Each wave
    gives `(`, its peak (`p`, `N` or `t`) and `)`, with the number 0, 1 or 2. A beat may lack a
    wave, as P in fibrillation, so do not count on nine events a beat. This is no medical device.
    """

    use: Literal["delineate"]
    channels: list[Channel] | None = Field(
        None,
        min_length=1,
        description="The leads to mark: names in any letter case, or positions from 0. "
        "Default: all.",
    )
    together: bool = Field(
        True,
        description="Let the chosen leads correct each other where they show the same beats, which "
        "is more accurate. With false each lead is read alone, as for comparing their intervals.",
    )

    data_files: ClassVar[tuple[str, ...]] = ("weights.npz",)

    def find(self, recording: Recording, context: Context) -> Events:
        return self.marks(recording, shipped_network(WEIGHTS))

    def marks(self, recording: Recording, network: Network) -> Events:
        """The events by any network, so that one can be scored on patients that it never saw."""
        _check(recording)
        chosen = self.channels or range(len(recording.channels))
        rows = sorted({recording.position(channel) for channel in chosen})
        leads = [recording.signal[row] for row in rows]
        groups = [leads] if self.together else [[lead] for lead in leads]
        found = [waves for group in groups for waves in find_waves(group, recording.fs, network)]
        names = [recording.channels[row] for row in rows]
        return Events.merged(
            _events(waves, recording.fs, name) for waves, name in zip(found, names, strict=True)
        )


def delineate(
    signal: ArrayLike,
    fs: float,
    channels: Sequence[int | str] | None = None,
    together: bool = True,
    names: Sequence[str] | None = None,
) -> Events:
    """The waves of `[time]` or `[channels, time]`. See `Delineate`.

    An event's `channel` is its lead's entry in `names`; without those, its position as text.
    """
    stage = Delineate(channels=channels, together=together)
    return stage.apply(as_recording(signal, fs, names), Context()).table()


def _check(recording: Recording) -> None:
    fs = recording.fs
    if not LOWEST_FS * 0.99 <= fs <= HIGHEST_FS * 1.03:
        raise ValueError(
            f"the rate is {fs:g} Hz, but ECG waves are marked at {LOWEST_FS} to {HIGHEST_FS:,} Hz. "
            "If this is an ECG, add `resample` with `fs: 500`. For heart sounds, use `segment_pcg`."
        )
    if recording.length < SHORTEST_S * fs:
        raise ValueError(
            f"the signal is too short: {recording.length} samples at {fs:g} Hz. Marking waves "
            f"takes at least {SHORTEST_S:g} s."
        )


def _events(waves: Waves, fs: float, channel: str) -> Events:
    places = np.column_stack([waves["onset"], waves["peak"], waves["offset"]])
    samples = np.rint(places * fs / RATE).astype(np.int64)
    return Events.of(
        samples, _TYPES[waves["number"]].ravel(), number=waves["number"].repeat(3), channel=channel
    )
