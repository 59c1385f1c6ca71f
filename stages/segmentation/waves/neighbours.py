"""Settle what one beat leaves open by the beats around it."""

import numpy as np

from stages.segmentation.waves.decoding import Waves
from stages.segmentation.waves.features import around
from stages.segmentation.waves.states import QRS, WAVES, P

LEAST_SUPPORT = 0.95
SUPPORT_REACH = 20
"""Waves to either side: seven to ten beats."""
CLEAR_LEANS = (0.5, 0.3, 0.5)
"""For P, QRS and T: from this lean on, a wave decides for itself which way it points."""
LEAN_REACH = 24
"""Beats to either side."""


def without_stray_p_waves(waves: Waves) -> Waves:
    """Where hardly any beat has a P wave, as in fibrillation, keep only those beyond doubt."""
    is_p, is_beat = (waves["number"] == WAVES.index(state) for state in (P, QRS))
    others = around(waves["chance"] * is_p, SUPPORT_REACH) - waves["chance"]
    usual = others / np.maximum(around(is_beat, SUPPORT_REACH) - 1, 1)
    return waves[~is_p | (waves["chance"] + usual >= LEAST_SUPPORT)]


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
