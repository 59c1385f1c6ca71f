"""The likeliest way through a ring of states with explicit durations.

With running sums of the evidence, a run's score is a difference. So each frame and state costs
one maximum over the durations, which the processor takes several at a time. Only scores are
kept; the way back finds each run's length again.
"""

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import kernel

Table = NDArray[np.float64]


@kernel()
def best_path(
    evidence: Table, whole: Table, cut: Table, table_at: NDArray[np.int64]
) -> tuple[NDArray[np.int8], float]:
    """The state of each frame, from 0, and that path's log score. All logs must be finite.

    `evidence[state, frame]` is a log likelihood. `whole[table, state, d]` is the log chance of
    lasting `d + 1` frames. `cut` takes its place for the first and the last run. A run follows
    the table that `table_at` gives for its last frame.
    """
    states, frames = evidence.shape
    longest = whole.shape[2]
    # `opening[state, frames - t]` is the best score of all before frame `t` if `state` starts
    # there, less that state's evidence so far. Backwards, it lines up with the durations.
    opening = np.zeros((states, frames + 1))
    sums, closing = np.zeros(states), np.zeros(states)
    for end in range(1, frames + 1):
        table, at = table_at[end - 1], frames - end
        lasting = cut if end == frames else whole
        count = min(end - 1, longest)
        for state in range(states):
            sums[state] += evidence[state, end - 1]
            best = _best_sum(opening[state, at + 1 : at + 1 + count], lasting[table, state])
            if end <= longest:
                best = max(best, cut[table, state, end - 1])
            closing[state] = best + sums[state]
        for state in range(states):
            opening[state, at] = closing[state - 1] - sums[state]

    path = np.empty(frames, np.int8)
    state, end = int(np.argmax(closing)), frames
    while end > 0:
        table, at = table_at[end - 1], frames - end
        lasting = cut if end == frames else whole
        length, best = end, cut[table, state, end - 1] if end <= longest else -np.inf
        for d in range(min(end - 1, longest)):
            score = opening[state, at + 1 + d] + lasting[table, state, d]
            if score > best:
                length, best = d + 1, score
        path[end - length : end] = state
        state, end = (state - 1) % states, end - length
    return path, closing.max()


@kernel(inline="always")
def _best_sum(first: Table, second: Table) -> float:
    """The largest `first[i] + second[i]`. Four maxima side by side do not wait for each other."""
    a = b = c = d = -np.inf
    fours = len(first) // 4
    for k in range(fours):
        i = np.uint64(4 * k)
        a = max(a, first[i] + second[i])
        b = max(b, first[i + np.uint64(1)] + second[i + np.uint64(1)])
        c = max(c, first[i + np.uint64(2)] + second[i + np.uint64(2)])
        d = max(d, first[i + np.uint64(3)] + second[i + np.uint64(3)])
    for j in range(4 * fours, len(first)):
        a = max(a, first[j] + second[j])
    return max(max(a, b), max(c, d))
