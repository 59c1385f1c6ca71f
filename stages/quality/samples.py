"""Faults that show in the values themselves: a line that does not move, and one that is cut off.

A coarse converter repeats values too, between beats and on every peak. Both measures therefore
judge by the channel's own resolution.
"""

import numpy as np

from pipeline_engine.gaps import Floats, runs

# With this many levels in its range, a living signal never rests on one for long. With fewer, it
# may for the whole pause between two beats.
_FINE_LEVELS = 200
_FLAT_S_IF_FINE, _FLAT_S_IF_COARSE = 0.5, 2.0
# What a filter or rounding leaves of a flat line, as a share of the range.
_RESIDUE = 1e-5
# A rail holds several times the samples of the band just inside it, which a round peak does not.
_BAND, _PILE_UP = 0.005, 3


def flat_and_clipped(row: Floats, known: int, fs: float) -> tuple[int, int]:
    """How many of a channel's `known` samples are flat, and how many are clipped."""
    from stages.quality.samples_kernel import smallest_step, steady_samples

    lowest, highest = np.fmin.reduce(row), np.fmax.reduce(row)
    if not lowest < highest:
        return known, 0
    span = float(highest) - float(lowest)
    step = min(smallest_step(row), span)
    fine = span > _FINE_LEVELS * step
    # A dead input still flickers by one step. Half a step more allows for rounding.
    flicker = max(1.5 * step, _RESIDUE * span)
    flickering = steady_samples(row, flicker, max(2, round(_FLAT_S_IF_COARSE * fs)))
    if known < _FLAT_S_IF_COARSE * fs and span <= flicker:
        flickering = known
    still = steady_samples(row, _RESIDUE * span, max(2, round(_FLAT_S_IF_FINE * fs))) * fine
    band = max(1.5 * step, _BAND * span)
    clipped = 0
    for rail, inside in ((lowest, row <= lowest + band), (highest, row >= highest - band)):
        count = _on_rail(row, rail, int(np.count_nonzero(inside)))
        # A coarse signal whose waves all point one way rests on its lowest or highest level.
        clipped += count if fine or count < known / 4 else 0
    return max(flickering, still), clipped


def _on_rail(row: Floats, rail: float, in_band: int) -> int:
    touching = row == rail
    count = int(np.count_nonzero(touching))
    if count < 3 or count <= _PILE_UP * (in_band - count):
        return 0
    # A signal that repeats exactly also meets its extreme often, for always one or two samples.
    starts, ends = runs(touching)
    lengths = ends - starts
    return count if lengths.max() > 2 or lengths.min() < lengths.max() else 0
