"""A mask in the time of the source file, and from there on the samples of any item.

It is kept as steps: points whose `number` holds from there on, for their channel. Those without a
channel hold for all channels that have none of their own.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Batch, Events, listing
from stages.common.criteria import channels_of
from stages.labels.stretches import FOREVER
from stages.standardization.leads import lead_key

IGNORED = -1

_OVERLAP = 10  # Nanoseconds. A timeline's neighbouring events leave a sliver between them.
_EARLY = 100  # Nanoseconds. A sample on an edge must not fall before it by rounding.
_AT_ONCE = 1 << 20


def steps_of(stretches: Events, known: tuple[int, int], between: int, channel: str) -> Events:
    """From stretches with their class as `number`. Of two that overlap, the later lies on top.

    Where there is none, the value is `between`; outside `known`, the mask is ignored.
    """
    ends = stretches.end + _OVERLAP
    edges = np.unique(np.concatenate([[-FOREVER, *known], stretches.sample, ends]))
    values = np.where((edges >= known[0]) & (edges < known[1]), between, IGNORED)
    order = np.argsort(stretches.number > 0, kind="stable")  # No class covers no class.
    places = [edges.searchsorted(stretches.sample), edges.searchsorted(ends), stretches.number]
    for first, stop, number in np.column_stack(places)[order].tolist():
        values[first:stop] = number
    changes = np.append(True, values[1:] != values[:-1])
    return Events.of(edges[changes], number=values[changes], channel=channel)


def painted(steps: Events, batch: Batch, per_channel: bool) -> NDArray[np.int8]:
    """`[items, channels or 1, time]`, for items of one length."""
    channels = batch.channels[:: len(batch.bands) or 1]
    owners = _owners(channels, channels_of(steps.channel)) if per_channel else [""]
    own = {owner: np.flatnonzero(steps.channel == owner) for owner in owners}
    length = int(batch.lengths[0])
    mask = np.empty((len(batch), len(owners), length), np.int8)
    for first in range(0, length, _AT_ONCE):
        times = _nanoseconds(batch, np.arange(first, min(first + _AT_ONCE, length)))
        for row, rows in enumerate(map(own.__getitem__, owners)):
            reached = steps.sample[rows].searchsorted(times, "right") - 1
            mask[:, row, first : first + _AT_ONCE] = steps.number[rows][reached]
    absent = _absent(batch, channels)
    mask[absent if per_channel else absent.all(axis=1, keepdims=True)] = IGNORED
    return mask


def _owners(channels: Sequence[str], marked: Sequence[str]) -> list[str]:
    """Each channel's name when the events were marked, or empty if it has none.

    Since then `select_channels` may have respelled it, and `join` put a stage's id in front.
    """
    by_key = {lead_key(name): name for name in marked}

    def owner(name: str) -> str:
        if name in marked or not name:
            return name
        return by_key.get(lead_key(name)) or owner(name.partition(".")[2])

    owners = list(map(owner, channels))
    if marked and not any(owners):
        raise ValueError(
            f"the events belong to {listing(marked)}, but the items have the channels "
            f"{listing(channels)}. Keep one of those, or set `per_channel: false`."
        )
    return owners


def _nanoseconds(batch: Batch, samples: NDArray[np.int64]) -> NDArray[np.int64]:
    """`[items, samples]`: their time in the source file."""
    seconds = batch.fields["start_s"][:, None] + samples / batch.fs[:, None]
    for position, _ in batch.warped(np.arange(len(batch))):
        seconds[position] = batch.time_map(position).seconds(samples)
    return (seconds * 1e9 + _EARLY).astype(np.int64)  # type: ignore[no-any-return]


def _absent(batch: Batch, channels: Sequence[str]) -> NDArray[np.bool_]:
    """`[items, channels, time]`: gaps, padding, and what has been overwritten."""
    absent: Any = np.isnan(batch.signal)
    if batch.bands:
        absent = absent.reshape(len(batch), len(channels), len(batch.bands), -1).any(axis=2)
    marks = batch.made_up.events
    names = np.array(channels, object)
    rows = {name: names == name if name else slice(None) for name in set(marks.channel.tolist())}
    columns = (batch.made_up.item, marks.channel, marks.sample, marks.end)
    for item, name, start, stop in zip(*(column.tolist() for column in columns), strict=True):
        absent[item, rows[name], start:stop] = True
    return np.asarray(absent)
