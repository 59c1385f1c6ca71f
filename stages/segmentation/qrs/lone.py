"""A second opinion for a steady train of bare deflections, as from a signal generator.

With no T wave and nothing larger in sight, the network takes those for P waves, or for spikes.
"""

from dataclasses import replace

import numpy as np

from pipeline_engine import Floats, Signal
from stages.segmentation.qrs.beats import Beats, find_beats
from stages.segmentation.qrs.model import unjudged

LEAST_CALM = 0.6
SHORTEST_INTERVAL_S, LONGEST_INTERVAL_S = 0.25, 3.0


def lone_deflections(lead: Floats, fs: float, found: Beats) -> Beats | None:
    """They, all doubtful, if they come steadily on a calm line and `found` lacks some of them."""
    if found.calm < LEAST_CALM:
        return None
    lone = find_beats(lead, fs, _Steepness())
    if len(lone.samples) <= max(len(found.samples), 2):
        return None
    intervals = np.diff(lone.samples) / fs
    usual = np.median(intervals)
    steady = np.mean(np.abs(intervals / usual - 1) < 0.3) >= 0.8
    if steady and SHORTEST_INTERVAL_S <= usual <= LONGEST_INTERVAL_S:
        return replace(lone, chance=np.full_like(lone.chance, 0.5))
    return None


class _Steepness:
    """A model that favours whatever is half as steep as the steepest nearby."""

    def scores(self, rises: Signal) -> Signal:
        return (12 * (np.abs(rises) - 0.55)).astype(np.float32)

    def verdicts(self, features: Signal) -> Signal:
        return unjudged(features)
