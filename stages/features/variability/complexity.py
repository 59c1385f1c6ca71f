"""Sample entropy, and detrended fluctuation analysis."""

import math

import numpy as np

from stages.common.items import Integers
from stages.features.beats import Doubles, Flags

FEWEST_TEMPLATES = 20
MOST_LEVELS = 4096
"""Of different intervals, whose square is the size of the counting tree. Two seconds at 2 kHz."""
SHORT_BOXES, LONG_BOXES = range(4, 12), range(12, 65)
"""In beats."""


def sample_entropy(steps: Integers, follows: Flags, tolerance: float) -> float:
    """With m = 2, of intervals in samples. `follows` says which come right after the one before."""
    from stages.features.variability.complexity_kernel import matches

    firsts = np.flatnonzero(follows[1:] & follows[:-1])
    if len(firsts) < FEWEST_TEMPLATES or not tolerance > 0:
        return np.nan
    while len(levels := np.unique(steps)) > MOST_LEVELS:
        steps, tolerance = steps // 2, tolerance / 2
    ranks = levels.searchsorted(steps)
    firsts = firsts[np.argsort(ranks[firsts])]
    reach = (
        levels.searchsorted(levels - tolerance),
        levels.searchsorted(levels + tolerance, "right"),
    )
    of_two, of_three = matches(ranks, firsts, *reach)
    return math.log(of_two / of_three) if of_three else np.nan


def fluctuation_slopes(nn: Doubles) -> dict[str, float]:
    """Of the intervals end to end. The long boxes go up to a tenth of them."""
    from stages.features.variability.complexity_kernel import fluctuation

    def slope(boxes: range) -> float:
        if len(boxes) < 4 or len(nn) < 4 * boxes[-1] or not np.ptp(nn):
            return np.nan
        profile = np.cumsum(nn - nn.mean())
        sizes, logs = np.log(boxes), np.log([fluctuation(profile, box) for box in boxes])
        sizes -= sizes.mean()
        return float(sizes @ logs / (sizes @ sizes))

    long = range(LONG_BOXES.start, min(LONG_BOXES.stop, (len(nn) + 1) // 10 + 1))
    return {"dfa_alpha1": slope(SHORT_BOXES), "dfa_alpha2": slope(long)}
