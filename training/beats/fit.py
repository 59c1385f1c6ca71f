"""Fit a few small networks on the beats' features, and join them into one."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from stages.segmentation.network.network import Layer, Network
from training.beats.examples import Example
from training.network import Batch, Stack, train

STEPS = 1000
MEMBERS, WIDTH, BATCH = 4, 48, 256
BLUR = 0.3
"""Noise on each feature, in its deviations: no fine threshold carries over to other patients."""
LEANING = np.float32([1, 0, 0, -1])
"""Added to the scores of N, S, V and Q, since the batches hold fewer normal beats than life."""


def fit(rng: np.random.Generator, examples: Sequence[Example], steps: int = STEPS) -> Network:
    features = np.concatenate([each.features for each in examples])
    labels = np.concatenate([each.labels for each in examples])
    patients = np.concatenate([np.full(len(each.labels), each.patient) for each in examples])
    # No patient's thousand beats of one class drown another's ten.
    cells = patients * len(LEANING) + labels
    chances = np.bincount(cells)[cells] ** -0.5
    mean, deviation = features.mean(axis=0), features.std(axis=0)

    def member() -> Network:
        draws = iter(rng.choice(len(labels), (steps, BATCH), p=chances / chances.sum()))

        def batch() -> Batch:
            rows = next(draws)
            scaled = (features[rows] - mean) / deviation
            scaled += BLUR * rng.standard_normal(scaled.shape, np.float32)
            return scaled.T[None], labels[rows][None]

        seed = int(rng.integers(1 << 31))
        model = Stack(len(mean), WIDTH, len(LEANING), [1], first_taps=1, taps=1, seed=seed)
        return train(model, batch, steps, learning_rate=8e-3, weight_decay=0.1)

    firsts, inners, lasts = zip(*(member().layers for _ in range(MEMBERS)), strict=True)
    weights = np.concatenate([layer.weights for layer in firsts]) / deviation[:, None]
    weights = weights.astype(np.float16).astype(np.float32)  # As the file will hold them.
    first = Layer(weights, np.concatenate([f.bias for f in firsts]) - weights[..., 0] @ mean)
    inner = Layer(
        block_diag(*(layer.weights[..., 0] for layer in inners))[..., None],
        np.concatenate([layer.bias for layer in inners]),
    )
    last = Layer(
        np.concatenate([layer.weights for layer in lasts], axis=1) / MEMBERS,
        np.mean([layer.bias for layer in lasts], axis=0) + LEANING,
    )
    return Network((first, inner, last))
