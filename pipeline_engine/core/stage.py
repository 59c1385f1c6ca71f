"""The contract that every stage fulfils. Its fields are its schema; its docstring is its help."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from pipeline_engine.core.context import Context
from pipeline_engine.core.events import Events
from pipeline_engine.core.flow import Flow
from pipeline_engine.core.gaps import across_gaps, has_gaps
from pipeline_engine.core.notes import warn
from pipeline_engine.core.parameters import Parameters
from pipeline_engine.core.recording import Measures, Recording, Signal
from pipeline_engine.core.streams import random_stream

Summary = Mapping[str, NDArray[Any]]


class Stage(Parameters):
    """One step of a pipeline. Declare its name as `use: Literal["name"]`.

    `apply` sees one item at a time, and need not know whether that is a recording, a window or
    a view. It raises `ValueError`, with the cause and the mend, for an item that it cannot take.
    """

    use: str

    gives: ClassVar[Literal["items", "windows", "views"]] = "items"
    """New windows and views are numbered by the engine."""
    adds_table: ClassVar[Literal["events", "gaps"] | None] = None
    """It adds the table `context.name`. One of gaps is never the default for `events`."""
    needs_windows: ClassVar[bool] = False
    standardizes: ClassVar[bool] = False
    """Its items may share an array although their rates differ."""
    random: ClassVar[bool] = False
    """It calls `context.rng`."""
    only_changes_samples: ClassVar[bool] = False
    """It may be confined to some `channels`."""
    cuts_time: ClassVar[bool] = False
    """It gives no windows, but keeps only a stretch of each item."""
    adds_columns: ClassVar[tuple[str, ...] | None] = None
    """All that it may add to items or events, so that a wrong name below it is found at
    validation. A subclass must say it again."""
    reads_timelines: ClassVar[bool] = False
    """`context.timelines` has each table that it names, as that was before anything was cut."""
    reads_metadata: ClassVar[bool] = False
    """Otherwise items come without metadata and labels, whose edits then recompute nothing."""
    only_learns: ClassVar[bool] = False
    """It is always fitted, and passes its items on unchanged."""
    data_files: ClassVar[tuple[str, ...]] = ()
    """Weights and the like, relative to the stage's source file. They count as its code."""
    worse_when_higher: ClassVar[tuple[str, ...]] = ()
    """The measures by whose sum the report finds the worst recordings."""

    def __init__(self, /, **parameters: Any) -> None:
        super().__init__(**{"use": self.stage_name(), **parameters})

    @classmethod
    def stage_name(cls) -> str:
        """What `use` must be; empty for a base class."""
        return next(iter(get_args(cls.model_fields["use"].annotation)), "")

    @property
    def needs_events(self) -> bool:
        """Whether its parameter `events`, when left out, becomes the newest table upstream."""
        return "events" in type(self).model_fields

    @property
    def needs_partner(self) -> bool:
        """Whether it may call `context.partner`."""
        return False

    @property
    def keeps_events(self) -> bool:
        """Whether event tables are still there afterwards."""
        return True

    def check_flow(self, flow: Flow) -> Flow:
        """At validation: `ValueError` if it cannot take such items, or else what it makes of them.

        What its other declarations say is added by the engine.
        """
        return flow

    def for_inference(self) -> "Stage | None":
        """What takes its place for a new recording. None if it serves only training."""
        return None if self.only_learns else self

    def check_file(self, path: Path) -> None:
        """At validation, for each file that a parameter names: `ValueError` if it will not do."""

    @abstractmethod
    def apply(self, recording: Recording, context: Context) -> Recording | Iterable[Recording]:
        """What becomes of one item: one item, several or none."""

    def summarize(self, items: Sequence[Recording], context: Context) -> Summary:
        """For a stage with a `FitSplit`: the small arrays that `learn` needs from one recording."""
        raise NotImplementedError(f"stage `{self.use}` has a FitSplit, but no `summarize`.")

    def learn(self, summaries: Sequence[Summary]) -> Any:
        """Reduce the split's summaries to a value that JSON can hold: `context.learned`."""
        raise NotImplementedError(f"stage `{self.use}` has a FitSplit, but no `learn`.")

    def pool(self, sums: Mapping[str, float]) -> Measures:
        """Scores over many recordings, from the totals of what was given to `context.tally`."""
        return sums

    def review(self, sums: Mapping[str, float]) -> None:
        """After a run: `warn` of what only the totals of `context.tally` show."""

    def methods(self) -> str:
        """What it did, in whole sentences for a paper. The report adds splits and exclusions."""
        purpose = " ".join((type(self).__doc__ or "").strip().split("\n\n")[0].split()).rstrip(".")
        given = self.model_dump(mode="json", exclude={"use"}, exclude_none=True)
        settings = ", ".join(f"{name} = {value}" for name, value in given.items())
        step = f"`{self.use}` (“{purpose}”)" if purpose else f"`{self.use}`"
        return f"The step {step} was applied{f' with {settings}' if settings else ''}."


