"""Longer examples for the second network, in which a heart may also pause or fibrillate."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from training.draws import log_uniform
from training.qrs import noise
from training.qrs.examples import (
    SPEEDS,
    Example,
    add_faults,
    add_noise,
    excerpt,
    vary_gain,
    vary_heart,
)
from training.qrs.sources import SOURCE_RATE, Source
from training.qrs.synthetic import Wave, bump, made_up_ecg, stamp

SHARES = {"mitdb": 0.33, "ludb": 0.18, "cudb": 0.23, "made up": 0.22, "no heart": 0.04}


def draw_scene(
    rng: Generator, sources: dict[str, list[Source]], noises: list[Wave]
) -> tuple[Example, NDArray[np.bool_]]:
    """An example, and the samples at which there are no beats to be read."""
    kind = rng.choice(list(SHARES), p=list(SHARES.values()))
    varied = rng.random() < 0.4 and kind != "cudb"  # Played faster, tachycardia is flutter.
    fs = SOURCE_RATE * float(rng.choice(SPEEDS if varied else SPEEDS[10:18]))
    length = round(rng.choice([45, 30, 10, log_uniform(rng, 0.8, 10)]) * fs)
    everywhere = np.ones(length, bool)
    if kind == "no heart":
        signal = noise.without_heart(rng, length, fs, noises)
        return Example(signal, fs, np.empty(0), everywhere), everywhere
    if kind == "made up":
        signal, beats = made_up_ecg(rng, length, fs)
        example, lost = Example(signal, fs, beats, everywhere), ~everywhere
    else:
        example = excerpt(rng, sources[kind][rng.integers(len(sources[kind]))], length, fs)
        lost, example.known = ~example.known, np.ones_like(example.known)
    if kind == "cudb" and rng.random() < 0.7:  # These have faults enough of their own.
        return example, lost
    if kind in ("mitdb", "ludb") and not lost.any():
        vary_heart(rng, example)
    if rng.random() < 0.08:
        example.signal += log_uniform(rng, 0.04, 0.35) * _atrial_flutter(rng, len(lost), fs)
    vary_gain(rng, example)
    if length > 8 * fs and rng.random() < 0.22:
        stopped = _stop(rng, example)
        fibrillates = rng.random() < 0.3
        waves = (_fibrillation if fibrillates else _slow_waves)(rng, len(lost), fs)
        example.signal[stopped] += waves[stopped]
        lost[stopped] = fibrillates
        if rng.random() < 0.6:
            example.signal += log_uniform(rng, 0.001, 0.015) * rng.standard_normal(len(lost))
            return example, lost
    add_noise(rng, example, noises)
    if rng.random() < 0.4:  # A wearable on a moving body.
        gain = noise.bursts(rng, len(lost), fs) if rng.random() < 0.4 else 1.0
        example.signal += log_uniform(rng, 0.15, 0.9) * gain * _motion(rng, len(lost), noises)
    if rng.random() < 0.25:  # Beats that are small, but alike and clear, are no pause.
        first = rng.integers(len(lost))
        example.signal[first : first + round(rng.uniform(2, 40) * fs)] *= log_uniform(
            rng, 0.005, 200
        )
    add_faults(rng, example)
    return example, lost


def _motion(rng: Generator, length: int, noises: list[Wave]) -> Wave:
    """Recorded noise, played at another speed so that the first network does not know it."""
    steps = np.arange(length) * log_uniform(rng, 0.75, 1.4)
    recorded = noise.recorded(rng, int(steps[-1]) + 2, noises)
    return np.interp(steps, np.arange(len(recorded)), recorded)


def _stop(rng: Generator, example: Example) -> slice:
    """Take the beats out of a stretch of 2 to 25 s, and say which."""
    fs, beats = example.fs, example.beats
    first = rng.uniform(-2 * fs, len(example.signal) - 3 * fs)
    last = first + log_uniform(rng, 2.2, 25) * fs
    gone = beats[(beats >= first) & (beats <= last)]
    if not len(gone):
        return slice(0)
    following = beats[beats > last]
    start = max(int(gone[0] - 0.12 * fs), 0)
    stop = int(following[0] - 0.12 * fs) if len(following) else len(example.signal)
    part = example.signal[start : max(stop, start + 1)]
    part[:] = np.linspace(part[0], part[-1], len(part))
    example.beats = np.setdiff1d(beats, gone)
    return slice(start, stop)


def _slow_waves(rng: Generator, length: int, fs: float) -> Wave:
    """What goes on in a pause: P waves, ripples and drift, all far smaller than a beat."""
    waves = log_uniform(rng, 0.003, 0.05) * _band(rng, length, fs, log_uniform(rng, 0.7, 6), 0.6)
    if rng.random() < 0.7:
        time, width = np.arange(0, 0.5, 1 / fs), log_uniform(rng, 0.015, 0.06)
        shape = bump(time, 0.2, width, width * rng.uniform(0.6, 1.6))
        shape -= rng.choice([0, rng.random()]) * bump(time, 0.2 + 2 * width, width)
        steps = rng.uniform(0.35, 1.3) * np.exp(rng.normal(0, rng.choice([0.02, 0.2]), 200))
        size = log_uniform(rng, 0.03, 0.25) * rng.choice([-1, 1])
        stamp(waves, shape, np.cumsum(steps) * fs, size)
    return waves


def _atrial_flutter(rng: Generator, length: int, fs: float) -> Wave:
    """A sawtooth, which is no reason to give the beats up."""
    phase = np.arange(length) / fs * rng.uniform(3.5, 7) % 1
    return np.interp(phase, [0, rng.uniform(0.2, 0.8), 1], [-0.5, 0.5, -0.5])


def _fibrillation(rng: Generator, length: int, fs: float) -> Wave:
    """Waves of 3 to 8 Hz that wax and wane, and lean to one side."""
    waves = _band(rng, length, fs, rng.uniform(3, 8), rng.uniform(0.08, 0.3))
    leaning = waves + rng.normal(0, 0.12) * waves**2 + rng.normal(0, 3) * waves * np.gradient(waves)
    return log_uniform(rng, 0.06, 0.7) * leaning


def _band(rng: Generator, length: int, fs: float, centre_hz: float, spread: float) -> Wave:
    size = 1 << (length - 1).bit_length()
    hz = np.maximum(np.fft.rfftfreq(size, 1 / fs), 0.01)
    gain = np.exp(-0.5 * (np.log(hz / centre_hz) / spread) ** 2)
    waves = np.fft.irfft(np.fft.rfft(rng.standard_normal(size)) * gain)[:length]
    return waves / waves.std()
