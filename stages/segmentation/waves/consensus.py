"""Let leads that show the same beats correct each other, as a reader of a twelve-lead ECG does."""

import numpy as np

from pipeline_engine.recording import Signal
from stages.segmentation.waves.features import BLOCK, Flags, around
from stages.segmentation.waves.states import QRS

OWN_WEIGHT = 1.0
OTHERS_MOST = 2.0
REACH = 2
"""Blocks to either side over which leads are compared."""


def in_agreement(chances: Signal, live: Flags) -> Signal:
    """Each lead's probabilities, `[leads, states, steps]`, mixed with those of the others.

    A lead gives and takes only where its QRS complexes fall on those of the rest. So a loose
    electrode, a breathing belt or another patient's lead neither spoils the others nor gets
    waves from them.
    """
    weights = (_likeness(chances[:, QRS] * live) * live)[:, None]
    votes = weights * chances
    others_votes, others = votes.sum(axis=0) - votes, weights.sum(axis=0) - weights
    taken = weights * OTHERS_MOST / (others + OTHERS_MOST)
    return (OWN_WEIGHT * chances + taken * others_votes) / (OWN_WEIGHT + taken * others)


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
