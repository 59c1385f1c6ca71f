"""Where samples, gaps and events go when time is moved, or a stretch is overwritten."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Events, Signal, bridged, runs

Moments = NDArray[np.float64]


def shift_rows(rows: Signal, samples: int, with_gaps: bool) -> None:
    """In place, that much later. Zeros fill the vacated end, unless the whole row is missing."""
    absent = np.isnan(rows).all(axis=1) if with_gaps else None
    # As one long row it moves without a temporary. What crosses into a neighbour is cleared.
    flat = rows.reshape(-1)
    if samples > 0:
        flat[samples:] = flat[:-samples]
        rows[:, :samples] = 0
    elif samples < 0:
        flat[:samples] = flat[-samples:]
        rows[:, samples:] = 0
    if absent is not None:
        rows[absent] = np.nan


def warp_rows(rows: Signal, old: Moments, new: Moments, with_gaps: bool) -> None:
    """In place, move samples `old` to `new`, and all between them in proportion."""
    from stages.augmentation.signal_kernel import warped

    moved = warped(bridged(rows) if with_gaps else rows, old, new)
    if with_gaps:
        for row, source in zip(moved, rows, strict=True):
            row[_warped_gaps(np.isnan(source), old, new)] = np.nan
    rows[:] = moved


def warped_events(table: Events, old: Moments, new: Moments, length: int) -> Events:
    """The events after samples `old` have moved to `new`. Those pushed over an end leave."""
    if old[0] > 0 or old[-1] < length - 1:
        first = max(int(np.ceil(old[0])), 0)
        table = table.cut(first, int(old[-1]) + 1).shifted(first)
    return table.moved(lambda samples: np.interp(samples, old, new, right=length), length)


def _warped_gaps(missing: NDArray[np.bool_], old: Moments, new: Moments) -> NDArray[np.bool_]:
    """Gaps move as events with a duration do, so that not even a short one is squeezed out."""
    if missing.all():
        return missing
    starts, ends = runs(missing)
    gaps = warped_events(Events.of(starts, end=ends), old, new, len(missing))
    moved = np.zeros_like(missing)
    for start, end in zip(gaps.sample, gaps.end, strict=True):
        moved[start:end] = True
    # A vacated end repeats the edge value, also where that is missing.
    if old[0] < 0 and missing[0]:
        moved[: gaps.sample[0]] = True
    if old[-1] > len(missing) - 1 and missing[-1]:
        moved[gaps.end[-1] :] = True
    return moved


def events_outside(table: Events, stretches: list[slice]) -> Events:
    """Events inside these stretches leave. One that begins or ends in one is trimmed."""
    # With all edges in one rising row, an odd place in it means inside a stretch.
    edges = np.array([edge for where in stretches for edge in (where.start, where.stop)])
    start_place = edges.searchsorted(table.sample, "right")
    starts_inside = start_place % 2 == 1
    lasting = table.end > table.sample
    if not lasting.any():
        return table[~starts_inside]
    end_place = edges.searchsorted(table.end, "left")
    sample = np.where(starts_inside, edges.take(start_place, mode="clip"), table.sample)
    end = np.where(lasting & (end_place % 2 == 1), edges[end_place - 1], table.end)
    kept = np.where(lasting, end > sample, ~starts_inside)
    return replace(table, sample=sample, end=end)[kept]
