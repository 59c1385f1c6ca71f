"""Put each beat on its main deflection: the largest swing of the band-passed lead."""

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Signal
from stages.segmentation.qrs.slopes import RATE

Numbers = NDArray[np.float64]

FINE_S, COARSE_S = 0.008, 0.055
"""The band-pass is the difference of two Gaussians with these deviations."""
REACH = 16
CLEAR_LEAN = 0.15
NEIGHBOURS = 32


def swings(rises: Signal, centres: Numbers) -> tuple[Numbers, Numbers]:
    """The steps `[2, beats]` of each beat's swings up and down, in order of time, and its lean.

    That runs from 1, where the first is all there is, to -1.
    """
    from stages.segmentation.qrs.picking_kernel import SEARCH, deflections

    time = np.arange(-REACH, REACH + 1) / RATE
    fine, coarse = (np.exp(-0.5 * (time / width) ** 2) for width in (FINE_S, COARSE_S))
    # Summed, the filter takes slopes instead of levels. The sum of all is 0, and is left out.
    taps = np.cumsum((fine / fine.sum() - coarse / coarse.sum())[::-1])[-2::-1].astype(np.float32)
    margin = SEARCH + REACH + 1
    places, (up, down) = deflections(np.pad(rises, margin), centres + margin, taps)
    lean = (
        np.sign(places[1] - places[0]) * (up - down) / np.maximum(up + down, np.finfo(float).tiny)
    )
    return np.array([np.minimum(*places), np.maximum(*places)]) - margin, lean


def main_deflections(places: Numbers, lean: Numbers) -> Numbers:
    """The larger swing of each beat. Where both are about as large, the beats around decide.

    Otherwise the mark would hop between R and S, which shows as a change of heart rate.
    """
    if not len(lean):
        return lean
    votes = np.where(np.abs(lean) < 2 * CLEAR_LEAN, lean, 0)
    around = np.convolve(votes, np.hanning(2 * NEIGHBOURS + 1))[NEIGHBOURS:-NEIGHBOURS]
    first_wins = np.where(np.abs(lean) < CLEAR_LEAN, around, lean) > 0
    return np.where(first_wins, places[0], places[1])
