"""Decode states from their evidence and their durations."""

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.float64]

NEVER = -700.0
"""The log chance of the impossible. It is finite, so that some path always exists."""


def viterbi(
    evidence: Table, durations: Table, table_at: NDArray[np.int64] | None = None
) -> tuple[NDArray[np.int8], float]:
    """The likeliest state of each frame, from 0 round the ring, and that path's log score.

    `evidence[state, frame]` is a log likelihood, and `durations[table, state, d]` the log chance
    of lasting `d + 1` frames. A run follows the table that `table_at` gives for its last frame.
    The first and the last run may be cut short: each counts as the likeliest that is no shorter.
    """
    from stages.segmentation.hsmm.viterbi_kernel import best_path

    whole = np.maximum(durations, NEVER)
    cut = np.maximum.accumulate(whole[..., ::-1], axis=-1)[..., ::-1].copy()
    if table_at is None:
        table_at = np.zeros(evidence.shape[1], np.int64)
    path, score = best_path(np.ascontiguousarray(evidence), whole, cut, table_at)
    return path, score
