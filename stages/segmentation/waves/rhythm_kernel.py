"""How even the beats of a lead are, as its QRS complexes show."""

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Signal, kernel

REACH = 12
"""Beats to either side."""
FEWEST = 3
"""Changes of the interval that make a rhythm."""
REFRACTORY = 25
"""In steps."""


@kernel()
def beat_onsets(qrs: Signal) -> NDArray[np.intp]:
    """The steps at which the chance of a QRS rises above a half."""
    onsets, count = np.empty(len(qrs) // REFRACTORY + 1, np.intp), 0
    for step in range(1, len(qrs)):
        rises = qrs[step - 1] <= 0.5 < qrs[step]
        if rises and (count == 0 or step - onsets[count - 1] >= REFRACTORY):
            onsets[count] = step
            count += 1
    return onsets[:count]


@kernel()
def unevenness(onsets: NDArray[np.intp]) -> NDArray[np.float64]:
    """For each beat, the median share by which the intervals around it change; NaN of too few.

    An interval is held against the nearer of the two before it, so that bigeminy counts as even.
    """
    changes = np.empty(max(len(onsets) - 3, 0))
    for i in range(len(changes)):
        now = onsets[i + 3] - onsets[i + 2]
        last, before = onsets[i + 2] - onsets[i + 1], onsets[i + 1] - onsets[i]
        changes[i] = min(abs(now - last), abs(now - before)) / now
    result = np.full(len(onsets), np.nan)
    for i in range(len(onsets) if len(changes) >= FEWEST else 0):
        near = changes[max(i - 2 - REACH, 0) : i + REACH]
        # Counting is quicker than sorting for so few, and far quicker to compile.
        result[i] = np.inf
        for value in near:
            below = 0
            for other in near:
                below += other <= value
            if 2 * below >= len(near):
                result[i] = min(result[i], value)
    return result
