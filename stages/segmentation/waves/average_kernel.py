"""Average the stretch before each QRS with those before like beats nearby."""

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Signal, kernel

Doubles = NDArray[np.float64]

LONGEST, SHARE_OF_INTERVAL = 46, 0.45
"""How many steps before a QRS are averaged: not so many as to reach far into the last T wave."""
FADE = 8
QRS_STEPS = 16
REACH = 10
"""Beats to either side."""
ODD = 6.0
"""A stretch that is this many times farther from its average than is usual differs by more than
noise, as a beat without a P wave does. It is replaced less, and at twice that not at all."""


@kernel(fastmath={"reassoc", "contract"})
def averaged(smooth: Doubles, onsets: NDArray[np.intp]) -> tuple[Doubles, Signal]:
    """The lead with its stretches replaced; and how far each step was, from 0 to 1."""
    slopes, shares, shapes = _stretches(smooth, onsets)
    count = len(onsets)
    unrest = np.array([_mean_square(slopes[i], shares[i]) for i in range(count)])
    usual_unrest = _geometric_means(unrest)
    changes, distances = np.zeros((count, LONGEST)), np.empty(count)
    for i in range(count):
        weights = np.full(LONGEST, 1e-300)
        for j in range(max(i - REACH, 0), min(i + REACH + 1, count)):
            alike = 0.0
            for k in range(QRS_STEPS):
                alike += shapes[i, k] * shapes[j, k]
            # A restless stretch counts less, so that one artefact does not spoil the mean.
            say = min(usual_unrest[i] / unrest[j], 1.0) * max(alike, 0.0) ** 8
            for k in range(LONGEST):
                changes[i, k] += say * shares[j, k] * (slopes[j, k] - slopes[i, k])
                weights[k] += say * shares[j, k]
        for k in range(LONGEST):
            changes[i, k] /= weights[k]
        distances[i] = _mean_square(changes[i], shares[i])

    usual_distance = _geometric_means(distances)
    result, replaced = smooth.copy(), np.zeros(len(smooth), np.float32)
    for i, onset in enumerate(onsets):
        # What a stretch has beyond the usual unrest is noise, and explains as much distance.
        explained = usual_distance[i] + max(unrest[i] - usual_unrest[i], 0.0)
        trust = min(max(2 - distances[i] / explained / ODD, 0.0), 1.0)
        # Without its mean, the change leaves both ends of the stretch where they are.
        level, mean = 0.0, (shares[i] * changes[i]).sum() / (shares[i].sum() + 1e-9)
        for k in range(max(LONGEST - onset, 0), LONGEST):
            level += trust * shares[i, k] * (changes[i, k] - mean)
            result[onset - LONGEST + k + 1] += level
            replaced[onset - LONGEST + k + 1] += trust * shares[i, k]
    return result, replaced


@kernel()
def _stretches(smooth: Doubles, onsets: NDArray[np.intp]) -> tuple[Doubles, Doubles, Doubles]:
    """For each beat: the slopes before it, how far they count, and its QRS, of length 1."""
    slopes, shares = np.zeros((len(onsets), LONGEST)), np.zeros((len(onsets), LONGEST))
    shapes = np.zeros((len(onsets), QRS_STEPS))
    for i, onset in enumerate(onsets):
        interval = abs(onset - onsets[i - 1 if i else min(1, len(onsets) - 1)])
        length = min(SHARE_OF_INTERVAL * interval, LONGEST, onset)
        for k in range(LONGEST - int(length), LONGEST):
            step = onset - LONGEST + k
            slopes[i, k] = smooth[step + 1] - smooth[step]
            shares[i, k] = min((length - LONGEST + k) / FADE, 1.0)
        energy = 1e-300
        for k in range(min(QRS_STEPS, len(smooth) - onset)):
            shapes[i, k] = smooth[onset + k] - smooth[onset]
            energy += shapes[i, k] ** 2
        for k in range(QRS_STEPS):
            shapes[i, k] /= np.sqrt(energy)
    return slopes, shares, shapes


@kernel()
def _geometric_means(values: Doubles) -> Doubles:
    logs, means = np.log(values), np.empty(len(values))
    for i in range(len(values)):
        means[i] = np.exp(logs[max(i - REACH, 0) : i + REACH + 1].mean())
    return means


@kernel(fastmath={"reassoc", "contract"})
def _mean_square(values: Doubles, weights: Doubles) -> float:
    total, weight = 1e-100, 1e-9
    for k in range(len(values)):
        total, weight = total + weights[k] * values[k] ** 2, weight + weights[k]
    return total / weight
