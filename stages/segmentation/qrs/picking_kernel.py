"""From scores to beats. Each decision looks only nearby, so cutting a recording changes none."""

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Signal, kernel

Numbers = NDArray[np.float64]

RIVALRY = 15
"""Scores this close, in steps of 10 ms, speak of the same beat."""
SPREAD = 7
"""The odds of one beat may lie this many steps to either side."""
LOWEST_SCORE = -5.0
SEARCH = 11
"""A deflection this many steps from a beat's centre no longer counts."""


@kernel()
def candidates(scores: Signal) -> tuple[Numbers, Numbers]:
    """Around each step that outscores all within RIVALRY: the centre of its odds, their sum."""
    centres = np.zeros(len(scores) // RIVALRY + 1)
    odds, count = np.zeros(len(centres)), 0
    for step, score in enumerate(scores):
        if score > LOWEST_SCORE and _is_highest(scores, step):
            for near in range(max(step - SPREAD, 0), min(step + SPREAD + 1, len(scores))):
                share = np.exp(min(scores[near], np.float32(60)))
                odds[count] += share
                centres[count] += share * np.float64(near)
            count += 1
    return centres[:count] / odds[:count], odds[:count]


@kernel(inline="always")
def _is_highest(scores: Signal, step: int) -> bool:
    for distance in range(1, RIVALRY + 1):
        if step >= distance and scores[step - distance] >= scores[step]:
            return False
        if step + distance < len(scores) and scores[step + distance] > scores[step]:
            return False
    return True


@kernel(fastmath={"reassoc", "contract"})
def deflections(rises: Signal, centres: Numbers, taps: Signal) -> tuple[Numbers, Numbers]:
    """Places and sizes `[up down, beats]` of the filtered lead's extremes near each centre.

    `rises` must go on for SEARCH steps and half the taps around every centre. Where there is no
    extreme, the size is 0 and the place is the centre.
    """
    places, sizes = np.stack((centres, centres)), np.zeros((2, len(centres)))
    wave = np.empty(2 * SEARCH + 1)
    for beat, centre in enumerate(centres):
        first = round(centre) - SEARCH
        for k in range(len(wave)):
            at, total = np.uintp(first + k - (len(taps) - 1) // 2), np.float32(0)
            for tap in range(len(taps)):
                total += taps[tap] * rises[at + np.uintp(tap)]
            wave[k] = total
        for k in range(1, len(wave) - 1):
            before, after = wave[k] - wave[k - 1], wave[k] - wave[k + 1]
            if before * after > 0 or (after == 0 and before != 0):
                side, shift = int(before < 0), (before - after) / (before + after) / 2
                top = wave[k] + (before - after) * shift / 4  # Of the parabola through all three.
                nearness = max(1 - (abs(first + k + shift - centre) / SEARCH) ** 3, 0)
                size = nearness * (-top if side else top)
                if size > sizes[side, beat]:
                    places[side, beat], sizes[side, beat] = first + k + shift, size
    return places, sizes
