"""From scores to beats. Each decision looks only nearby, so cutting a recording changes none."""

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.kernels import kernel
from pipeline_engine.recording import Signal

REFRACTORY = 18
"""No two beats are this close, in steps of 10 ms."""
SPREAD = 7
"""The odds of one beat may lie this many steps to either side."""
LOWEST_SCORE = -5.0
TURN_REACH = 2


@kernel()
def candidates(scores: Signal) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The steps that outscore all within REFRACTORY, and the odds of a beat around each."""
    steps = np.empty(len(scores) // REFRACTORY + 1, np.int64)
    odds, count = np.zeros(len(steps)), 0
    for step, score in enumerate(scores):
        if score > LOWEST_SCORE and _is_highest(scores, step):
            for near in scores[max(step - SPREAD, 0) : step + SPREAD + 1]:
                odds[count] += np.exp(min(near, np.float32(30)))
            steps[count] = step
            count += 1
    return steps[:count], odds[:count]


@kernel(inline="always")
def _is_highest(scores: Signal, step: int) -> bool:
    for distance in range(1, REFRACTORY + 1):
        if step >= distance and scores[step - distance] >= scores[step]:
            return False
        if step + distance < len(scores) and scores[step + distance] > scores[step]:
            return False
    return True


@kernel()
def to_turning_points(rises: Signal, steps: NDArray[np.int64]) -> NDArray[np.float64]:
    """How far from each step the nearest peak or trough is; 0 if there is none close by."""
    shifts = np.zeros(len(steps))
    for i, step in enumerate(steps):
        nearest = np.inf
        for at in range(max(step - TURN_REACH, 0), min(step + TURN_REACH + 1, len(rises) - 1)):
            before, after = rises[at], rises[at + 1]
            if before * after < 0:
                shift = at - step - 0.5 + before / (before - after)
                if abs(shift) < nearest:
                    nearest, shifts[i] = abs(shift), shift
    return shifts
