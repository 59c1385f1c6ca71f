"""Scans of one channel that need no copy of it. NaN fails every comparison, and so is left out."""

import numpy as np

from pipeline_engine import Floats, kernel


@kernel()
def smallest_step(row: Floats) -> float:
    """The least change between neighbours, other than none: the resolution, if it is coarse."""
    smallest = np.inf
    for i in range(len(row) - 1):
        step = abs(row[i + 1] - row[i])
        smallest = step if 0 < step < smallest else smallest
    return smallest


@kernel()
def steady_samples(row: Floats, tolerance: float, fewest: int) -> int:
    """How many samples lie in stretches of `fewest` or more that vary by `tolerance` at most."""
    total = start = 0
    lowest = highest = row[0]
    for i in range(len(row)):
        value = row[i]
        if value - lowest <= tolerance and highest - value <= tolerance:
            lowest, highest = min(lowest, value), max(highest, value)
        else:
            total += i - start if i - start >= fewest else 0
            start, lowest, highest = i + np.isnan(value), value, value
    return total + (len(row) - start if len(row) - start >= fewest else 0)
