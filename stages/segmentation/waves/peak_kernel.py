"""Where each wave is highest and deepest."""

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import kernel

Doubles = NDArray[np.float64]

POINTS = 64
"""Spread over each wave, so that its peak does not depend on where the steps happen to fall."""
SUMMIT = 0.6
"""The share of its height above which a deflection counts towards its peak."""


@kernel()
def extremes(
    smooth: Doubles, onsets: Doubles, offsets: Doubles, spiky: NDArray[np.bool_]
) -> Doubles:
    """`[place or height, up or down, waves]` of what lies farthest from each wave's chord.

    The place is the middle of the summits, which noise moves less than the highest point. Of a
    `spiky` wave only the highest summit counts.
    """
    result = np.zeros((2, 2, len(onsets)))
    heights = np.empty(POINTS)
    for i, onset in enumerate(onsets):
        stride = (offsets[i] - onset) / (POINTS - 1)
        for point in range(POINTS):
            heights[point] = _between(smooth, onset + stride * point)
        base, rise = heights[0], (heights[-1] - heights[0]) / (POINTS - 1)
        for point in range(POINTS):
            heights[point] -= base + rise * point
        heights[-1] = 0.0  # Or a rounding error could pass for a deflection.
        for side in range(2):
            result[0, side, i] = onset + stride * _summit(heights, spiky[i])
            result[1, side, i] = heights.max()
            for point in range(POINTS):
                heights[point] = -heights[point]
    return result


@kernel()
def _between(values: Doubles, place: float) -> float:
    """Cubic interpolation (Catmull-Rom), with the end values held."""
    last = len(values) - 1
    step = min(max(int(place), 0), last)
    a, b = values[max(step - 1, 0)], values[step]
    c, d = values[min(step + 1, last)], values[min(step + 2, last)]
    t = min(max(place - step, 0.0), 1.0)
    return b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))


@kernel()
def _summit(heights: Doubles, only_highest: bool) -> float:
    highest = int(np.argmax(heights))
    top = heights[highest]
    if top <= 0:
        return (POINTS - 1) / 2
    mass, moment = 0.0, 0.0
    for point, height in enumerate(heights):
        if height > SUMMIT * top:
            weight = (height / top - SUMMIT) ** 2
            mass, moment = mass + weight, moment + weight * point
        elif only_highest:
            if point > highest:
                break
            mass, moment = 0.0, 0.0
    return moment / mass
