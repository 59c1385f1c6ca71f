"""Fit the network to strips."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch

from stages.segmentation.network.network import Network
from stages.segmentation.waves.features import FEATURES, FRAME, RATE
from stages.segmentation.waves.states import STATES
from stages.standardization.resample import resample
from training.muon import Muon
from training.network import Stack, train
from training.waves.corpus import records
from training.waves.examples import LENGTH, Examples
from training.waves.noise import Noise
from training.waves.strips import FS, ludb_strips, mitdb_strips, qtdb_strips, read_leads

STEPS = 8000
LEARNING_RATE = 6e-3
WIDTH = 42
DILATIONS = (1, 2, 4, 8, 16, 32, 56, 1, 3, 9, 2)
READERS = {"ludb": ludb_strips, "qtdb": qtdb_strips, "mitdb": mitdb_strips}


def read_examples(data: Path, data_sets: Sequence[str], fold: int | None, seed: int) -> Examples:
    """What there is to learn from in `data`, but for the patients that `fold` holds out."""
    strips = {name: list(map(READERS[name], records(data, name, fold))) for name in data_sets}
    leads = [lead for record in records(data, "noise") for lead in read_leads(record)]
    noises = [resample((lead - lead.mean()) / lead.std(), FS, RATE) for lead in leads]
    rng = np.random.default_rng(seed)
    return Examples(strips, Noise(noises, LENGTH, rng), rng)


def fit(examples: Examples, steps: int, seed: int) -> Network:
    model = Stack(FEATURES, WIDTH, STATES * FRAME, DILATIONS, first_taps=7, seed=seed)
    return train(
        model,
        examples.batch,
        steps,
        loss=surprise,
        learning_rate=LEARNING_RATE,
        inner_optimizer=Muon,
    )


def surprise(scores: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
    """Minus the log of the probability that each step is in a state that its label allows."""
    chances = scores.contiguous().unflatten(1, (STATES, FRAME)).softmax(dim=1)
    by_frame = labels.unflatten(1, (-1, FRAME)).transpose(1, 2)[:, None]
    allowed = by_frame >> torch.arange(STATES, dtype=torch.uint8)[:, None, None] & 1
    return -((chances * allowed).sum(dim=1) + 1e-7).log().mean()
