"""Where events and gaps go when time is warped, or a stretch is overwritten."""

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.events import Events
from pipeline_engine.gaps import runs

Moments = NDArray[np.float64]


def warped_events(table: Events, old: Moments, new: Moments, length: int) -> Events:
    """The events after samples `old` have moved to `new`. Those pushed over an end leave."""
    if old[0] > 0 or old[-1] < length - 1:
        first = max(int(np.ceil(old[0])), 0)
        table = table.cut(first, int(old[-1]) + 1).shifted(first)
    return table.moved(lambda samples: np.interp(samples, old, new, right=length), length)


def warped_gaps(missing: NDArray[np.bool_], old: Moments, new: Moments) -> NDArray[np.bool_]:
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
    rest = table[kept]
    return Events.of(
        sample[kept],
        rest.type,
        end=end[kept],
        number=rest.number,
        channel=rest.channel,
        note=rest.note,
    )
