"""Settle what one beat leaves open by the beats around it."""

import numpy as np

from stages.segmentation.waves.decoding import Waves
from stages.segmentation.waves.features import around
from stages.segmentation.waves.states import QRS, WAVES, P

LEAST_SUPPORT = 0.95
SUPPORT_REACH = 20
"""Waves to either side: seven to ten beats."""


def without_stray_p_waves(waves: Waves) -> Waves:
    """Where hardly any beat has a P wave, as in fibrillation, keep only those beyond doubt."""
    is_p, is_beat = (waves["number"] == WAVES.index(state) for state in (P, QRS))
    others = around(waves["chance"] * is_p, SUPPORT_REACH) - waves["chance"]
    usual = others / np.maximum(around(is_beat, SUPPORT_REACH) - 1, 1)
    return waves[~is_p | (waves["chance"] + usual >= LEAST_SUPPORT)]


def with_main_peaks(waves: Waves) -> Waves:
    """Make `peak` the deflection that is the larger in the waves of like shape around.

    Beat by beat, the peak would hop between an R and an S of about one size, and beats that are
    aligned on it would not be aligned.
    """
    from stages.segmentation.waves.path_kernel import usual_leans

    for number in range(len(WAVES)):
        rows = np.flatnonzero(waves["number"] == number)
        dips = rows[usual_leans(waves["lean"][rows]) < 0]
        waves["peak"][dips] = waves["trough"][dips]
    return waves
