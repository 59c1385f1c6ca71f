"""Train the second network, which judges the first one's candidates by their surroundings."""

from collections.abc import Callable

import numpy as np
import torch
from numpy.random import Generator
from numpy.typing import NDArray
from torch.nn.functional import binary_cross_entropy_with_logits

from pipeline_engine.core.recording import Signal
from stages.segmentation.network.network import Network
from stages.segmentation.qrs.evidence import FEATURES, LOG_ODDS_SCALE, Candidates
from stages.segmentation.qrs.slopes import RATE, normalized, slopes
from training.muon import Muon
from training.network import UNLABELLED, Batch, Stack, train
from training.qrs.arrests import draw_scene
from training.qrs.examples import Example
from training.qrs.sources import Source
from training.qrs.synthetic import Wave

WIDTH = 30
DILATIONS = (1, 2, 4, 8, 1)
STEPS = 10_000
STEPS_PER_HOUR = 55
BATCH, CROP = 16, 192
MATCH = 12
"""A candidate this many steps from a labelled beat may be that beat."""


class Judge(Stack):
    """Its first score corrects the log odds of a beat. The second is that of there being none."""

    def __init__(self, seed: int) -> None:
        super().__init__(FEATURES, WIDTH, 2, DILATIONS, first_taps=3, seed=seed)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        known = LOG_ODDS_SCALE * features[:, :1] * torch.tensor([[1.0], [0.0]])
        return super().forward(features) + known


def fit_judge(
    rng: Generator,
    sources: dict[str, list[Source]],
    noises: list[Wave],
    score: Callable[[Signal], Signal],
    steps: int,
) -> Network:
    """`score` is the first network's, as `BeatModel.scores`."""
    parts, seconds, apart = [], 0.0, ((0, 0), (0, 1 + sum(DILATIONS)))
    while seconds < 3600 * steps / STEPS_PER_HOUR:
        example, lost = draw_scene(rng, sources, noises)
        seconds += len(example.signal) / example.fs
        features, truth = labelled_candidates(example, lost, score)
        parts.append((np.pad(features, apart), np.pad(truth, apart, constant_values=UNLABELLED)))
    features, truth = (np.concatenate(part, axis=1).T.copy() for part in zip(*parts, strict=True))

    def draw_batch() -> Batch:
        at = rng.integers(len(truth) - CROP, size=(BATCH, 1)) + np.arange(CROP)
        return features[at].transpose(0, 2, 1), truth[at].transpose(0, 2, 1)

    judge = Judge(int(rng.integers(2**31)))
    return train(judge, draw_batch, steps, loss=_loss, learning_rate=8e-3, inner_optimizer=Muon)


def labelled_candidates(
    example: Example, lost: NDArray[np.bool_], score: Callable[[Signal], Signal]
) -> Batch:
    """The features of each candidate; and whether it is a beat, and whether all is lost there."""
    rises = slopes(example.signal, example.fs, 0, int(len(example.signal) * RATE / example.fs))
    scaled = normalized(rises)
    found = Candidates.of(rises, scaled, score(scaled))
    truth = np.zeros((2, len(found.centres)), np.int8)
    if len(found.centres):
        near = np.abs(found.centres - example.beats[:, None] * RATE / example.fs) <= MATCH
        truth[0, (near * found.odds).argmax(axis=1)[near.any(axis=1)]] = 1
    samples = (found.centres * example.fs / RATE).astype(int)
    truth[1] = lost[samples]
    truth[:, ~example.known[samples]] = UNLABELLED
    truth[0, (found.centres < 3) | (found.centres > len(rises) - 4)] = UNLABELLED
    return found.features, truth


def _loss(scores: torch.Tensor, truth: torch.Tensor) -> torch.Tensor:
    weights = (truth != UNLABELLED) * torch.tensor([[1.0], [0.3]])
    return 10 * binary_cross_entropy_with_logits(scores, truth.clamp(min=0).float(), weights)
