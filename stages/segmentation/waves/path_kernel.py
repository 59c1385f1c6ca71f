"""From the probabilities of the states to waves."""

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Signal, kernel
from stages.segmentation.waves.states import QRS, STATES, P, T

DOUBT_STEPS = 20
"""How far beyond a wave its probability still moves a boundary."""


@kernel()
def cheapest_path(surprise: Signal, costs: NDArray[np.float64]) -> NDArray[np.int8]:
    """The states with the least sum of `surprise[state, step]` and `costs[from, to]` (Viterbi)."""
    steps = surprise.shape[1]
    came_from = np.zeros((steps, STATES), np.int8)
    totals, previous = np.zeros(STATES), np.zeros(STATES)
    for step in range(steps):
        for old in range(STATES):
            previous[old] = totals[old]
        for new in range(STATES):  # A constant, so that the loops are unrolled.
            best, source = previous[new], new
            for old in range(STATES):
                total = previous[old] + costs[old, new]
                source = old if total < best else source
                best = min(total, best)
            totals[new], came_from[step, new] = best + surprise[new, step], source
    path = np.empty(steps, np.int8)
    state = np.argmin(totals)
    for step in range(steps - 1, -1, -1):
        path[step] = state
        state = came_from[step, state]
    return path


@kernel()
def wave_runs(
    path: NDArray[np.int8], chances: Signal, live: NDArray[np.bool_]
) -> tuple[NDArray[np.intp], NDArray[np.float64], NDArray[np.bool_]]:
    """The waves on a path: `[state or start or end, waves]`, their highest chances, and which are
    whole, with a live step to either side.
    """
    spans, highest = np.empty((3, len(path)), np.intp), np.empty(len(path))
    whole, count, start = np.empty(len(path), np.bool_), 0, 0
    for end in range(1, len(path) + 1):
        state = path[start]
        if end < len(path) and path[end] == state:
            continue
        if state in (P, QRS, T):
            spans[0, count], spans[1, count], spans[2, count] = state, start, end
            highest[count] = chances[state, start:end].max()
            whole[count] = start > 0 and end < len(path) and live[start - 1 : end + 1].all()
            count += 1
        start = end
    return spans[:, :count].copy(), highest[:count], whole[:count]


@kernel()
def expected_bounds(
    chances: Signal, states: NDArray[np.intp], starts: NDArray[np.intp], ends: NDArray[np.intp]
) -> NDArray[np.float64]:
    """Onsets and offsets, `[2, waves]`, of the waves that a path found.

    From its surest step, a wave reaches as far as its probability adds up to. That is the mean
    of where the boundary may be, which errs less than the likeliest place.
    """
    result = np.empty((2, len(states)))
    for i, state in enumerate(states):
        chance = chances[state]
        surest = starts[i] + np.argmax(chance[starts[i] : ends[i]])
        first = max(starts[i] - DOUBT_STEPS, 0)
        last = min(ends[i] + DOUBT_STEPS, len(chance))
        if i > 0:
            first = max(first, (starts[i - 1] + ends[i - 1]) // 2)
        if i + 1 < len(states):
            last = min(last, (starts[i + 1] + ends[i + 1]) // 2)
        top, before, after = max(chance[surest], 1e-9), 0.0, 0.0
        for step in range(first, surest):
            before += min(chance[step] / top, 1.0)
        for step in range(surest + 1, last):
            after += min(chance[step] / top, 1.0)
        result[0, i], result[1, i] = surest - 0.5 - before, surest + 0.5 + after
        if i > 0 and result[0, i] < result[1, i - 1]:  # Waves that would overlap meet halfway.
            result[0, i] = result[1, i - 1] = (result[0, i] + result[1, i - 1]) / 2
    return result
