"""What `window_events` reads off the beats before it cuts: their peaks and their pace."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Batch, Events, Floats, ItemEvents
from stages.common.criteria import channels_of, marked_on_several_channels
from stages.common.items import Integers


def snapped(
    table: ItemEvents, chosen: NDArray[np.bool_], batch: Batch, reaches: Integers
) -> ItemEvents:
    """The chosen events, each on the largest sample of the first channel within its item's reach.

    One that has only gaps around it, or lies outside the signal, stays.
    """
    events, lengths = table.events, batch.lengths[table.item]
    rows = np.flatnonzero(chosen & (events.sample >= 0) & (events.sample < lengths))
    firsts = (np.cumsum(batch.lengths) - batch.lengths) * len(batch.channels)
    widest = int(np.minimum(reaches, batch.lengths).max())
    offsets, shifts = np.arange(-widest, widest), np.zeros(len(table), np.int64)
    for part in Batch.bounded(np.full(len(rows), len(offsets))):
        items, places = table.item[rows[part], None], events.sample[rows[part], None] + offsets
        values = batch.samples.take(firsts[items] + places, mode="clip")
        allowed = (places >= 0) & (places < batch.lengths[items]) & ~np.isnan(values)
        allowed &= (offsets >= -reaches[items]) & (offsets < reaches[items])
        largest = np.where(allowed, values, -np.inf).argmax(axis=1)
        shifts[rows[part]] = offsets[largest] * allowed.any(axis=1)
    moved = replace(events, sample=events.sample + shifts, end=events.end + shifts)
    return ItemEvents(table.item, moved).where(np.lexsort((moved.sample, table.item)))


def median_intervals(beats: ItemEvents, batch: Batch) -> Floats:
    """For each item, in samples; NaN if it has fewer than two beats."""
    each = (_intervals(beats.of_item(item), fs) for item, fs in enumerate(batch.fs.tolist()))
    return np.array([np.median(found) if len(found) else np.nan for found in each])


def _intervals(beats: Events, fs: float) -> Integers:
    if not marked_on_several_channels(beats, fs):
        return np.diff(np.unique(beats.sample)).astype(np.int64)
    owners = channels_of(beats.channel)
    return np.concatenate([np.diff(beats.sample[beats.channel == name]) for name in owners])
