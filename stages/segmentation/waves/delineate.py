"""Mark where the P, QRS and T waves of an ECG start, peak and end."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import (
    Channel,
    Context,
    Events,
    EventStage,
    Flow,
    Recording,
    Signal,
    listing,
    warn,
)
from stages.common.arguments import as_array, checked
from stages.common.items import as_recording
from stages.segmentation.ecg_rates import require_ecg_rate
from stages.segmentation.network.network import Network, shipped_network
from stages.segmentation.signals_only import require_signal
from stages.segmentation.waves.reading import Reading, read_waves
from stages.segmentation.waves.table import as_table

WEIGHTS = Path(__file__).with_name("weights.npz")
SHORTEST_S = 0.3


class Delineate(EventStage):
    """Wave delineation: mark the start, peak and end of each P wave, QRS complex and T wave.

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

    def check_flow(self, flow: Flow) -> Flow:
        return require_signal(flow, self.use)

    def find(self, recording: Recording, context: Context) -> Events:
        return self.marks(recording, shipped_network(WEIGHTS))

    def marks(self, recording: Recording, network: Network) -> Events:
        """The events by any network, so that one can be scored on patients that it never saw."""
        fs, leads = recording.fs, self._leads(recording)
        # A rate that was worked out from time stamps may fall just outside.
        require_ecg_rate(fs)
        if recording.length < SHORTEST_S * fs:
            warn(f"the signal is too short to show waves, which takes {SHORTEST_S:g} s.")
            return Events.of()
        groups = [list(leads.values())] if self.together else [[lead] for lead in leads.values()]
        readings = [reading for group in groups for reading in read_waves(group, fs, network)]
        _warn_of_poor_leads(dict(zip(leads, readings, strict=True)))
        waves = {name: reading.waves for name, reading in zip(leads, readings, strict=True)}
        return as_table(waves, leads, fs)

    def methods(self) -> str:
        leads = f"lead {', '.join(map(str, self.channels))}" if self.channels else "every lead"
        alone = ", which read each lead by itself" * (not self.together)
        return (
            "The onsets, peaks and offsets of P waves, QRS complexes and T waves were marked in "
            f"{leads} with cardiopipe's pretrained neural network{alone}."
        )

    def _leads(self, recording: Recording) -> dict[str, Signal]:
        chosen = self.channels or range(len(recording.channels))
        leads: dict[str, Signal] = {}
        for row in sorted({recording.position(channel) for channel in chosen}):
            name = recording.channels[row]
            if name in leads:
                warn(
                    f"only the first lead named {name!r} is marked, as events know their lead by "
                    "its name. For another, give its position in `channels`."
                )
            leads.setdefault(name, recording.signal[row])
        return leads


def delineate(
    signal: ArrayLike,
    fs: float,
    channels: Sequence[int | str] | None = None,
    together: bool = True,
    names: Sequence[str] | None = None,
) -> Events:
    """ECG delineation: the P waves, QRS complexes and T waves of each lead. See `Delineate`.

    Args:
        signal: `[time]` or `[channels, time]`, as recorded. NaN marks a gap.
        fs: The sampling rate, in Hz: 100 to 2,000.
        channels: The leads to mark, by position or by their entry in `names`. Default: all.
        together: Let leads that show the same beats correct each other.
        names: The leads' names. Without them, an event's `channel` is a position as text.

    Returns:
        Three events for each wave: `(`, its peak (`p`, `N` or `t`) and `)`.

    Example:
        >>> from stages.simulation import simulate_ecg
        >>> ecg = simulate_ecg()
        >>> marks = delineate(ecg.signal, ecg.fs, names=ecg.channels)
        >>> p_peaks = marks.sample[(marks.channel == "II") & (marks.type == "p")]

    The method is cardiopipe's own: a convolutional network, decoded by Viterbi's algorithm.
    """
    rows = as_array(signal)
    if rows.ndim == 2 and len(rows) > max(rows.shape[1], 12):
        raise ValueError(f"the signal has shape {rows.shape}. Transpose it to [channels, time].")
    if rows.dtype == np.float64 and rows.ndim and rows.size:
        # In float32 a large offset would leave no digits for the waves.
        floor = np.fmin.reduce(rows, axis=-1, keepdims=True)
        rows = np.subtract(rows, np.where(np.isfinite(floor), floor, 0), np.empty_like(rows, "f4"))
    stage = checked(Delineate, channels=channels, together=together)
    return stage.apply(as_recording(rows, fs, names), Context()).table()


def _warn_of_poor_leads(readings: Mapping[str, Reading]) -> None:
    empty = [name for name, reading in readings.items() if not len(reading.waves)]
    if 0 < len(empty) < len(readings):
        warn(f"no waves were found in channel {listing(empty)}.")
    if doubtful := [name for name, reading in readings.items() if reading.is_doubtful]:
        warn(
            f"the waves of channel {listing(doubtful)} cannot be trusted: it is mostly noise, or "
            "no ECG. Look at it, or name the good leads in `channels`."
        )
