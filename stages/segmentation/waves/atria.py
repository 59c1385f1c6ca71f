"""Tell faint P waves from noise and from the ripple of fibrillation, which look alike in one beat.

The network sees three beats or so. Over twenty, a P wave stays in the average while the others
cancel; and an even rhythm comes from the sinus node, as a rule.
"""

import numpy as np

from pipeline_engine import Floats, Signal
from stages.segmentation.waves.states import PQ, QRS, P

EVEN, UNEVEN = 0.025, 0.06
"""Shares by which the interval changes from beat to beat."""
FOR_EVEN, FOR_UNEVEN, FOR_ODD = 18.0, 0.35, 0.1
"""What the odds of a P wave, and of the segment after it, are multiplied by: in an even rhythm, in
an uneven one, and in a beat that does not begin as those around it do."""
BEFORE_QRS = 6
"""Steps from a place that lies well inside the stretch before any beat."""


def averaged_before_beats(smooth: Floats, qrs: Signal) -> tuple[Floats, Signal]:
    """The lead with the stretch before each QRS replaced by the mean of those around; and how far
    each step was replaced, from 0 to 1. `qrs` is each step's chance of lying in a QRS.
    """
    from stages.segmentation.waves.average_kernel import averaged
    from stages.segmentation.waves.rhythm_kernel import beat_onsets

    return averaged(smooth, beat_onsets(qrs))


def weighed_by_rhythm(chances: Signal, usual: Signal) -> Signal:
    """One lead's chances `[states, steps]`, with P waves likelier where the beats are even.

    That holds as far as the steps before a beat are `usual`, from 0 to 1.
    """
    from stages.segmentation.waves.rhythm_kernel import beat_onsets, unevenness

    onsets = beat_onsets(chances[QRS])
    uneven = unevenness(onsets)
    if not len(onsets) or np.isnan(uneven[0]):
        return chances
    factors = np.exp(np.interp(uneven, (EVEN, UNEVEN), np.log((FOR_EVEN, FOR_UNEVEN))))
    factors = FOR_ODD * (factors / FOR_ODD) ** usual[np.maximum(onsets - BEFORE_QRS, 0)]
    onsets[-1] = chances.shape[1]
    weighed = chances.copy()
    weighed[P : PQ + 1] *= factors.astype(np.float32).repeat(np.diff(onsets, prepend=0))
    weighed /= weighed.sum(axis=0)
    return weighed
