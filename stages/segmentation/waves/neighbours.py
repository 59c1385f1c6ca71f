"""Settle what one beat leaves open by the beats around it."""

import numpy as np

from stages.segmentation.waves.decoding import Waves
from stages.segmentation.waves.features import around
from stages.segmentation.waves.states import QRS, WAVES, P

SUPPORT_AMONG_FEW, SUPPORT_AMONG_MANY = 1.35, 0.95
"""What a P wave's chance and the mean of the beats around must add up to. Among many leads, they
have outvoted most false ones already."""
UNSEEN = 0.6
"""The chance of a P wave in one more beat, which is all that a lone beat has to go by."""
BEYOND_DOUBT = 0.995
SUPPORT_REACH = 50
"""Waves to either side: about twenty beats."""
CLEAR_LEANS = (0.7, 0.3, 0.7)
"""For P, QRS and T: from this lean on, a wave decides for itself which way it points."""
LEAN_REACH = 24
"""Beats to either side."""


def without_stray_p_waves(waves: Waves, few: bool) -> Waves:
    """Where many beats lack a P wave, as in fibrillation, keep only those beyond doubt."""
    is_p, is_beat = (waves["number"] == WAVES.index(state) for state in (P, QRS))
    others = around(waves["chance"] * is_p, SUPPORT_REACH) - waves["chance"]
    usual = (others + UNSEEN) / np.maximum(around(is_beat, SUPPORT_REACH), 1)
    supported = usual + waves["chance"] >= (SUPPORT_AMONG_FEW if few else SUPPORT_AMONG_MANY)
    return waves[~is_p | supported | (waves["chance"] >= BEYOND_DOUBT)]


def with_main_peaks(waves: Waves) -> Waves:
    """Make `peak` the larger deflection; where that is not clear, the one of the beats around.

    Otherwise it would hop between an R and an S of about one size, and beats that are aligned on
    it would not be aligned.
    """
    number, lean = waves["number"], waves["lean"]
    dips = np.empty(len(waves), bool)
    for kind, clear in enumerate(CLEAR_LEANS):
        own = lean[rows := number == kind]
        usual = around(np.minimum(np.maximum(own, -clear), clear), LEAN_REACH)
        dips[rows] = np.where(np.abs(own) > clear, own, usual) < 0
    waves["peak"] = np.where(dips, waves["trough"], waves["peak"])
    return waves
