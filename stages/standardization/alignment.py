"""The event that `standardize_windows` puts in the middle of each window."""

import numpy as np

from pipeline_engine import (
    Batch,
    Floats,
    ItemEvents,
    warn,
)
from stages.common.criteria import Criteria, channels_of, event_channel_columns
from stages.common.waveforms import channel_names


def anchors(batch: Batch, wanted: str | Criteria | None, events: str | None) -> Floats:
    """For each window the sample to align on, or NaN."""
    features = np.full(len(batch), np.nan)
    if wanted is None:
        return features
    table = batch.table(events)
    if isinstance(wanted, str):
        found = table.where(table.events.type == wanted)
    else:
        found = table.where(wanted.mask(table.events, channel_names(batch)))
    if isinstance(wanted, str) or wanted.channel is None:
        found = _of_one_channel(found, batch)
    features[found.item[::-1]] = found.events.sample[::-1]
    unaligned = int(np.isnan(features).sum())
    warn(f"a window has no event {wanted} for `align_feature`, and is not aligned.", unaligned)
    return features


def _of_one_channel(found: ItemEvents, batch: Batch) -> ItemEvents:
    """A window that was cut by one channel's events keeps to these."""
    cut_by = np.full(len(batch), None)
    for name in event_channel_columns(batch.measures):
        cut_by = np.where(batch.measures[name].astype(bool), batch.measures[name], cut_by)
    channel, own = found.events.channel, cut_by[found.item]
    free = ~own.astype(bool)
    named = found.where(free & (channel != ""))
    clash = (np.diff(named.item) == 0) & (named.events.channel[1:] != named.events.channel[:-1])
    if clash.any():
        owners = channels_of(named.of_item(named.item[clash.argmax()]).channel)
        raise ValueError(
            f"`align_feature` matches events of several channels ({', '.join(owners)}). "
            f"Name one, as in `align_feature: {{type: N, channel: {owners[0]}}}`."
        )
    return found.where(free | (channel == "") | (channel == own))
