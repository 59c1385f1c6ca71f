"""The PyTorch twin of `BeatModel`, what it is asked to do, and its training."""

import numpy as np
import torch
from numpy.random import Generator
from numpy.typing import NDArray
from torch.nn.functional import pad, softplus

from stages.segmentation.qrs.model import BeatModel
from stages.segmentation.qrs.picking_kernel import SPREAD
from stages.segmentation.qrs.slopes_kernel import FILTER_STRIDE, FILTER_TAPS, FRAME
from training.muon import Muon
from training.network import Batch, Stack, train
from training.qrs.examples import Tape

FILTERS = 16
WIDTH = 24
DILATIONS = (1, 2, 4, 8, 16, 5, 1)
STEPS = 24_000
BATCH = 16
CROP = 256 * FRAME
PLACING_WEIGHT = 0.1
PLACING_STEPS = 1.8
"""Labels made on one lead are about this far from the main deflection of another."""

# What is true of a step.
NO_BEAT, UNKNOWN, BEAT = range(3)


class Twin(Stack):
    """Normalized slopes `[batch, steps]` to scores of the same shape."""

    def __init__(self, seed: int) -> None:
        super().__init__(2 * FILTERS, WIDTH, FRAME, DILATIONS, first_taps=3, seed=seed)
        # They start as wavelets from 3 to 30 Hz, even and odd in turn.
        time = torch.arange(FILTER_TAPS) - (FILTER_TAPS - 1) / 2
        cycles = torch.logspace(np.log10(0.03), np.log10(0.3), FILTERS)[:, None]
        phase = torch.arange(FILTERS)[:, None] % 2 * torch.pi / 2
        envelope = torch.exp(-0.5 * (time * cycles.sqrt()) ** 2)
        self.filters = torch.nn.Parameter(
            envelope * torch.cos(2 * torch.pi * cycles * time + phase)
        )
        torch.nn.init.constant_(self.last.bias, -5.0)

    def bank(self) -> torch.Tensor:
        return 4 * self.filters

    def forward(self, rises: torch.Tensor) -> torch.Tensor:
        with torch.autocast("cpu", enabled=False):
            patches = pad(rises, (FRAME, FRAME)).unfold(1, FILTER_TAPS, FILTER_STRIDE)
            magnitudes = (1 + (patches.contiguous() @ self.bank().T).abs()).sqrt().sqrt() - 1
        features = magnitudes.reshape(len(rises), -1, 2 * FILTERS).transpose(1, 2)
        return super().forward(features).transpose(1, 2).flatten(1)


def fit(rng: Generator, tape: Tape, steps: int) -> BeatModel:
    truth = _truth(tape)

    def draw_batch() -> Batch:
        at = rng.integers(len(truth) - CROP, size=(BATCH, 1)) + np.arange(CROP)
        labels = truth[at]
        labels[:, : 2 * SPREAD] = labels[:, -2 * SPREAD :] = UNKNOWN
        return tape.rises[at], labels

    twin = Twin(int(rng.integers(2**31)))
    network = train(
        twin,
        draw_batch,
        steps,
        loss=_loss,
        learning_rate=8e-3,
        weight_decay=0.03,
        inner_optimizer=Muon,
    )
    return BeatModel(twin.bank().detach().numpy(), network)


def _truth(tape: Tape) -> NDArray[np.int8]:
    truth = np.where(tape.known, np.int8(NO_BEAT), np.int8(UNKNOWN))
    beats = np.rint(tape.beats).astype(int)
    for shift in range(-SPREAD - 2, SPREAD + 3):
        truth.put(beats + shift, UNKNOWN, mode="clip")
    truth[beats[tape.known[beats]]] = BEAT
    return truth


def _loss(scores: torch.Tensor, truth: torch.Tensor) -> torch.Tensor:
    """Whether there is a beat is judged apart from where, so doubt on the place costs no beat."""
    scores, truth = scores.flatten(), truth.flatten()
    beats, shifts = torch.nonzero(truth == BEAT), torch.arange(-SPREAD, SPREAD + 1)
    around = scores[beats + shifts]
    missed = softplus(-around.logsumexp(1)).sum()
    false = (softplus(scores.clamp(min=-20)) * (truth == NO_BEAT)).sum()
    place = (-0.5 * (shifts / PLACING_STEPS) ** 2).softmax(0)
    misplaced = -(around.log_softmax(1) * place).sum()
    return (missed + false + PLACING_WEIGHT * misplaced) * 100 / len(scores)
