"""What both simulators share: their settings, and a rhythm that follows breathing."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from pipeline_engine import Simulator

Times = NDArray[np.float64]

MAX_SAMPLES = 1_000_000_000
PIECE = 1 << 15


@dataclass(frozen=True)
class Rhythm:
    """One value for each beat. The beats begin before the recording, and end after it."""

    onset: Times
    """When the ventricles start, in seconds."""
    interval: Times
    """Seconds since the beat before."""
    breath: Times
    """-1 when the lungs are empty, 1 when they are full."""
    breath_hz: float


class HeartSimulator(Simulator):
    """A simulator of one beating heart."""

    duration: float = Field(10.0, gt=0, le=31 * 86_400, description="Length in seconds.")
    rate: float
    noise: float = Field(
        1.0,
        ge=0,
        le=100,
        description="Scales drift, muscle and sensor noise: 0 is clean, 1 a good recording, "
        "5 a poor one.",
    )
    heart_rate: float | None = Field(
        None,
        ge=20,
        le=250,
        description="Mean beats a minute. Default: drawn for each recording, from 55 to 95.",
    )

    @property
    def length(self) -> int:
        """Samples in each channel."""
        return round(self.duration * self.rate)

    @property
    def samples(self) -> int:
        return self.length

    @model_validator(mode="after")
    def _has_a_sane_size(self) -> Self:
        if not 1 <= self.samples <= MAX_SAMPLES:
            raise ValueError(
                f"{self.duration:g} s at {self.rate:g} Hz make {self.samples:,} samples in all, "
                f"but a simulated recording holds 1 to {MAX_SAMPLES:,}. Change `duration` or `rate`"
            )
        return self

    def rhythm(self, rng: "np.random.Generator") -> Rhythm:
        """Sinus rhythm: faster while breathing in, and swaying slowly with blood pressure."""
        drawn_rate = rng.uniform(55, 95)
        period = 60 / (self.heart_rate or drawn_rate)
        breath_hz, sway_hz = rng.uniform([0.18, 0.06], [0.3, 0.11])
        # A fast heart varies less.
        by_breath, by_sway = rng.uniform([0.02, 0.01], [0.06, 0.03]) * min(period, 1)
        breath_phase, sway_phase, beat_phase = rng.random(3)

        clock = period * (np.arange(-2, self.duration / period + 3) - beat_phase)
        breath = np.sin(2 * np.pi * (breath_hz * clock + breath_phase))
        sway = np.sin(2 * np.pi * (sway_hz * clock + sway_phase))
        jitter = rng.uniform(-0.01, 0.01, len(clock))
        interval = period * (1 - by_breath * breath + by_sway * sway + jitter)
        interval *= period / interval.mean()
        return Rhythm(clock[0] + np.cumsum(interval) - interval[0], interval, breath, breath_hz)

    def pieces(self) -> Iterator[tuple[slice, Times]]:
        """The recording in short stretches, with their times, so that temporaries stay small."""
        for start in range(0, self.length, PIECE):
            stop = min(start + PIECE, self.length)
            yield slice(start, stop), np.arange(start, stop) / self.rate


def slow_waves(time: Times, hz: Times, phase: Times) -> NDArray[np.float32]:
    """Sines `[len(hz), time]`. Whole turns are taken off first, so float32 serves for days."""
    turns = hz[:, None] * time + phase[:, None]
    return np.sin((turns - np.floor(turns)).astype(np.float32) * np.float32(2 * np.pi))
