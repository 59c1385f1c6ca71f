"""How long each state lasts at each tempo, and the likeliest states given that."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Signal, runs
from stages.segmentation.hsmm.states import heart_state
from stages.segmentation.sounds.features import FRAME_RATE

Table = NDArray[np.float64]

CYCLES_S = np.geomspace(60 / 225, 60 / 29, 20)
SYSTOLE_FACTORS = np.array([0.78, 0.89, 1.0, 1.12, 1.26, 1.45])
LONGEST_S = np.array([0.26, 0.66, 0.24, 2.4])
EVIDENCE = 0.25
"""The weight of a frame's score. Neighbouring frames say much the same, so it is below 1."""
PAUSE = -8.0
"""The log chance that the heart stops, or starts, being heard."""
FAINT = -1.0
"""Added to each frame without a heart, so that a faint one is followed and not given up."""
GUESSED = 0.15
"""A run of beats whose mean chance is no higher than this is dropped again."""
IRREGULAR = 0.05
"""The share of diastoles that do not keep the tempo, as around an early beat."""
DOUBT = 1e-3
"""Added to every chance, so that one frame cannot rule out a path."""
TYPICAL = 1.5
"""About what a usual duration costs. A whole state gets it back, or fewer beats would win."""


def usual_systole_s(cycle_s: Table) -> Table:
    """From the middle of S1 to that of S2. It shortens with the cycle, but is never over half."""
    return np.minimum(0.49 * cycle_s, 0.335 * cycle_s**0.45)


def likeliest_states(chances: Signal, present: NDArray[np.bool_]) -> NDArray[np.int8]:
    """The `heart_state` of each frame, from chances `[unknown S1 SYS S2 DIA, frames]`.

    Frames that are not `present` favour no state.
    """
    from stages.segmentation.sounds.tempo_kernel import NO_HEART, best_path

    scores = EVIDENCE * np.log(np.roll(chances, -1, axis=0).T + DOUBT, dtype=np.float64)
    scores[:, NO_HEART] += FAINT
    sums = np.pad(scores * present[:, None], ((1, 0), (0, 0))).cumsum(axis=0)
    path = (best_path(np.ascontiguousarray(sums), *_tempos(), PAUSE) + 1) % len(heart_state)
    chance = chances[path, np.arange(len(path))]
    for start, end in zip(*runs(path != heart_state.unknown), strict=True):
        if np.sum(chance[start:end] - GUESSED, where=present[start:end]) <= 0:
            path[start:end] = heart_state.unknown
    return path


@cache
def _tempos() -> tuple[Table, Table, NDArray[np.int64], Table, Table]:
    """The tables of `best_path`. A tempo is a length of the cycle with one of systole."""
    cycle, factor = (grid.ravel() for grid in np.meshgrid(CYCLES_S, SYSTOLE_FACTORS))
    systole = factor * usual_systole_s(cycle)
    s1 = np.minimum(0.125, 0.2 * cycle)
    s2 = 0.85 * s1
    sound = (s1 + s2) / 2
    diastole = np.maximum(cycle - systole - sound, 0.04)

    longest = np.rint(LONGEST_S * FRAME_RATE).astype(np.int64)
    frames = np.arange(longest.max() + 1)[:, None]

    def lasting(state: int, mean_s: Table, sd_s: Table | float) -> Table:
        odds = np.exp(-0.5 * np.square((frames / FRAME_RATE - mean_s) / sd_s)) + 1e-9
        odds *= (frames >= 2) & (frames <= longest[state])
        return odds / odds.sum(axis=0)

    whole = np.array(
        [
            lasting(0, s1, 0.022),
            lasting(1, systole - sound, 0.012 + 0.015 * systole),
            lasting(2, s2, 0.022),
            (1 - IRREGULAR) * lasting(3, diastole, 0.08 * diastole + 0.015)
            + IRREGULAR * lasting(3, diastole, 0.6 * diastole),
        ]
    )
    at_least = whole[:, ::-1].cumsum(axis=1)[:, ::-1]
    cut = at_least / at_least.sum(axis=1, keepdims=True)

    prior = -0.5 * np.square(np.log(factor) / 0.12) - 0.5 * np.square(np.log(cycle / 0.7) / 0.6)
    change = prior / 4 - sum(
        np.abs(np.log(length[:, None] / length)) / step
        for length, step in ((cycle, 0.05), (systole, 0.03))
    )
    change -= np.log(np.exp(change).sum(axis=1, keepdims=True))
    with np.errstate(divide="ignore"):
        return np.log(whole) + TYPICAL, np.log(cut), longest, prior - prior.max(), change
