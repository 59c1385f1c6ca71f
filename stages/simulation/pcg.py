"""Heart sounds: the chest rings, and dies away, each time a valve closes."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from pipeline_engine import Events, Recording
from stages.simulation.heart import HeartSimulator, Rhythm, Times, slow_waves

STATES = ("S1", "SYS", "S2", "DIA")
S1, S2 = 0, 2
# Each burst: its sound; its start and end as shares of that sound; how much later it starts with
# full lungs; its pitch in Hz; and its height.
BURSTS = (
    (S1, 0.0, 1.0, 0.0, 36, 0.35),  # the ventricles' walls
    (S1, 0.14, 0.9, 0.0, 68, 1.0),  # mitral valve
    (S1, 0.36, 1.0, 0.03, 92, 0.5),  # tricuspid valve
    (S2, 0.0, 1.0, 0.0, 48, 0.3),  # the arteries' walls
    (S2, 0.1, 0.8, 0.0, 100, 0.85),  # aortic valve
    (S2, 0.32, 1.0, 0.12, 84, 0.35),  # pulmonary valve
)
RUMBLE_HZ = 120
"""Body and muscle noise is a line through this many random points a second."""


class PcgSimulator(HeartSimulator):
    """Heart sounds in one channel, on a sound file's scale. Each recording is of another heart.

    The table `truth` holds S1, SYS, S2 and DIA, each with its start and end, from the first sample
    to the last. These hearts have no murmurs: a score on them says little about patients.
    """

    kind: Literal["pcg"] = "pcg"
    rate: float = Field(2000.0, ge=500, le=192_000, description="Sampling rate in Hz.")

    def simulate(self, rng: "np.random.Generator") -> Recording:
        rhythm = self.rhythm(rng)
        edges = _edges(rhythm, rng)
        bursts = _bursts(edges, rhythm, rng)
        hz, phase = np.array([rhythm.breath_hz, rng.uniform(0.5, 1.5)]), rng.random(2)
        level = self.noise * rng.uniform(0.004, 0.009)
        rumble = rng.standard_normal(int(self.duration * RUMBLE_HZ) + 2, np.float32)

        signal = np.zeros(self.length, np.float32)
        for piece, time in self.pieces():
            for burst in bursts:
                _ring(signal[piece], time, *burst)
            if self.noise:
                breath, drift = slow_waves(time, hz, phase)
                points = np.arange(int(time[0] * RUMBLE_HZ), int(time[-1] * RUMBLE_HZ) + 2)
                body = np.interp(time * RUMBLE_HZ, points, rumble[points])
                hiss = rng.standard_normal(len(time), np.float32) * (0.35 + 0.15 * breath)
                signal[piece] += level * (body + hiss + drift)

        truth = _truth(edges * self.rate, self.length)
        return Recording(signal[None], self.rate, ("PCG",), ("",), {"truth": truth})


def simulate_pcg(
    duration: float = 10.0,
    rate: float = 2000.0,
    noise: float = 1.0,
    heart_rate: float | None = None,
    seed: int | None = 0,
) -> Recording:
    """One made-up recording of heart sounds. See `PcgSimulator`.

    Args:
        duration: The length, in seconds.
        rate: The sampling rate, in Hz.
        noise: 0 is clean, 1 a good recording, 5 a poor one.
        heart_rate: Mean beats a minute. Default: drawn from 55 to 95.
        seed: It gives the same heart at any `rate` and `noise`; `None` gives a new one.

    Returns:
        A recording of one channel, with its states in `events["truth"]`.

    Example:
        >>> simulate_pcg(duration=2).signal.shape
        (1, 4000)
    """
    simulator = PcgSimulator(
        duration=duration, rate=rate, noise=noise, heart_rate=heart_rate, seed=seed
    )
    return simulator.simulate(np.random.default_rng(seed))


def _edges(rhythm: Rhythm, rng: "np.random.Generator") -> Times:
    """When each state starts, in seconds: `[beats, S1 SYS S2 DIA]`."""
    period = rhythm.interval.mean()
    s1, s2, at_60 = rng.uniform([0.105, 0.08, 0.35], [0.135, 0.105, 0.39])
    # From S1 to S2 shortens with the rate, though less than diastole does.
    to_s2 = np.minimum(at_60 * np.sqrt((rhythm.interval + period) / 2), min(0.48 * period, 0.46))
    squeeze = min(1, np.sqrt(period / 0.7))
    offsets = np.broadcast_arrays(0, squeeze * s1, to_s2, to_s2 + squeeze * s2)
    return rhythm.onset[:, None] + np.stack(offsets, axis=1)


def _bursts(edges: Times, rhythm: Rhythm, rng: "np.random.Generator") -> list[list[Times]]:
    """For each burst its start, length, pitch, phase and height, in every beat."""
    beats = len(edges)
    # Where the stethoscope lies decides which sound is the louder.
    loudness = {S1: rng.uniform(0.22, 0.42), S2: rng.uniform(0.2, 0.42)}
    tuning = rng.uniform(0.8, 1.2)
    bursts = []
    for sound, start, end, split, hz, height in BURSTS:
        onset, length = edges[:, sound], edges[:, sound + 1] - edges[:, sound]
        share = start + split * rhythm.breath
        pitch = hz * tuning * rng.uniform(0.88, 1.12) * rng.uniform(0.95, 1.05, beats)
        phase = rng.random() + rng.uniform(0, 0.15, beats)
        gain = height * loudness[sound] * rng.uniform(0.8, 1.2) * (1 - 0.12 * rhythm.breath)
        gain *= rng.uniform(0.85, 1.15, beats)
        bursts.append([onset + share * length, (end - share) * length, pitch, phase, gain])
    return bursts


def _ring(
    signal: NDArray[np.float32],
    time: Times,
    start: Times,
    length: Times,
    pitch: Times,
    phase: Times,
    height: Times,
) -> None:
    """Add one burst of every beat: a quick rise, a slow decay, and a pitch that falls."""
    beat = start.searchsorted(time, "right") - 1
    age = time - start[beat]
    sounding = np.flatnonzero(age < length[beat])
    beat, age = beat[sounding], age[sounding]
    share = (age / length[beat]).astype(np.float32)
    swell = share * np.square(1 - share) * (1 - share) * (256 / 27)
    turns = (pitch[beat] * age * (1.15 - 0.3 * share) + phase[beat]).astype(np.float32)
    signal[sounding] += height[beat] * swell * swell * np.sin(2 * np.pi * turns)


def _truth(edges: Times, length: int) -> Events:
    """The states between `edges` (in samples), cut to the recording."""
    bounds = np.clip(np.rint(edges.ravel()), 0, length)
    types = np.tile(np.array(STATES, object), len(edges))[:-1]
    inside = bounds[1:] > bounds[:-1]
    return Events.of(bounds[:-1][inside], types[inside], end=bounds[1:][inside])
