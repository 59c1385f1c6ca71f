"""From the probabilities of the states to the waves of one lead."""

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Signal
from stages.segmentation.waves.features import RATE, Trace
from stages.segmentation.waves.states import COSTS, QRS, STATES, WAVES, T

SHORTEST_WAVE_S = 0.024
LEAST_CHANCE = 0.3

WAVE = np.dtype(
    [
        ("number", np.int64),
        ("onset", np.float64),
        ("peak", np.float64),
        ("offset", np.float64),
        ("chance", np.float64),
        ("trough", np.float64),
        ("lean", np.float64),
    ]
)
"""Places are in steps. `lean` runs from -1, for a wave that only dips, to 1."""
Waves = NDArray[np.void]

_NUMBERS = np.array([WAVES.index(state) if state in WAVES else -1 for state in range(STATES)])
_TINY = np.finfo(float).tiny


def waves_of(trace: Trace, chances: Signal, for_bounds: Signal) -> Waves:
    """`chances` tell which waves there are, and `for_bounds` where they start and end."""
    from stages.segmentation.waves.path_kernel import cheapest_path, expected_bounds, wave_runs
    from stages.segmentation.waves.peak_kernel import extremes

    # Where nothing was recorded any state may be, so that the path can resume in any.
    path = cheapest_path(-np.log(np.maximum(chances, 1e-6)) * trace.live, COSTS)
    (states, starts, ends), chance, whole = wave_runs(path, chances, trace.live)
    sharp = np.square(for_bounds)  # Or faint tails would widen a flat wave.
    sharp *= trace.live / sharp.sum(axis=0)
    onsets, offsets = expected_bounds(sharp, states, starts, ends)
    places, (up, down) = extremes(trace.smooth, onsets, offsets, states == QRS)

    waves = np.empty(len(starts), WAVE)
    waves["number"], waves["chance"] = _NUMBERS[states], chance
    waves["onset"], waves["offset"] = onsets, offsets
    waves["peak"], waves["trough"] = places
    waves["lean"] = (up - down) / np.maximum(up + down, _TINY)
    clear = (offsets - onsets >= SHORTEST_WAVE_S * RATE) & (chance >= LEAST_CHANCE)
    # The path may pass through a QRS that is not there, only to reach a T wave.
    clear[1:] &= clear[:-1] | ~whole[:-1] | (states[1:] != T)
    return waves[whole & clear]
