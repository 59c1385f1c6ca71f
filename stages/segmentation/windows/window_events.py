"""Windows of one length around events, such as beats."""

from collections.abc import Iterator, Sequence
from typing import Literal

from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from pipeline_engine import (
    Channel,
    Context,
    Events,
    EventsRef,
    Recording,
    Windows,
    WindowStage,
    warn,
)
from stages.common.arguments import checked
from stages.common.criteria import (
    BEAT_TYPES,
    Criteria,
    as_events,
    channels_of,
    marked_on_several_channels,
    warning_for_no_match,
)
from stages.common.items import padded_cut
from stages.segmentation.windows.cutting import check_windows, cut_array, measures_by_channel


class WindowEvents(WindowStage):
    """Cut a window of fixed length around each event, and label it with the event's type.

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
    edges: Literal["drop", "pad"] = Field(
        "drop",
        description="Drop a window that reaches beyond the signal, or repeat the edge value.",
    )
    channel: Channel | None = Field(
        None, description="Cut only at this channel's events. The windows hold all channels."
    )

    @model_validator(mode="after")
    def _can_give_windows(self) -> "WindowEvents":
        if not self.before_ms + self.after_ms:
            raise ValueError("`before_ms` and `after_ms` are both 0, so the windows would be empty")
        if self.types == []:
            raise ValueError("`types` is empty. Name some, or leave it out to cut at beats")
        return self

    def cut(self, recording: Recording, context: Context) -> Iterator[Recording]:
        # The length is rounded once, so that 700 ms at 250 Hz are 175 samples and not 174.
        length = round((self.before_ms + self.after_ms) * recording.fs / 1000)
        if not length:
            raise ValueError(
                f"{self.before_ms + self.after_ms:g} ms are less than a sample at "
                f"{recording.fs:g} Hz. Raise `before_ms` or `after_ms`: they are milliseconds."
            )
        table = recording.table(self.events)
        chosen = self._chosen(table, recording)
        starts = chosen.sample - round(self.before_ms * recording.fs / 1000)
        if self.edges == "drop":
            keep = (starts >= 0) & (starts + length <= recording.length)
        else:
            keep = (chosen.sample >= 0) & (chosen.sample < recording.length)
        context.set_aside("reaches beyond the recording", int((~keep).sum()))
        count = int(keep.sum())
        samples = count * length * len(recording.signal)
        check_windows(count, samples, "Cut fewer or shorter windows.", context)
        measures = measures_by_channel(recording, table)
        columns = (starts, chosen.type, chosen.channel)
        for start, kind, channel in zip(*(c[keep].tolist() for c in columns), strict=True):
            yield padded_cut(
                recording, start, start + length, type=kind, measures=measures[channel]
            )

    def methods(self) -> str:
        types = self.types if isinstance(self.types, str) else ", ".join(self.types)
        event = "beat" if self.types == list(BEAT_TYPES) else f"event of type {types}"
        lead = f" in channel {self.channel}" * (self.channel is not None)
        padded = ", padded with the edge value where the signal ended" * (self.edges == "pad")
        return (
            f"Windows were cut from {self.before_ms:g} ms before to {self.after_ms:g} ms after "
            f"each {event}{lead}{padded}."
        )

    def _chosen(self, table: Events, recording: Recording) -> Events:
        criteria = Criteria(type=self.types, channel=self.channel)
        chosen = table[criteria.mask(table, recording.channels)]
        if not len(chosen):
            wanted = "the default `types`, which are beats"
            asked = self.types != list(BEAT_TYPES) or self.channel is not None
            warn(warning_for_no_match(str(criteria) if asked else wanted, table))
        if marked_on_several_channels(chosen, recording.fs):
            first = channels_of(chosen.channel)[0]
            warn(
                "several channels mark the same events, and each mark gives a window. For one "
                f"window each, name a channel, such as `channel: {first}`."
            )
        return chosen


def window_events(
    signal: ArrayLike,
    fs: float,
    events: Events | ArrayLike,
    types: str | Sequence[str] = BEAT_TYPES,
    before_ms: float = 250.0,
    after_ms: float = 450.0,
    edges: Literal["drop", "pad"] = "drop",
    channel: str | None = None,
    keep_gaps: bool = False,
) -> Windows:
    """The windows, of which `stack()` makes one array. See `WindowEvents`.

    `events` is a table, or the sample numbers of beats.
    """
    stage = checked(
        WindowEvents,
        types=types,
        before_ms=before_ms,
        after_ms=after_ms,
        edges=edges,
        channel=channel,
        keep_gaps=keep_gaps,
    )
    return cut_array(stage, signal, fs, as_events(events))
