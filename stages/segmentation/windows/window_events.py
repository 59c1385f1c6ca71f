"""Windows of one length around events, such as beats."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator

from pipeline_engine import (
    Batch,
    Channel,
    Context,
    Cuts,
    CuttingStage,
    Events,
    EventsRef,
    Flow,
    Recording,
    Windows,
)
from stages.common.arguments import DefaultFloat, checked
from stages.common.criteria import (
    BEAT_TYPES,
    EVENT_CHANNEL,
    as_events,
)
from stages.common.items import whole
from stages.common.waveforms import require_waveform
from stages.segmentation.windows.beats import median_intervals, snapped
from stages.segmentation.windows.choice import Choice
from stages.segmentation.windows.cutting import check_windows, cut_array, event_columns

Edges = Literal["drop", "pad", "zeros"]

_BEFORE_MS, _AFTER_MS = DefaultFloat(250), DefaultFloat(450)


class WindowEvents(CuttingStage):
    """Beat segmentation: cut a window around each R peak or other event, labelled with its type.

    By default only beats count, so name the `types` for heart sounds or waves. An event with a
    duration counts by its start. After `delineate` every lead marks each beat: name a `channel`.
    """

    use: Literal["window_events"]
    events: EventsRef = Field(None, description="The table to cut by. Default: the newest.")
    types: str | list[str] = Field(
        list(BEAT_TYPES), description="The event types to cut at. Default: WFDB's beat types."
    )
    before_ms: float = Field(250.0, ge=0, le=3_600_000, description="Time before the event, in ms.")
    after_ms: float = Field(450.0, ge=0, le=3_600_000, description="Time from the event on, in ms.")
    edges: Edges = Field(
        "drop",
        description="Drop a window that reaches beyond the signal, repeat the edge value, or "
        "add zeros.",
    )
    channel: Channel | None = Field(
        None, description="Cut only at this channel's events. The windows hold all channels."
    )
    snap_ms: float | None = Field(
        None,
        gt=0,
        le=10_000,
        description="First move each event to the largest sample of the first channel, from so "
        "many ms before it up to, not including, so many after.",
    )
    after_rr: float | None = Field(
        None,
        gt=0,
        le=1000,
        description="From the event on, keep so many median RR intervals of what is being cut. "
        "The rest of `after_ms` becomes zeros.",
    )
    span: bool = Field(
        False,
        description="Cut each event's own duration. `before_ms` and `after_ms` are then margins, "
        "by default 0, and `types` are by default all.",
    )

    adds_columns: ClassVar[tuple[str, ...] | None] = (EVENT_CHANNEL,)

    @model_validator(mode="before")
    @classmethod
    def _no_margins(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("span") not in (None, False, "false"):
            return {"before_ms": 0.0, "after_ms": 0.0} | given
        return given

    @model_validator(mode="after")
    def _can_give_windows(self) -> "WindowEvents":
        if not self.before_ms + self.after_ms and not self.span:
            raise ValueError("`before_ms` and `after_ms` are both 0, so the windows would be empty")
        if self.types == []:
            raise ValueError("`types` is empty. Name some, or leave it out to cut at beats")
        if self.span and self.after_rr:
            raise ValueError("`span` and `after_rr` both say where a window ends. Remove one")
        return self

    def check_flow(self, flow: Flow) -> Flow:
        if self.snap_ms:
            require_waveform(flow, "`snap_ms`")
        return flow

    # The windows' own tables have the events where they were moved to.
    def apply_batch(self, batch: Batch, context: Context) -> Iterator[Batch]:
        return super().apply_batch(self._snapped(batch), context)

    def cut(self, recording: Recording, context: Context) -> Iterator[Recording]:
        return super().cut(self._snapped(Batch.of([recording])).item(0), context)

    def place_cuts(self, batch: Batch, context: Context) -> Cuts:
        # The length is rounded once, so that 700 ms at 250 Hz are 175 samples and not 174.
        lengths = whole((self.before_ms + self.after_ms) * batch.fs / 1000)
        if not self.span and not lengths.all():
            raise ValueError(
                f"{self.before_ms + self.after_ms:g} ms are less than a sample at "
                f"{batch.fs.min():g} Hz. Raise `before_ms` or `after_ms`: they are milliseconds."
            )
        table = batch.table(self.events)
        rows = self._choice.rows(table, batch)
        items, samples = table.item[rows], table.events.sample[rows]
        starts = samples - whole(self.before_ms * batch.fs / 1000)[items]
        stops = starts + lengths[items]
        keep = np.ones(len(rows), bool)

        def require(condition: NDArray[np.bool_], or_else: str) -> None:
            context.set_aside(or_else, int((keep & ~condition).sum()))
            keep[~condition] = False

        if self.span:
            stops += table.events.end[rows] - samples
            require(table.events.end[rows] > samples, "has no duration")
        first, last = (starts, stops - 1) if self.edges == "drop" else (samples, samples)
        require((first >= 0) & (last < batch.lengths[items]), "reaches beyond the recording")
        # What a window shows of its item. The rest is zeros.
        low, high = (0 * items, batch.lengths[items]) if self.edges == "zeros" else (starts, stops)
        if self.after_rr:
            rr = median_intervals(self._choice.beats(table, rows, batch), batch)[items]
            require(~np.isnan(rr), "has no RR interval")
            high = np.minimum(high, samples + whole(np.fmax(self.after_rr * rr, 1)))
        zeros = (low[keep], high[keep]) if self.after_rr or self.edges == "zeros" else None
        rows, starts, stops = rows[keep], starts[keep], stops[keep]
        size = int((stops - starts).sum()) * len(batch.channels)
        check_windows(len(rows), size, "Cut fewer or shorter windows.")
        type, event = table.events.type[rows], table.events.row[rows]
        return Cuts(items[keep], starts, stops, type, event, event_columns(table, rows), zeros)

    def methods(self) -> str:
        types = self.types if isinstance(self.types, str) else ", ".join(self.types)
        usual = "event with a duration" if self.span else "beat"
        event = usual if self.types == list(BEAT_TYPES) else f"event of type {types}"
        lead = f" in channel {self.channel}" * (self.channel is not None)
        filling = {"pad": "the edge value", "zeros": "zeros"}.get(self.edges)
        padded = f", padded with {filling} where the signal ended" if filling else ""
        text = (
            f"Windows were cut from {self.before_ms:g} ms before to {self.after_ms:g} ms after "
            f"each {event}{lead}{padded}."
        )
        if self.snap_ms:
            text += f" Events were first moved to the largest sample within {self.snap_ms:g} ms."
        if self.after_rr:
            text += f" Samples after {self.after_rr:g} median RR intervals were set to zero."
        return text

    @property
    def _choice(self) -> Choice:
        return Choice(self.types, self.channel, self.span)

    def _snapped(self, batch: Batch) -> Batch:
        if not self.snap_ms:
            return batch
        if not (reaches := whole(self.snap_ms * batch.fs / 1000)).all():
            raise ValueError(
                f"`snap_ms` is {self.snap_ms:g}, less than a sample at {batch.fs.min():g} Hz. "
                "Raise it: it is milliseconds."
            )
        table = batch.table(self.events)
        moved = snapped(table, self._choice.matches(table.events, batch), batch, reaches)
        name = self.events or list(batch.events)[-1]
        return batch.replace(events={**batch.events, name: moved})


def window_events(
    signal: ArrayLike,
    fs: float,
    events: Events | ArrayLike,
    types: str | Sequence[str] = BEAT_TYPES,
    before_ms: float = _BEFORE_MS,
    after_ms: float = _AFTER_MS,
    edges: Edges = "drop",
    channel: str | None = None,
    keep_gaps: bool = False,
    *,
    snap_ms: float | None = None,
    after_rr: float | None = None,
    span: bool = False,
) -> Windows:
    """Cut a window around each beat or other event. See `WindowEvents`.

    Args:
        signal: `[time]` or `[channels, time]`.
        fs: The sampling rate, in Hz.
        events: A table, or the sample numbers of beats.
        types, channel: Cut only at these events. Default: WFDB's beat types, on any channel.
        before_ms, after_ms: The time before the event, and from it on.
        edges: `drop` a window that reaches beyond the signal, `pad` it with the edge value, or add
            `zeros`.
        keep_gaps: Keep windows that hold missing samples.
        snap_ms: First move each event to the largest sample within so many ms.
        after_rr: Keep so many median RR intervals from the event on, and then zeros.
        span: Cut each event's own duration.

    Returns:
        The windows, each with its `signal`, `start_s`, `type` and events. `stack()` makes one
        array.

    Example:
        >>> stacked = window_events(ecg, 500, beats, after_ms=250, snap_ms=50).stack()
    """
    stage = checked(
        WindowEvents,
        types=types,
        before_ms=before_ms,
        after_ms=after_ms,
        edges=edges,
        channel=channel,
        keep_gaps=keep_gaps,
        snap_ms=snap_ms,
        after_rr=after_rr,
        span=span,
    )
    return cut_array(stage, signal, fs, as_events(events))
