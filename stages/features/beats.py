"""The beats of an item, and which intervals between them can be measured."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from pipeline_engine import (
    Batch,
    BatchStage,
    Context,
    Events,
    EventsRef,
    Flow,
    Recording,
    Stage,
    has_gaps,
    runs,
)
from stages.common.arguments import as_rate
from stages.common.criteria import (
    BEAT_TYPES,
    among,
    as_events,
    channels_of,
    marked_on_several_channels,
)
from stages.common.items import Integers, as_recording

Doubles = NDArray[np.float64]
Flags = NDArray[np.bool_]

DOUBTFUL, UNREADABLE = "doubtful", "unreadable"


class BeatStage(Stage):
    """Works on a table of beats."""

    events: EventsRef = Field(
        None, description="The table of beats. Other marks are passed over. Default: the newest."
    )

    def check_flow(self, flow: Flow) -> Flow:
        if flow.spectrogram:
            raise ValueError("a spectrogram has no beats to measure. Put this stage before it.")
        return flow


class MeasuringStage(BeatStage, BatchStage):
    """Adds columns to the index, and changes nothing else."""

    @abstractmethod
    def measure(self, recording: Recording) -> dict[str, float]:
        """The same names for all items of one set of channels. NaN is an empty cell."""

    def apply_batch(self, batch: Batch, context: Context) -> Batch:
        rows = list(map(self.measure, batch))
        return batch.with_columns({name: [row[name] for row in rows] for name in rows[0]})


@dataclass(frozen=True)
class Beats:
    """An entry for each beat. What is said of an interval stands at its later beat."""

    table: Events
    """With all other marks."""
    rows: Integers
    """Of the beats in `table`."""
    fs: float
    unbroken: Flags
    """There is a beat before, and no gap, padding or unreadable stretch since."""

    @classmethod
    def of(cls, table: Events, fs: float, recording: Recording | None = None) -> "Beats":
        """Without the recording, no gaps are known."""
        rows = _beat_rows(table, fs)
        samples = table.sample[rows]
        broken = spanning_breaks(np.roll(samples, 1), samples, table, recording)
        broken[:1] = True
        return cls(table, rows, fs, ~broken)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def samples(self) -> Integers:
        return self.table.sample[self.rows]

    @property
    def types(self) -> NDArray[np.object_]:
        return self.table.type[self.rows]

    @property
    def repeats(self) -> Flags:
        """For each row of the table, whether it marks one of the beats once more."""
        repeats = among(self.table.type, BEAT_TYPES)
        repeats[self.rows] = False
        return repeats

    @property
    def sure(self) -> Flags:
        return np.asarray(self.table.note[self.rows] != DOUBTFUL)

    @property
    def measured(self) -> Flags:
        """Whether the interval before each beat counts."""
        sure = self.sure
        return self.unbroken & sure & np.roll(sure, 1)

    @property
    def rr(self) -> Doubles:
        """The interval before each beat in seconds, or NaN."""
        return np.where(self.measured, np.diff(self.samples, prepend=0) / self.fs, np.nan)


def beats_of(recording: Recording, events: str | None) -> Beats:
    return Beats.of(recording.table(events), recording.fs, recording)


def given_beats(events: Events | ArrayLike, fs: float) -> Beats:
    """What a function without a signal was given."""
    return Beats.of(as_events(events), as_rate(fs))


def given_recording(
    signal: ArrayLike, fs: float, events: Events | ArrayLike, names: Any = None
) -> Recording:
    """What a function with a signal was given."""
    table = as_events(events)
    recording = as_recording(signal, as_rate(fs), names, events={"beats": table})
    if len(table) and not 0 <= table.sample[0] <= table.sample[-1] < recording.length:
        raise ValueError(
            f"the events lie at samples {table.sample[0]} to {table.sample[-1]}, and the signal "
            f"has {recording.length}. Give the events of this signal, at its rate."
        )
    return recording


def spanning(firsts: Integers, lasts: Integers, starts: Integers, stops: Integers) -> Flags:
    """Which spans, from a first to a last sample, touch one of the stretches `starts:stops`."""
    begun = np.sort(starts).searchsorted(lasts, "right")
    return begun > np.sort(np.maximum(stops, starts + 1)).searchsorted(firsts, "right")


def spanning_breaks(
    firsts: Integers, lasts: Integers, table: Events, recording: Recording | None
) -> Flags:
    """Which spans touch an unreadable stretch, one that is made up, or a gap."""
    unreadable = table[table.type == UNREADABLE]
    broken = spanning(firsts, lasts, unreadable.sample, unreadable.end)
    if recording is None:
        return broken
    broken |= spanning(firsts, lasts, recording.made_up.sample, recording.made_up.end)
    if has_gaps(recording.signal):
        everywhere = np.ones(recording.length, bool)
        for lead in recording.signal:
            missing = np.isnan(lead)
            everywhere &= missing
            # A gap of one lead may hide a beat, unless both ends were found without that lead.
            without = missing.take(firsts, mode="clip") & missing.take(lasts, mode="clip")
            broken |= spanning(firsts, lasts, *runs(missing)) & ~without
        broken |= spanning(firsts, lasts, *runs(everywhere))
    return broken


def stretches(joined: Flags) -> list[slice]:
    """The runs of entries in which each but the first is `joined` to the one before."""
    edges = [0, *(np.flatnonzero(~joined[1:]) + 1).tolist(), len(joined)]
    return list(map(slice, edges[:-1], edges[1:])) if len(joined) else []


def _beat_rows(table: Events, fs: float) -> Integers:
    """One for each beat, also where every lead marks it."""
    rows = np.flatnonzero(among(table.type, BEAT_TYPES))
    owners = table.channel[rows]
    if len(leads := channels_of(owners)) > 1 and marked_on_several_channels(table[rows], fs):
        counts = [int((owners == lead).sum()) for lead in leads]
        rows = rows[owners == leads[counts.index(sorted(counts)[len(counts) // 2])]]
    return rows[np.diff(table.sample[rows], prepend=-np.inf) > 0]
