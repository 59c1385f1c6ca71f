"""A second opinion for a steady train of bare deflections, as from a signal generator.

With no T wave and nothing larger in sight, the network takes those for P waves, or for spikes.
"""

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Floats, Signal
from stages.segmentation.qrs.beats import Beats, find_beats

LEAST_CALM = 0.6
SHORTEST_INTERVAL_S, LONGEST_INTERVAL_S = 0.25, 3.0


def lone_deflections(lead: Floats, fs: float, found: Beats) -> NDArray[np.int64] | None:
    """Their samples, if they come steadily on a calm line and `found` lacks some of them."""
    if found.calm < LEAST_CALM:
        return None
    samples = find_beats(lead, fs, _steepness).samples
    if len(samples) <= max(len(found.samples), 2):
        return None
    intervals = np.diff(samples) / fs
    usual = np.median(intervals)
    steady = np.mean(np.abs(intervals / usual - 1) < 0.3) >= 0.8
    return samples if steady and SHORTEST_INTERVAL_S <= usual <= LONGEST_INTERVAL_S else None


def _steepness(rises: Signal) -> Signal:
    """Scores that favour whatever is half as steep as the steepest nearby."""
    return (12 * (np.abs(rises) - 0.55)).astype(np.float32)
