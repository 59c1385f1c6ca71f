"""Tell why a stretch has no beats: the heart pauses, the lead is dead, or it cannot be read."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Floats, runs
from stages.segmentation.qrs.slopes import BLOCK, RATE

Stretches = NDArray[Any]
"""`[stretches, start or end]`, in order and apart."""

BLOCK_S = BLOCK / RATE
SHORTEST_S = 2.5
"""Less time without a beat needs no explanation."""
SHORTEST_DEAD_S = 2.0
AFTER_BEAT_S, BEFORE_BEAT_S = 0.3, 0.15
"""So much around a beat still belongs to it."""
QUIET = 0.4
"""In a pause, most slopes stay below this share of those of the beats around."""
NEIGHBOURS = 8
ISLAND_S = 2.0
"""Beats that go on for less, between two unreadable stretches, are chance likenesses."""


def unreadable_stretches(
    beats: Floats, steepest: Floats, rejected: Floats, lost: Floats, heights: Floats
) -> tuple[Stretches, Stretches]:
    """The unreadable and the dead stretches. All times are in seconds.

    `steepest` is each beat's slope and `heights` each block's. `lost` is, for each rejected
    candidate, the chance that it lies in fibrillation or in a signal without a heart.
    """
    end = len(heights) * BLOCK_S
    dead = np.column_stack(runs(heights == 0)) * BLOCK_S
    dead = dead[dead[:, 1] - dead[:, 0] >= min(SHORTEST_DEAD_S, end)]
    starts, stops = np.append(0, beats + AFTER_BEAT_S), np.append(beats - BEFORE_BEAT_S, end)
    shortest = min(SHORTEST_S - AFTER_BEAT_S - BEFORE_BEAT_S, end)
    found = []
    for i in np.flatnonzero(stops - starts >= shortest).tolist():
        moving = heights[int(starts[i] / BLOCK_S) + 1 : int(stops[i] / BLOCK_S)]
        moving = moving[moving > 0]
        if len(moving) * BLOCK_S < shortest - 2 * BLOCK_S or not len(moving):
            continue
        around = steepest[max(i - NEIGHBOURS, 0) : i + NEIGHBOURS]
        verdicts = lost[slice(*rejected.searchsorted([starts[i], stops[i]]))]
        loud = not len(around) or np.median(moving) > QUIET * np.median(around)
        if loud or (verdicts.sum() > 2 and verdicts.mean() > 0.5):
            found.append((starts[i], stops[i]))
    return without(joined(np.reshape(found, (-1, 2)), ISLAND_S), dead), dead


def joined(stretches: Stretches, reach: float = 0) -> Stretches:
    """Stretches in any order, with those made one that overlap or lie within `reach`."""
    if not len(stretches):
        return stretches
    starts, ends = np.sort(stretches, axis=0).T
    apart = starts[1:] > ends[:-1] + reach
    return np.column_stack([starts[np.append(True, apart)], ends[np.append(apart, True)]])


def without(stretches: Stretches, others: Stretches) -> Stretches:
    """What the others leave of the stretches."""
    edges = np.union1d(stretches, others)
    left = inside(stretches, edges[:-1]) & ~inside(others, edges[:-1])
    return joined(np.column_stack([edges[:-1], edges[1:]])[left])


def inside(stretches: Stretches, places: NDArray[Any]) -> NDArray[np.bool_]:
    """Which of the places lie in one of the stretches."""
    return np.asarray(stretches.ravel().searchsorted(places, "right") % 2 == 1)
