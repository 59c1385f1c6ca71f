"""Let leads that show the same beats correct each other, as a reader of a twelve-lead ECG does."""

import numpy as np

from pipeline_engine import Signal
from stages.segmentation.waves.features import BLOCK, Flags, around
from stages.segmentation.waves.states import QRS

SAY_ON_WAVES = 3.0
SAY_ON_BOUNDS = 0.35
"""The weight of many other leads, where a lead's own is 1. They tell well whether there is a wave,
but it truly starts and ends at another time in each."""
SHARED_SAY = 3.0
"""Over the number of leads, the say on bounds where that is more. A Holter's two leads are marked
as one, by whichever shows the wave better."""
REACH = 2
"""Blocks to either side over which leads are compared."""


def say_on_bounds(live: Flags) -> float:
    return max(SAY_ON_BOUNDS, SHARED_SAY / max(int(live.any(axis=1).sum()), 1))


def in_agreement(chances: Signal, live: Flags, *says: float) -> list[Signal]:
    """Each lead's probabilities, `[leads, states, steps]`, mixed with those of the others: once
    for each weight that the others are given.

    A lead gives and takes only where its QRS complexes fall on those of the rest. So a loose
    electrode, a breathing belt or another patient's lead neither spoils the others nor gets
    waves from them.
    """
    if len(chances) == 1:
        return [chances] * len(says)
    weights = (_likeness(chances[:, QRS] * live) * live)[:, None]
    votes = weights * chances
    others_votes, others = votes.sum(axis=0) - votes, weights.sum(axis=0) - weights

    def mixed(say: float) -> Signal:
        taken = weights * say / (others + say)
        return (chances + taken * others_votes) / (1 + taken * others)

    return list(map(mixed, says))


def _likeness(qrs: Signal) -> Signal:
    """For each lead and step: 1 if the other leads have the same beats around there, 0 if not."""
    others = qrs.sum(axis=0) - qrs
    starts = np.arange(0, qrs.shape[1], BLOCK)
    shared, own, theirs = (
        around(np.add.reduceat(product, starts, axis=1), REACH)
        for product in (qrs * others, qrs * qrs, others * others)
    )
    cosine = shared / np.sqrt(own * theirs + 1e-3)
    steps = np.arange(qrs.shape[1])
    by_block = np.clip((cosine - 0.6) / 0.2, 0, 1)
    return np.array([np.interp(steps, starts + BLOCK / 2, row) for row in by_block], np.float32)
