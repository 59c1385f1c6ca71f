"""Which events `window_events` cuts at."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import (
    Batch,
    Events,
    ItemEvents,
    warn,
)
from stages.common.criteria import (
    BEAT_TYPES,
    Criteria,
    channels_of,
    listed,
    marked_on_several_channels,
    warning_for_no_match,
)
from stages.common.items import Integers
from stages.common.waveforms import channel_names


class Choice(NamedTuple):
    """The stage's parameters of these names."""

    types: str | list[str]
    channel: int | str | None
    span: bool

    def matches(self, events: Events, batch: Batch) -> NDArray[np.bool_]:
        if not (self.span and self.types == list(BEAT_TYPES)):
            return Criteria(type=self.types, channel=self.channel).mask(
                events, channel_names(batch)
            )
        lasting = events.end > events.sample
        if self.channel is None:
            return lasting
        return lasting & Criteria(channel=self.channel).mask(events, channel_names(batch))

    def beats(self, table: ItemEvents, rows: Integers, batch: Batch) -> ItemEvents:
        """Beats of every type, also if only some are cut. For heart sounds: what is cut at."""
        if set(listed(self.types)).isdisjoint(BEAT_TYPES):
            return table.where(rows)
        beats = Criteria(type=list(BEAT_TYPES), channel=self.channel)
        return table.where(beats.mask(table.events, channel_names(batch)))

    def rows(self, table: ItemEvents, batch: Batch) -> Integers:
        """The rows of the events to cut at."""
        rows = np.flatnonzero(self.matches(table.events, batch))
        if self.span and self.types == list(BEAT_TYPES):
            wanted = "`span`, which needs a duration"
        elif self.types != list(BEAT_TYPES) or self.channel is not None:
            wanted = str(Criteria(type=self.types, channel=self.channel))
        else:
            wanted = "the default `types`, which are beats"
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
