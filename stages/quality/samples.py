"""Faults that show in the values themselves: a line that does not move, and one that is cut off.

A coarse converter repeats values too, between beats and on every peak. Both measures therefore
judge by the channel's own resolution.
"""

import numpy as np

from pipeline_engine import Floats, runs

# With this many levels in its range, a living signal never rests on one for long. With fewer, it
# may for the whole pause between two beats.
_FINE_LEVELS = 200
_STILL_S, _FLICKERING_S = 0.8, 2.0
_FEWEST_FLAT = 8
# What a filter or rounding leaves of a flat line, as a share of the range.
_RESIDUE = 1e-5
# The top level of a round peak holds at most 2.4 times the samples of the next. A rail holds more.
_PILE_UP = 2.5
# Nor does a round peak stay level for this long, and then drop by this many flickers on both sides.
_SHEER_SAMPLES, _SHEER_DROP = 5, 2.5
# Some recorders fill up the last moment of a strip with one value.
_PADDING_S = 0.25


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
    flat = steady_samples(row, flicker, max(_FEWEST_FLAT, min(round(_FLICKERING_S * fs), len(row))))
    if fine:
        still = steady_samples(row, _RESIDUE * span, max(_FEWEST_FLAT, round(_STILL_S * fs)))
        flat = max(flat, still)
    on_rails = _on_rail(row, lowest, flicker, fs), _on_rail(row, highest, -flicker, fs)
    # A coarse signal whose waves all point one way rests on its lowest or highest level.
    return flat, sum(count for count in on_rails if fine or count < known / 4)


def _on_rail(row: Floats, rail: float, inwards: float, fs: float) -> int:
    """The samples at an extreme, if they were cut off there. `inwards` reaches the next level."""
    touching = row == rail
    count = int(np.count_nonzero(touching))
    if count < 3:
        return 0
    starts, ends = runs(touching)
    lengths = ends - starts
    repeats_exactly = lengths.min() == lengths.max() <= 2  # Such as a sampled sine.
    padding = len(starts) == 1 and (touching[0] or touching[-1]) and count < _PADDING_S * fs
    if repeats_exactly or padding:
        return 0
    drops = (row.take([starts - 1, ends], mode="clip") - rail) / inwards
    if ((lengths >= _SHEER_SAMPLES) & (drops.min(axis=0) > _SHEER_DROP)).any():
        return count
    near = np.count_nonzero(row <= rail + inwards if inwards > 0 else row >= rail + inwards)
    # A signal runs into a rail, whereas it creeps onto a level at which it merely rests.
    return count if count > _PILE_UP * (near - count) and (drops > 1).mean() > 0.25 else 0
