"""Logistic regression by Newton's method."""

import numpy as np
from numpy.typing import NDArray

from stages.segmentation.hsmm.viterbi import Table

_RIDGE = 1.0
"""It keeps the weights finite where the classes do not overlap."""
_MOST_STEPS, _TOLERANCE = 100, 1e-7


def fit_logistic(inputs: Table, is_member: NDArray[np.bool_]) -> Table:
    """A weight for each column of `inputs`. Members and the rest count equally, however many."""
    share = is_member.mean()
    balance = np.where(is_member, 0.5 / share, 0.5 / (1 - share))
    sign = np.where(is_member, 1.0, -1.0)

    def loss(weights: Table) -> float:
        misfit = np.logaddexp(0, -sign * (inputs @ weights))
        return float(balance @ misfit + _RIDGE / 2 * weights @ weights)

    weights = np.zeros(inputs.shape[1])
    current = loss(weights)
    for _ in range(_MOST_STEPS):
        chance = 0.5 + 0.5 * np.tanh(inputs @ weights / 2)
        slope = (balance * (chance - is_member)) @ inputs + _RIDGE * weights
        scaled = inputs * np.sqrt(balance * chance * (1 - chance))[:, None]
        step = np.linalg.solve(scaled.T @ scaled + _RIDGE * np.eye(len(weights)), slope)
        while (after := loss(weights - step)) > current and np.abs(step).max() > _TOLERANCE:
            step /= 2
        weights, current = weights - step, after
        if np.abs(step).max() <= _TOLERANCE:
            break
    return weights
