"""From the labelled frames of many recordings to the numbers of a model."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Summary
from stages.segmentation.hsmm.features import in_context
from stages.segmentation.hsmm.model import FEATURES, STATES
from stages.segmentation.hsmm.regression import fit_logistic
from stages.segmentation.hsmm.states import heart_state
from stages.segmentation.hsmm.viterbi import Table

_MOST_FRAMES = 400_000
"""More would take memory, and teach a hundred weights nothing."""
_DIGITS = 5
"""Rounding hides the last bits, which depend on the processor and on the order of recordings."""
_SMOOTHING_S = 0.015


def learn_emissions(summaries: Sequence[Summary], width: int) -> dict[str, Any]:
    """Each state's regression against the other three, over `width` neighbouring frames."""
    from threadpoolctl import threadpool_limits

    stride = math.ceil(sum(np.count_nonzero(s["states"]) for s in summaries) / _MOST_FRAMES)
    parts, labels = [], []
    for summary in summaries:
        # State by state, so that thinning loses none and cannot fall in step with the heart.
        for state in list(heart_state)[1:]:
            rows = np.flatnonzero(summary["states"] == state)[::stride]
            around = in_context(summary["features"], width)[:, rows].transpose(1, 0, 2)
            parts.append(around.reshape(len(rows), FEATURES * width))
            labels.append(np.full(len(rows), state))
    states = np.concatenate(labels)
    inputs = np.ones((len(states), FEATURES * width + 1))
    np.concatenate(parts, out=inputs[:, :-1])
    with threadpool_limits(1):  # Threads would change the order of the sums.
        fitted = np.array([fit_logistic(inputs, states == s) for s in list(heart_state)[1:]])
    fitted = fitted.round(_DIGITS)
    return {
        "weights": fitted[:, :-1].reshape(STATES, FEATURES, width).tolist(),
        "intercepts": fitted[:, -1].tolist(),
    }


def learn_durations(
    summaries: Sequence[Summary], frame_rate: float, longest_s: float
) -> dict[str, Any]:
    """How long the states last, from the cycles that are labelled from end to end."""
    cycles = np.concatenate([_whole_cycles(summary["states"]) for summary in summaries])
    longest = math.ceil(longest_s * frame_rate)
    cycles = cycles[cycles.sum(axis=1) <= longest]
    if not len(cycles):
        raise ValueError(
            f"no heart cycle of up to {longest_s:g} s is labelled from end to end. Training needs "
            "events S1, SYS, S2 and DIA that follow each other, each with a start and an end."
        )
    ms = cycles * 1000 / frame_rate
    at_60 = (ms[:, 0] + ms[:, 1]) / np.sqrt(ms.sum(axis=1) / 1000)
    return {
        "s1_ms": round(ms[:, 0].mean(), 1),
        "s2_ms": round(ms[:, 2].mean(), 1),
        "systole_at_60_ms": round(np.median(at_60), 1),
        "durations": [_chances(lengths, longest, frame_rate).tolist() for lengths in cycles.T],
    }


def _whole_cycles(states: NDArray[np.int8]) -> NDArray[np.intp]:
    """The lengths `[cycle, state]` in frames. Runs at an edge of the labels may be cut short."""
    starts = np.flatnonzero(np.diff(states, prepend=-1))
    lengths, kinds = np.diff(starts, append=len(states)), states[starts]
    first = np.arange(1, len(starts) - STATES)
    run = first[:, None] + np.arange(STATES)
    whole = (kinds[run] == list(heart_state)[1:]).all(axis=1)
    return lengths[run[whole & (kinds[first - 1] > 0) & (kinds[first + STATES] > 0)]]


def _chances(lengths: NDArray[np.intp], longest: int, frame_rate: float) -> Table:
    """A smoothed histogram, in which no length is quite impossible."""
    seen, counts = np.unique(lengths, return_counts=True)
    apart = (np.arange(1, longest + 1)[:, None] - seen) / (_SMOOTHING_S * frame_rate)
    odds = (np.exp(-0.5 * np.square(apart)) * counts).sum(axis=1)
    return np.maximum((odds / odds.sum()).round(_DIGITS + 3), 10.0 ** -(_DIGITS + 3))
