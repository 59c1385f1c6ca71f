"""Find the heartbeats of an ECG."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from pipeline_engine import (
    Channel,
    Context,
    Events,
    EventStage,
    Floats,
    Flow,
    Recording,
    voltage_unit,
    warn,
)
from stages.common.arguments import checked, one_channel
from stages.segmentation.qrs.beats import Beats, find_beats
from stages.segmentation.qrs.doubts import is_untrusted, warn_of_doubts
from stages.segmentation.qrs.leads import of_all_leads
from stages.segmentation.qrs.lone import lone_deflections
from stages.segmentation.qrs.model import FILES, BeatModel, shipped_model
from stages.segmentation.qrs.species import HEARTS, Species, require_rate, without_mains
from stages.segmentation.qrs.stretches import joined
from stages.segmentation.signals_only import require_signal

SHORTEST_S = 0.2
ALL = "all"


class DetectQrs(EventStage):
    """R peak (QRS) detection: find the heartbeats of a raw ECG, as events of type `N`.

    R peaks are put on the main deflection, up or down.
    `N` means a beat of any kind: ectopic and paced beats are found, but not told apart. One that
    may as well be noise has the note `doubtful`. A stretch of ventricular fibrillation, pure noise
    or flat line has no beats, and is an event of type `unreadable`. Polarity, unit, offset, drift
    and mains do not matter, so put no filter first. A human ECG must have 100 to 2,000 Hz. The
    events belong to no channel, and serve for all leads.
    """

    use: Literal["detect_qrs"]
    channel: Channel = Field(
        0,
        description="The lead to search: a name, or a position from 0. With `all` the leads vote, "
        "so that the beats go on when one comes off.",
    )
    species: Species = Field(
        "human",
        description="Whose heart it is. A dog needs 125 Hz or more, a rabbit 200 and a mouse 500.",
    )

    data_files: ClassVar[tuple[str, ...]] = FILES

    def check_flow(self, flow: Flow) -> Flow:
        return require_signal(flow, self.use)

    def find(self, recording: Recording, context: Context) -> Events:
        events = self.beats(recording, shipped_model())
        marks = events[events.type == "unreadable"]
        doubtful = int(np.count_nonzero(events.note == "doubtful"))
        context.tally(
            {
                "beats": len(events) - len(marks),
                "doubtful": doubtful,
                "unreadable": len(marks),
                "unreadable_s": float((marks.end - marks.sample).sum() / recording.fs),
            }
        )
        return events

    def beats(self, recording: Recording, model: BeatModel) -> Events:
        """The events by any model, so that one can be scored on patients that it never saw."""
        leads = [recording.signal[row] for row in self._rows(recording)]
        beats = _read(leads, recording.fs, self.species, model)
        stretches = joined(np.concatenate([beats.unreadable, beats.dead]))
        notes = np.array(["doubtful", ""], object)[beats.sure.astype(np.intp)]
        found = Events.of(beats.samples, "N", note=notes)
        if not len(stretches):
            return found
        # An event cannot start in a gap. One that lies wholly in a gap is not needed.
        starts = [a + np.isnan(recording.signal[:, a:b]).all(axis=0).argmin() for a, b in stretches]
        marks = Events.of(starts, "unreadable", end=stretches[:, 1])
        in_gap = np.asarray(np.isnan(recording.signal[:, starts]).all(axis=0))
        return Events.merged([found, marks[~in_gap]])

    def pool(self, sums: Mapping[str, float]) -> dict[str, float]:
        return {name: round(total, 1) for name, total in sums.items()}

    def methods(self) -> str:
        where = "all leads" if self.channel == ALL else f"channel {self.channel}"
        scaled = f", with time scaled to the heart of a {self.species}" * (self.species != "human")
        return (
            f"QRS complexes were detected in {where} with cardiopipe's pretrained neural "
            f"network{scaled}. Uncertain beats and unreadable stretches were marked."
        )

    def _rows(self, recording: Recording) -> list[int]:
        if self.channel != ALL or ALL in recording.channels:
            return [recording.position(self.channel)]
        # A pressure or a pulse beats too, but later.
        in_volts = [row for row, unit in enumerate(recording.units) if voltage_unit(unit)]
        return in_volts or list(range(len(recording.channels)))


def detect_qrs(
    signal: ArrayLike, fs: float, channel: int | Literal["all"] = 0, species: Species = "human"
) -> NDArray[np.int64]:
    """The sample numbers of the beats of an ECG, doubtful ones included.

    Args:
        signal: `[time]` or `[channels, time]`, as recorded. NaN marks a gap.
        fs: The sampling rate, in Hz.
        channel: The position of the lead to search, or `"all"` to let the leads vote.
        species: `"human"`, `"dog"`, `"rabbit"` or `"mouse"`.

    Returns:
        Rising sample numbers. There are none in a stretch that cannot be read, of which a warning
        tells. The stage `DetectQrs` marks such stretches, and the doubtful beats.

    Example:
        >>> from stages.simulation import simulate_ecg
        >>> ecg = simulate_ecg(duration=10)
        >>> per_minute = 60 * ecg.fs / np.diff(detect_qrs(ecg.signal, ecg.fs, "all"))

    The method is cardiopipe's own: one network finds candidates, and another judges them.
    """
    species = checked(DetectQrs, species=species).species
    if channel == "all":
        one_channel(signal, 0)  # For its checks of the shape.
        leads = list(np.atleast_2d(signal))
    else:
        leads = [one_channel(signal, channel)]
    floats = [x if x.dtype in (np.float32, np.float64) else x.astype(np.float64) for x in leads]
    return _read(floats, fs, species, shipped_model()).samples


def _read(leads: Sequence[Floats], fs: float, species: Species, model: BeatModel) -> Beats:
    """The beats of leads of one length, with warnings of what is wrong with them."""
    require_rate(fs, species)
    length, slowed = len(leads[0]), fs / HEARTS[species].pace
    if length < SHORTEST_S * slowed:
        warn(
            f"the signal is too short to show a beat, which takes {SHORTEST_S * slowed / fs:.2g} s."
        )
        none = np.empty((0, 2), np.int64)
        return Beats(np.empty(0, np.int64), np.empty(0, np.float32), none, none, 0.0, 0.0)
    each = [find_beats(without_mains(lead, fs, species), slowed, model) for lead in leads]
    beats = each[0] if len(each) == 1 else of_all_leads(each, slowed)
    beats = replace(beats, samples=beats.samples.clip(max=length - 1))
    if is_untrusted(beats, length, slowed) and (lone := lone_deflections(leads[0], slowed, beats)):
        warn(
            "the beats cannot be trusted: they are bare deflections without T waves. P waves or "
            "pacing spikes that no QRS follows look the same, and so does a small animal's heart "
            "without its `species`."
        )
        return lone
    warn_of_doubts(beats, length, fs, species, all_leads=len(leads) > 1)
    return beats
