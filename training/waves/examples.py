"""Batches to learn from: hearts as poor electrodes, other amplifiers and broken files give them."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from pipeline_engine.core.gaps import Floats, bridged
from stages.segmentation.waves.features import RATE, Flags, Trace
from stages.segmentation.waves.states import REST
from training.draws import log_uniform
from training.network import Batch
from training.waves.hearts import played
from training.waves.noise import Noise
from training.waves.strips import ANY, Labels, Strip, bits

LENGTH = 768
BATCH = 12
SHARES = {"ludb": 0.78, "qtdb": 0.12, "mitdb": 0.1}
UNCHANGED = 0.5
"""The share that is only stretched and flipped: marks fit best the very signal they were set on."""


@dataclass
class Examples:
    """`strips` holds, for each data set, a list of strips for each patient."""

    strips: dict[str, list[list[Strip]]]
    noise: Noise
    rng: Generator

    def batch(self) -> Batch:
        """Features `[BATCH, features, frames]` and labels `[BATCH, LENGTH]`."""
        features, labels = zip(*(self.example() for _ in range(BATCH)), strict=True)
        return np.stack(features), np.stack(labels)

    def example(self) -> tuple[Floats, Labels]:
        rng = self.rng
        shares = np.array([SHARES[name] for name in self.strips])
        name = rng.choice(list(self.strips), p=shares / shares.sum())
        patient = self.strips[name][rng.integers(len(self.strips[name]))]
        strip = patient[rng.integers(len(patient))]
        changed = rng.random() > UNCHANGED
        signal, labels = played(rng, strip, LENGTH, altered=changed and name != "mitdb")
        if changed:
            harsh = rng.random() < (0.5 if name == "mitdb" else 0.12)
            signal = self._amplified(signal) + self.noise.disturbance(harsh)
        signal *= rng.choice([-1, 1])
        live = self._interrupt(signal, labels)
        features = Trace.of(bridged(signal), live).features()
        # The usual height is only an estimate, so the network must not depend on it.
        features[:-1] = np.arcsinh(np.sinh(features[:-1]) * log_uniform(rng, 0.8, 1.25))
        return features, labels

    def _amplified(self, signal: Floats) -> Floats:
        """As through a monitor's filters, or sampled at a low rate."""
        rng = self.rng
        if rng.random() < 0.15:
            side = rng.uniform(0.05, 0.25)
            signal = np.convolve(signal, [side, 1 - 2 * side, side], "same")
        if rng.random() < 0.15:
            decay = np.exp(-2 * np.pi * rng.uniform(0.2, 0.8) / RATE)
            signal = signal - np.convolve(signal, (1 - decay) * decay ** np.arange(250))[:LENGTH]
        return signal

    def _interrupt(self, signal: Floats, labels: Labels) -> Flags:
        """Perhaps put a gap, or something that is no ECG, in place of a part or of all."""
        rng, live = self.rng, np.ones(LENGTH, bool)
        kind, cut = rng.random(), rng.integers(LENGTH // 8, LENGTH * 7 // 8)
        part = [slice(cut), slice(cut, None), slice(cut, cut + rng.integers(3, RATE))][
            rng.integers(3)
        ]
        if kind < 0.04:
            signal[part], labels[part], live[part] = np.nan, ANY, False
        elif kind < 0.1:
            part = part if kind < 0.07 else slice(None)
            junk = self.noise.without_heart() * log_uniform(rng, 0.01, 10)
            signal[part], labels[part] = junk[part], bits(REST)
        return live
