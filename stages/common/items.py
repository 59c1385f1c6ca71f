"""Arrays as the items that stages take, and limits on what is made of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline_engine import Batch, Floats, ItemEvents, Recording, Signal
from stages.common.arguments import as_signal

Integers = NDArray[np.int64]

MOST_SAMPLES = 2_000_000_000
"""Over all channels: 8 GB, or a week of three leads at 1,000 Hz."""


def as_recording(
    signal: ArrayLike, fs: float = 1.0, names: Sequence[str] | None = None, **fields: Any
) -> Recording:
    """A recording around `[time]` or `[channels, time]`."""
    rows = np.atleast_2d(as_signal(signal))
    channels = tuple(map(str, range(len(rows))) if names is None else names)
    return Recording(rows, fs, channels, **{"units": ("",) * len(rows), **fields})


def shaped_like(signal: ArrayLike, result: Recording) -> Signal:
    """The result's samples in an array of their own: `[time]`, if that is what came in."""
    rows = result.signal
    if isinstance(signal, np.ndarray) and np.may_share_memory(signal, rows):
        rows = rows.copy()
    return rows[0] if np.ndim(signal) == 1 else rows


def with_gaps(batch: Batch, stretches: ItemEvents) -> Batch:
    """With NaN in these stretches: in the channel that each names, or else in all."""
    if not len(stretches):
        return batch
    result, events = batch.replace(samples=batch.samples.copy()), stretches.events
    signals, names = result.signals(), np.array(batch.channels, object)
    rows: dict[str, Any] = {name: names == name for name in set(events.channel)} | {"": slice(None)}
    places = np.column_stack([stretches.item, events.sample, events.end]).clip(0).tolist()
    for (item, start, end), channel in zip(places, events.channel, strict=True):
        signals[item][rows[channel], start:end] = np.nan
    return result


def whole(samples: ArrayLike) -> Integers:
    """To the nearest sample."""
    return np.rint(samples).astype(np.int64)


def samples_in(seconds: float, fs: Floats, parameter: str) -> Integers:
    """A duration in whole samples at each rate, of which there must be one."""
    if (counts := whole(seconds * fs)).all():
        return counts
    raise ValueError(
        f"`{parameter}` is {seconds:g}, less than a sample at {fs.min():g} Hz. Raise it."
    )


def check_size(samples: int, mend: str) -> None:
    """Refuse a result that no machine should be asked to hold."""
    if samples > MOST_SAMPLES:
        raise ValueError(
            f"the result would have {samples:,} samples, and the limit is {MOST_SAMPLES:,}. " + mend
        )
