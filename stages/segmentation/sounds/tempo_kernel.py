"""Viterbi over the ring of states, with durations that depend on a tempo which may drift."""

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import kernel

Scores = NDArray[np.float64]

S1, S2, DIA, NO_HEART = 0, 2, 3, 4


@kernel()
def best_path(
    sums: Scores,
    whole: Scores,
    cut: Scores,
    longest: NDArray[np.int64],
    prior: Scores,
    change: Scores,
    pause: float,
) -> NDArray[np.int8]:
    """The likeliest state of every frame: 0 to 3 round the ring, or NO_HEART. All is in logs.

    `sums[t, state]` adds up the scores of the frames before `t`. `whole[state, frames, tempo]` is
    the chance of lasting that long, up to `longest[state]`; `cut` is the same for a state that
    touches either end. A tempo is drawn from `prior`, and at each S1 from `change[from, to]`.
    NO_HEART follows a sound and precedes one, for a frame or more; either way adds `pause`.
    """
    frames, tempos = len(sums) - 1, len(prior)
    # The best paths in which a state starts, or ends, just before frame t.
    starts = np.empty((frames + 1, 4, tempos))
    ends = np.full((frames + 1, 4, tempos), -np.inf)
    # The same for NO_HEART: `idle` has been in it for a frame or more, `stopped` for any time.
    idle, stopped = np.zeros(frames + 1), np.zeros(frames + 1)
    for state in range(4):
        for k in range(tempos):
            starts[0, state, k] = prior[k]

    for t in range(1, frames + 1):
        idle[t] = stopped[t] = stopped[t - 1] + sums[t, NO_HEART] - sums[t - 1, NO_HEART]
        for state in range(4):
            best = ends[t, state]
            for length in range(1, min(t, longest[state]) + 1):
                lasting = (cut if length == t or t == frames else whole)[state, length]
                before, heard = starts[t - length, state], sums[t, state] - sums[t - length, state]
                for k in range(tempos):  # `max` would become a masked store, which is slow.
                    best[k] = np.fmax(best[k], before[k] + lasting[k] + heard)
        for k in range(tempos):
            stopped[t] = max(stopped[t], ends[t, S1, k] + pause, ends[t, S2, k] + pause)
        now = starts[t]
        for k in range(tempos):
            now[S1, k] = idle[t] + pause + prior[k]
            for state in range(1, 4):
                now[state, k] = ends[t, state - 1, k]
            now[S2, k] = max(now[S2, k], now[S1, k])
        for old in range(tempos):
            ended = ends[t, DIA, old]
            for k in range(tempos):
                now[S1, k] = np.fmax(now[S1, k], ended + change[old, k])

    # Go back, and find each choice again: cheaper than keeping all of them.
    path = np.empty(frames, np.int8)
    t, state, tempo, top = frames, NO_HEART, 0, idle[frames]
    for last in range(4):
        for k in range(tempos):
            if ends[t, last, k] > top:
                state, tempo, top = last, k, ends[t, last, k]
    while t > 0:
        span, top = 1, -np.inf
        if state != NO_HEART:
            for length in range(1, min(t, longest[state]) + 1):
                chance = (cut if length == t or t == frames else whole)[state, length, tempo]
                score = starts[t - length, state, tempo] + chance - sums[t - length, state]
                if score > top:
                    span, top = length, score
        for frame in range(t - span, t):
            path[frame] = state
        t -= span

        if state == S1:
            state, entered, top = NO_HEART, tempo, idle[t] + pause + prior[tempo]
            for k in range(tempos):
                if ends[t, DIA, k] + change[k, entered] > top:
                    state, tempo, top = DIA, k, ends[t, DIA, k] + change[k, entered]
        elif state != NO_HEART:
            paused = starts[t, state, tempo] > ends[t, state - 1, tempo]
            state = NO_HEART if paused else state - 1
        else:
            for sound in (S1, S2):
                for k in range(tempos):
                    if ends[t, sound, k] + pause == stopped[t]:
                        state, tempo = sound, k
    return path
