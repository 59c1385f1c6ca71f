"""Signals without a heart. They are made as samples, so that their ends sound as a file's do."""

import numpy as np
from numpy.random import Generator

from pipeline_engine.core.recording import Signal
from stages.segmentation.hsmm.states import heart_state
from stages.segmentation.sounds.features import FRAME_RATE, FS, band_powers, features, spectra
from training.draws import log_uniform
from training.network import UNLABELLED, Batch
from training.sounds.examples import FRAMES


def hum(length: int, rng: Generator) -> Signal:
    """Mains or another tone, with some overtones."""
    hz = rng.choice([50, 60, log_uniform(rng, 20, 400)]) + rng.choice([0, rng.normal(0, 0.15)])
    overtones = np.arange(1, rng.integers(2, 7))[:, None]
    phases, heights = rng.random((2, *overtones.shape))
    waves = np.sin(2 * np.pi * (hz * overtones * np.arange(length) / FS + phases))
    return (waves * heights / overtones).sum(axis=0).astype(np.float32)


def decoy(rng: Generator) -> Batch:
    """Features and labels of hum, drift, coloured noise or crackle, of any length."""
    frames = min(FRAMES, int(log_uniform(rng, 0.5, 30) * FRAME_RATE))
    length = frames * FS // FRAME_RATE
    noise = rng.standard_normal(length)
    kind = rng.random()
    if kind < 0.5:
        signal = hum(length, rng) + noise * log_uniform(rng, 1e-8, 1)
    elif kind < 0.6:
        signal = np.sin(np.arange(length) * log_uniform(rng, 1, 60) / FS + 7 * rng.random())
    elif kind < 0.8:
        signal = np.convolve(noise, np.hanning(log_uniform(rng, 3, 200)), "same")
    else:
        clicks = rng.random(length) < log_uniform(rng, 0.5, 20) / FS
        signal = noise * (clicks + log_uniform(rng, 1e-5, 0.1))
    heard = features(band_powers(spectra(signal, FS)), np.ones(frames, bool))
    labels = np.where(np.arange(FRAMES) < frames, heart_state.unknown, UNLABELLED)
    heard = np.pad(heard, ((0, 0), (0, FRAMES - frames)))
    start = rng.integers(FRAMES - frames + 1)
    return np.roll(heard, start, axis=1), np.roll(labels, start)
