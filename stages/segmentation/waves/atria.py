"""Weigh faint P waves by the rhythm: an even one comes from the sinus node, as a rule.

The network sees three beats or so. That is too few to tell noise on a sinus rhythm from the
ripple of fibrillation, which a dozen intervals tell well.
"""

import numpy as np

from pipeline_engine import Signal
from stages.segmentation.waves.states import PQ, QRS, P

EVEN, UNEVEN = 0.025, 0.06
"""Shares by which the interval changes from beat to beat."""
FOR_EVEN, FOR_UNEVEN = 8.0, 0.5
"""What the odds of a P wave, and of the segment after it, are multiplied by there."""


def weighed_by_rhythm(chances: Signal) -> Signal:
    """One lead's chances `[states, steps]`, with P waves likelier where the beats are even."""
    from stages.segmentation.waves.rhythm_kernel import beat_onsets, unevenness

    onsets = beat_onsets(chances[QRS])
    uneven = unevenness(onsets)
    if not len(onsets) or np.isnan(uneven[0]):
        return chances
    factors = np.exp(np.interp(uneven, (EVEN, UNEVEN), np.log((FOR_EVEN, FOR_UNEVEN))))
    onsets[-1] = chances.shape[1]
    weighed = chances.copy()
    weighed[P : PQ + 1] *= factors.astype(np.float32).repeat(np.diff(onsets, prepend=0))
    weighed /= weighed.sum(axis=0)
    return weighed
