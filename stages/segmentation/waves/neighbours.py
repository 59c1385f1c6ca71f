"""Settle what one beat leaves open by the beats around it."""

import numpy as np

from stages.segmentation.waves.decoding import Waves
from stages.segmentation.waves.features import around
from stages.segmentation.waves.states import QRS, WAVES, P

LEAST_SUPPORT = 0.8
"""What the mean chance of a P wave in the beats around must reach, with a fifth of its own."""
CLEAR_CHANCE, FEWEST = 0.9, 0.25
"""If P waves are this likely on the whole, this share of beats will do: the rest are ectopic."""
BEYOND_DOUBT = 0.995
SUPPORT_REACH = 50
"""Waves to either side: about twenty beats."""
CLEAR_LEANS = (0.5, 0.3, 0.5)
"""For P, QRS and T: from this lean on, a wave decides for itself which way it points."""
LEAN_REACH = 24
"""Beats to either side."""


def without_stray_p_waves(waves: Waves) -> Waves:
    """Where many beats lack a P wave, as in fibrillation, keep only those beyond doubt."""
    is_p, is_beat = (waves["number"] == WAVES.index(state) for state in (P, QRS))
    others = around(waves["chance"] * is_p, SUPPORT_REACH) - waves["chance"]
    usual = others / np.maximum(around(is_beat, SUPPORT_REACH) - 1, 1)
    supported = usual + waves["chance"] / 5 >= LEAST_SUPPORT
    clear = (usual >= FEWEST) & (others >= CLEAR_CHANCE * (around(is_p, SUPPORT_REACH) - 1))
    return waves[~is_p | supported | clear | (waves["chance"] >= BEYOND_DOUBT)]


def with_main_peaks(waves: Waves) -> Waves:
    """Make `peak` the larger deflection; where that is not clear, the one of the beats around.

    Otherwise it would hop between an R and an S of about one size, and beats that are aligned on
    it would not be aligned.
    """
    for number, clear in enumerate(CLEAR_LEANS):
        rows = np.flatnonzero(waves["number"] == number)
        lean = waves["lean"][rows]
        usual = around(lean.clip(-clear, clear), LEAN_REACH)
        dips = rows[np.where(np.abs(lean) > clear, lean, usual) < 0]
        waves["peak"][dips] = waves["trough"][dips]
    return waves
