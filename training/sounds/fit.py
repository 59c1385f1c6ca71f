"""Fit the network to labelled hearts."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import torch
from numpy.random import Generator

from pipeline_engine.core.recording import Recording
from stages.segmentation.hsmm.states import heart_state
from stages.segmentation.network.network import Network
from stages.segmentation.sounds.features import FEATURES
from training.muon import Muon
from training.network import UNLABELLED, Batch, Stack, train
from training.sounds.decoys import decoy
from training.sounds.examples import Heart, weights
from training.sounds.surroundings import Surroundings

WIDTH = 48
DILATIONS = (1, 2, 4, 8, 16, 32, 1, 3, 9, 27, 54, 2)
STEPS = 8000
BATCH = 16
FRESH = 6
"""New examples in each batch. The rest are seen again: making one costs more than using it."""
DECOY = 0.3
"""The share of batches in which one of those has no heart."""
REMEMBERED = 2000
MISLABELLED = 0.03
"""No label is taken to be less likely than this: some recordings have S1 and S2 exchanged."""


def fit(
    sources: Mapping[str, Sequence[Heart]], noises: Sequence[Recording], steps: int, seed: int
) -> Network:
    """A network from the hearts of several sources, such as hospitals."""
    model = Stack(FEATURES, WIDTH, len(heart_state), DILATIONS, seed=seed)
    batches = _batches(sources, noises, np.random.default_rng(seed))
    return train(
        model,
        lambda: next(batches),
        steps,
        loss=_loss,
        learning_rate=8e-3,
        weight_decay=0.1,
        inner_optimizer=Muon,
    )


def _loss(scores: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
    forgiving = torch.log(scores.softmax(dim=1) + MISLABELLED)
    return torch.nn.functional.nll_loss(forgiving, labels, ignore_index=UNLABELLED)


def _batches(
    sources: Mapping[str, Sequence[Heart]], noises: Sequence[Recording], rng: Generator
) -> Iterator[Batch]:
    hearts = [heart for source in sources.values() for heart in source]
    # A small source counts for more than its size: it is another stethoscope, and other patients.
    odds = np.concatenate([weights(source) * len(source) ** 0.6 for source in sources.values()])
    surroundings = Surroundings(hearts, noises, rng)
    seen: list[Batch] = []
    while True:
        drawn = rng.choice(len(hearts), FRESH, p=odds / odds.sum())
        fresh = [surroundings.example(hearts[i]) for i in drawn]
        if rng.random() < DECOY:
            fresh[0] = decoy(rng)
        seen = seen[-REMEMBERED:] + fresh
        again = [seen[i] for i in rng.integers(len(seen), size=BATCH - FRESH)]
        features, labels = zip(*fresh, *again, strict=True)
        yield np.stack(features), np.stack(labels)
