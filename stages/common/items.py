"""Arrays as the items that stages take, and limits on what is made of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pipeline_engine import Context, Recording, Signal
from stages.common.arguments import as_signal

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


def samples_in(seconds: float, fs: float, parameter: str) -> int:
    """A duration in whole samples, of which there must be one."""
    if count := round(seconds * fs):
        return count
    raise ValueError(f"`{parameter}` is {seconds:g}, less than a sample at {fs:g} Hz. Raise it.")


def check_size(samples: int, mend: str, context: Context) -> None:
    """Refuse a result that no machine should be asked to hold. `samples` are those of one item."""
    samples *= max(1, len(context.windows))
    if samples > MOST_SAMPLES:
        raise ValueError(
            f"the result would have {samples:,} samples, and the limit is {MOST_SAMPLES:,}. " + mend
        )


def padded_cut(recording: Recording, start: int, stop: int, **changes: Any) -> Recording:
    """As `recording.cut`, but padding does not count as part of the source."""
    piece = recording.cut(start, stop, **changes)
    if start >= 0 and stop <= recording.length and recording.source_s is None:
        return piece
    low, high = recording.span_s
    first, last = (min(max(time, low), high) for time in piece.span_s)
    return piece if (first, last) == piece.span_s else piece.replace(source_s=(first, last))
