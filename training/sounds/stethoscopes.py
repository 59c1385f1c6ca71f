"""How stethoscopes differ in ways that the features do not cancel.

A fixed frequency response cancels. What is left is how far each band rises above its own floor,
how long a sound rings on, and what an overdriven sensor adds.
"""

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, lfilter, sosfilt

from pipeline_engine.core.recording import Signal
from stages.segmentation.sounds.features import BAND_HZ, FRAME_RATE, STEPS
from training.draws import log_uniform

OCTAVES = np.log2(BAND_HZ)[:, None].astype(np.float32)


def overdriven(signal: Signal, fs: float, rng: Generator) -> Signal:
    """Through an amplifier that clips. The filter after it turns each edge into a click."""
    body = sosfilt(
        butter(2, (15, log_uniform(rng, 60, 600)), "bandpass", fs=fs, output="sos"), signal
    )
    limit = np.percentile(np.abs(body), rng.uniform(70, 96)) + 1e-12
    clipped = np.clip(body, -limit * rng.uniform(0.7, 1.4), limit)
    return sosfilt(butter(2, log_uniform(rng, 25, 120), "highpass", fs=fs, output="sos"), clipped)


def through_stethoscope(power: Signal, white: Signal, rng: Generator) -> Signal:
    """Band powers `[bands, time]` as another device hears them. `white` is noise of power 1."""
    floor = np.median(power[:, ::4], axis=1, keepdims=True) + 1e-20
    rise = power / floor
    if rng.random() < 0.3:  # Another floor in each band: the sounds stand out more, or less.
        exponent = np.exp(rng.normal(0.15, 0.25) + _response(rng, 0.2))
        rise = np.minimum(rise, 1) * np.clip(rise, 1, 1e6) ** np.minimum(exponent, 2.2)
    if rng.random() < 0.1:  # Overdriven, whatever is loud crackles in all bands.
        drive = power[: rng.integers(4, 10)].sum(axis=0)
        knee = np.percentile(drive, rng.uniform(65, 92)) + 1e-20
        loud = 1 - 1 / (1 + np.minimum(drive / knee, 1e4) ** rng.uniform(2, 5))
        crackle = np.exp(rng.normal(0, rng.uniform(0, 1), len(drive)) + _response(rng, 1.5))
        rise = rise + log_uniform(rng, 10, 1e4) * np.square(loud) * crackle * np.sqrt(white)
    if rng.random() < 0.2:
        kept = np.exp(-1 / (FRAME_RATE * STEPS * log_uniform(rng, 0.004, 0.02)))
        rise = lfilter([1 - kept], [1, -kept], rise)
    if rng.random() < 0.2:  # Deaf in some bands, where only its own hiss is left.
        deaf = np.exp(2 * np.minimum(_response(rng, 2), 0))
        rise = deaf * rise + (1 - deaf) * white
    return (rise * floor).astype(np.float32)


def _response(rng: Generator, spread: float) -> Signal:
    """A smooth random curve over the bands."""
    return np.interp(
        OCTAVES, np.linspace(OCTAVES.min(), OCTAVES.max(), 4), rng.normal(0, spread, 4)
    )
