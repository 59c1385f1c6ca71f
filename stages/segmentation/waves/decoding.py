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


def waves_of(trace: Trace, chances: Signal, for_bounds: Signal) -> Waves:
    """`chances` tell which waves there are, and `for_bounds` where they start and end."""
    from stages.segmentation.waves.path_kernel import cheapest_path, expected_bounds
    from stages.segmentation.waves.peak_kernel import extremes

    # Where nothing was recorded any state may be, so that the path can resume in any.
    path = cheapest_path(-np.log(np.maximum(chances, 1e-6)) * trace.live, COSTS)
    changes = np.flatnonzero(np.diff(path, prepend=-1, append=-1))
    is_wave = _NUMBERS[path[changes[:-1]]] >= 0
    starts, ends = changes[:-1][is_wave], changes[1:][is_wave]

    waves = np.empty(len(starts), WAVE)
    waves["number"] = _NUMBERS[path[starts]]
    along_path = chances[path, np.arange(len(path))]
    waves["chance"] = np.maximum.reduceat(along_path, changes[:-1])[is_wave]
    sharp = np.square(for_bounds)  # Or faint tails would widen a flat wave.
    sharp *= trace.live / sharp.sum(axis=0)
    onsets, offsets = expected_bounds(sharp, path[starts], starts, ends)
    meeting = (offsets[:-1] + onsets[1:]) / 2
    offsets[:-1], onsets[1:] = np.minimum(offsets[:-1], meeting), np.maximum(onsets[1:], meeting)
    places, (up, down) = extremes(trace.smooth, onsets, offsets, path[starts] == QRS)
    waves["onset"], waves["offset"] = onsets, offsets
    waves["peak"], waves["trough"] = places
    waves["lean"] = (up - down) / np.maximum(up + down, np.finfo(float).tiny)

    dead_before = np.cumsum(np.concatenate([[False, True], ~trace.live, [True]]))
    whole = dead_before[starts] == dead_before[ends + 2]
    clear = (offsets - onsets >= SHORTEST_WAVE_S * RATE) & (waves["chance"] >= LEAST_CHANCE)
    # The path may pass through a QRS that is not there, only to reach a T wave.
    clear[1:] &= clear[:-1] | ~whole[:-1] | (path[starts[1:]] != T)
    return waves[whole & clear]
