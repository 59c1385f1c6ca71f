"""What else electrodes pick up. Sizes are in heights of a beat."""

import numpy as np
from numpy.random import Generator

from training.draws import log_uniform
from training.qrs.synthetic import Wave, bump, stamp


def recorded(rng: Generator, length: int, noises: list[Wave]) -> Wave:
    """A stretch of real electrode or muscle noise, forwards or backwards."""
    noise = noises[rng.integers(len(noises))][:: rng.choice([-1, 1])]
    start = rng.integers(len(noise) - length)
    return noise[start : start + length] * rng.choice([-1, 1])


def coloured(rng: Generator, length: int, fs: float) -> Wave:
    """Gaussian noise with a standard deviation of 1: white, sloping, or in a band."""
    size = 1 << (length - 1).bit_length()
    hz = np.maximum(np.fft.rfftfreq(size, 1 / fs), 0.5)
    gain = hz ** -rng.choice([0, rng.uniform(-0.5, 1.3)])
    if rng.random() < 0.3:
        gain = np.exp(-0.5 * (np.log(hz / log_uniform(rng, 3, 50)) / rng.uniform(0.15, 0.8)) ** 2)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(size)) * gain)[:length]
    return noise / noise.std()


def tone(rng: Generator, length: int, fs: float, hz: float) -> Wave:
    return np.sin(2 * np.pi * (hz / fs * np.arange(length) + rng.random()))


def mains(rng: Generator, length: int, fs: float) -> Wave:
    return tone(rng, length, fs, rng.choice([50, 60]) + rng.normal(0, 0.1))


def bursts(rng: Generator, length: int, fs: float) -> Wave:
    """A gain that is 1 in a few stretches, and 0 between them."""
    gain, time = np.zeros(length), np.arange(length) / fs
    for _ in range(rng.integers(1, 4)):
        beyond = np.abs(time - rng.uniform(0, time[-1])) - log_uniform(rng, 0.1, 5)
        gain = np.maximum(gain, np.clip(-beyond / log_uniform(rng, 0.01, 0.3), 0, 1))
    return gain


def pops(rng: Generator, length: int, fs: float) -> Wave:
    """A few spikes, and jumps that fade or stay, as when an electrode moves."""
    noise, time = np.zeros(length), np.arange(length) / fs
    for _ in range(rng.integers(1, 6)):
        at, size = rng.integers(length), log_uniform(rng, 0.2, 8) * rng.choice([-1, 1])
        if rng.random() < 0.3:
            noise[at] += size * rng.choice([1, 10])
        else:
            edge = bump(time[: round(0.1 * fs)], 0.1, log_uniform(rng, 0.002, 0.025))
            fading = np.exp(-time / log_uniform(rng, 0.12, 20))
            stamp(noise, np.concatenate([edge, fading]), np.array([at - 0.1 * fs]), size)
    return noise


def without_heart(rng: Generator, length: int, fs: float, noises: list[Wave]) -> Wave:
    """What is recorded with no patient, or with a lead off."""
    kind = rng.random()
    if kind < 0.4:
        return coloured(rng, length, fs) ** rng.choice([1, 1, 3])  # Cubed, it crackles.
    if kind < 0.55:
        return recorded(rng, length, noises)
    if kind < 0.65:  # A converter that flickers in its last bit.
        return np.rint(rng.normal(0, rng.uniform(0.15, 0.5), length))
    hiss = rng.choice([0, log_uniform(rng, 1e-4, 0.3)]) * coloured(rng, length, fs)
    if kind < 0.77:
        return hiss + mains(rng, length, fs)
    if kind < 0.85:  # Not 1.5 to 7 Hz: a ventricular tachycardia can be close to such a tone.
        hz = log_uniform(rng, *((0.05, 1.5) if rng.random() < 0.5 else (7, 45)))
        return hiss + tone(rng, length, fs, hz)
    if kind < 0.93:  # The stairs that a converter makes of drift, or calibration pulses.
        return hiss + np.rint(
            rng.uniform(0.6, 4) * tone(rng, length, fs, log_uniform(rng, 0.05, 1))
        )
    return hiss + pops(rng, length, fs)
