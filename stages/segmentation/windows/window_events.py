"""Windows of one length around events, such as beats."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from pipeline_engine import (
    Batch,
    Channel,
    Context,
    Cuts,
    CuttingStage,
    Events,
    EventsRef,
    ItemEvents,
    Windows,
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
from stages.common.items import Integers, whole
from stages.segmentation.windows.cutting import check_windows, cut_array, event_columns


class WindowEvents(CuttingStage):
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

    def place_cuts(self, batch: Batch, context: Context) -> Cuts:
        # The length is rounded once, so that 700 ms at 250 Hz are 175 samples and not 174.
        lengths = whole((self.before_ms + self.after_ms) * batch.fs / 1000)
        if not lengths.all():
            raise ValueError(
                f"{self.before_ms + self.after_ms:g} ms are less than a sample at "
                f"{batch.fs.min():g} Hz. Raise `before_ms` or `after_ms`: they are milliseconds."
            )
        table = batch.table(self.events)
        rows = self._chosen(table, batch)
        items, samples = table.item[rows], table.events.sample[rows]
        starts = samples - whole(self.before_ms * batch.fs / 1000)[items]
        stops = starts + lengths[items]
        if self.edges == "drop":
            keep = (starts >= 0) & (stops <= batch.lengths[items])
        else:
            keep = (samples >= 0) & (samples < batch.lengths[items])
        context.set_aside("reaches beyond the recording", int((~keep).sum()))
        rows, items = rows[keep], items[keep]
        size = int(lengths[items].sum()) * len(batch.channels)
        check_windows(len(rows), size, "Cut fewer or shorter windows.")
        type, event = table.events.type[rows], table.events.row[rows]
        return Cuts(items, starts[keep], stops[keep], type, event, event_columns(table, rows))

    def methods(self) -> str:
        types = self.types if isinstance(self.types, str) else ", ".join(self.types)
        event = "beat" if self.types == list(BEAT_TYPES) else f"event of type {types}"
        lead = f" in channel {self.channel}" * (self.channel is not None)
        padded = ", padded with the edge value where the signal ended" * (self.edges == "pad")
        return (
            f"Windows were cut from {self.before_ms:g} ms before to {self.after_ms:g} ms after "
            f"each {event}{lead}{padded}."
        )

    def _chosen(self, table: ItemEvents, batch: Batch) -> Integers:
        """The rows of the events to cut at."""
        criteria = Criteria(type=self.types, channel=self.channel)
        rows = np.flatnonzero(criteria.mask(table.events, batch.channels))
        asked = self.types != list(BEAT_TYPES) or self.channel is not None
        wanted = str(criteria) if asked else "the default `types`, which are beats"
        for item in np.flatnonzero(
            np.bincount(table.item[rows], minlength=len(batch)) == 0
        ).tolist():
            warn(warning_for_no_match(wanted, table.of_item(item)))
        if len(channels_of(table.events.channel[rows])) > 1:
            chosen = table.where(rows)
            for item, fs in enumerate(batch.fs.tolist()):
                if marked_on_several_channels(own := chosen.of_item(item), fs):
                    warn(
                        "several channels mark the same events, and each mark gives a window. For "
                        "one window each, name a channel, such as "
                        f"`channel: {channels_of(own.channel)[0]}`."
                    )
        return rows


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