class SignalStage(Stage):
    """Changes the samples and nothing else. Gaps are bridged for it, and put back afterwards."""

    only_changes_samples: ClassVar[bool] = True

    @abstractmethod
    def transform(self, signal: Signal, fs: float) -> ArrayLike:
        """A new array of the same shape, `[channels, time]`."""

    def apply(self, recording: Recording, context: Context) -> Recording:
        def checked(signal: Signal) -> ArrayLike:
            result = self.transform(signal, recording.fs)
            if np.shape(result) != signal.shape:
                raise ValueError(
                    f"`transform` turned shape {signal.shape} into {np.shape(result)}. A stage "
                    "that changes the shape derives from `Stage`, and uses `cut` or `retimed`."
                )
            return result

        return recording.replace(signal=across_gaps(checked, recording.signal))


class EventStage(Stage):
    """Adds an event table, and leaves the signal alone."""

    adds_table: ClassVar[Literal["events", "gaps"] | None] = "events"

    @abstractmethod
    def find(self, recording: Recording, context: Context) -> Events:
        """The events of this item. Any that start inside a gap are removed afterwards."""

    def apply(self, recording: Recording, context: Context) -> Recording:
        found = self.find(recording, context)
        if len(found) and (found.sample[0] < 0 or found.sample[-1] >= recording.length):
            raise ValueError(f"`find` gave an event outside samples 0 to {recording.length - 1}.")
        missing = np.isnan(recording.signal[:, found.sample])
        in_gap = np.asarray(missing.all(axis=0))
        for name, row in zip(recording.channels, missing, strict=True):
            if row.any() and recording.channels.count(name) == 1:
                in_gap |= row & (found.channel == name)
        if in_gap.all():
            warn("no events were found.")
        found = Events.merged([found[~in_gap]])  # Its rows count from here.
        return recording.replace(events={**recording.events, context.name: found})


class WindowStage(Stage):
    """Cuts windows. One that touches a gap is dropped and counted."""

    gives: ClassVar[Literal["items", "windows", "views"]] = "windows"

    keep_gaps: bool = Field(False, description="Keep windows that hold missing samples.")

    @abstractmethod
    def cut(self, recording: Recording, context: Context) -> Iterable[Recording]:
        """The windows in order of time, each made with `recording.cut`."""

    def apply(self, recording: Recording, context: Context) -> list[Recording]:
        return list(whole_windows(self, recording, context))


GAP_REASON, NO_WINDOWS = "touches a gap", "no windows were found."


def whole_windows(
    stage: WindowStage, recording: Recording, context: Context
) -> Iterator[Recording]:
    """`stage.apply`, one window at a time."""
    found, doubtful = False, not stage.keep_gaps and has_gaps(recording.signal)
    for window in stage.cut(recording, context):
        if doubtful and has_gaps(window.signal):
            context.set_aside(GAP_REASON)
        else:
            found = True
            yield window
    if not found:
        warn(NO_WINDOWS)


class Simulator(Parameters):
    """A source of made-up recordings for `input.simulate`. Declare `kind: Literal["name"]`."""

    kind: str
    count: int = Field(8, ge=1, le=1_000_000, description="How many recordings.")
    seed: int | None = Field(None, ge=0, description="Fixes the recordings. Default: the run's.")

    @classmethod
    def stage_name(cls) -> str:
        """What `kind` must be; empty for a base class."""
        return next(iter(get_args(cls.model_fields["kind"].annotation)), "")

    @property
    @abstractmethod
    def samples(self) -> int:
        """The size of one recording, over all its channels."""

    @abstractmethod
    def simulate(self, rng: "np.random.Generator") -> Recording:
        """One recording, with its true events in the table `truth`."""


def simulated(simulator: Simulator, seed: int, id: str) -> Recording:
    """The recording of this id."""
    return simulator.simulate(random_stream("simulate", seed, id)).replace(id=id)
