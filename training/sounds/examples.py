"""Training examples for `segment_pcg`: labelled hearts at other tempos, in other surroundings.

All changes are made to band powers and not to samples. That is far cheaper, and lets diastole
stretch without lowering the pitch of the sounds.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pipeline_engine.core.recording import Recording, Signal
from stages.segmentation.hsmm.states import heart_state
from stages.segmentation.sounds.features import (
    BAND_HZ,
    FRAME_RATE,
    STEPS,
    band_powers,
    spectra,
)
from stages.segmentation.sounds.tempo import usual_systole_s
from training.draws import log_uniform
from training.sounds.stethoscopes import overdriven

FRAMES = 8 * FRAME_RATE
FINE_STEPS = 4
FINE_RATE = FINE_STEPS * FRAME_RATE
TIME = (np.arange(FRAMES * STEPS) + 0.5) / (FRAME_RATE * STEPS)
PITCHES = (0.55, 0.72, 0.85, 1.0, 1.18, 1.4, 1.8)
AMPLIFIERS, OVERDRIVEN = 3, 0.2
"""How many clipping amplifiers each heart is played through, and their share of the examples."""
RATES, RATE_SHARES = ((28, 50), (50, 100), (100, 160), (160, 235)), (0.13, 0.55, 0.14, 0.18)
_, S1, SYS, S2, DIA = map(int, heart_state)


@dataclass(frozen=True)
class Heart:
    """A labelled recording, ready to draw from."""

    bands: Signal
    """`[pitches, time, bands]` at FINE_RATE."""
    overdriven: Signal
    """The same through some amplifiers that clip, at its own pitch."""
    edges: NDArray[np.float64]
    """Seconds at which the state changes, with both ends."""
    states: NDArray[np.int64]
    """Between the edges; 0 is unlabelled."""

    @classmethod
    def of(cls, recording: Recording, rng: Generator) -> "Heart":
        signal, fs = recording.signal[0], recording.fs
        power = spectra(signal, fs, steps=FINE_STEPS)
        clipped = (overdriven(signal, fs, rng) for _ in range(AMPLIFIERS))
        harsh = np.array([band_powers(spectra(one, fs, steps=FINE_STEPS)).T for one in clipped])
        bands = np.array([band_powers(power, BAND_HZ / pitch).T for pitch in PITCHES])
        labels, table = np.zeros(recording.length, np.int64), recording.table()
        for start, end, name in zip(table.sample, table.end, table.type, strict=True):
            labels[start:end] = heart_state[name]
        starts = np.flatnonzero(np.diff(labels, prepend=-1))
        edges = np.append(starts, len(labels)) / recording.fs
        scaled = (np.ascontiguousarray(part / part.mean()) for part in (bands, harsh))
        return cls(*scaled, edges, labels[starts])

    def usual_s(self, state: int) -> float:
        """The mean length of a state."""
        return float(np.diff(self.edges)[self.states == state].mean())

    def disturbances(self) -> list[Signal]:
        """Voices and rubbing, `[bands, time]`: what drowns the heart where it has no labels."""
        power = self.bands[len(PITCHES) // 2, :: FINE_STEPS // STEPS].T
        seconds = (np.arange(power.shape[1]) + 0.5) / (FRAME_RATE * STEPS)
        state = np.append(self.states, 0)[self.edges.searchsorted(seconds) - 1]
        loudest = np.percentile(power[:, state > 0], 99, axis=1, keepdims=True) + 1e-12
        excess = np.maximum(power / loudest - 2, 0).astype(np.float32) * (state == 0)
        second = FRAME_RATE * STEPS
        parts = np.split(excess, range(second, excess.shape[1], second), axis=1)[:-1]
        return [part / part.max() for part in parts if (part > 0).any(axis=0).mean() > 0.25]

    def at(self, seconds: NDArray[np.float64], rng: Generator, pitch: float = 1.0) -> Signal:
        """`[bands, time]` at a random pitch near the given one."""
        nearest = np.abs(np.log(np.divide(PITCHES, pitch)) - rng.normal(0, 0.19)).argmin()
        rows = np.clip((seconds * FINE_RATE).astype(int), 0, self.bands.shape[1] - 1)
        if pitch == 1 and rng.random() < OVERDRIVEN:
            return self.overdriven[rng.integers(AMPLIFIERS), rows].T.copy()
        return self.bands[nearest, rows].T.copy()


@dataclass(frozen=True)
class Scene:
    """An example in the making. Each field runs along TIME."""

    power: Signal
    state: NDArray[np.int64]
    phase: NDArray[np.float64]
    """0 to 1 within each state."""
    present: NDArray[np.bool_]


def _stretches(heart: Heart, rng: Generator, gently: bool) -> tuple[NDArray[np.float64], float]:
    """By how much to stretch each state for another heart rate, and the pitch to go with it."""
    sounds = (heart.usual_s(S1) + heart.usual_s(S2)) / 2
    systole, diastole = heart.usual_s(SYS) + sounds, heart.usual_s(DIA)
    cycle = systole + sounds + diastole
    low, high = RATES[rng.choice(len(RATES), p=RATE_SHARES)]
    wanted = 60 / log_uniform(rng, low, high)
    kind = 1 if gently else rng.random()
    if kind < 0.1:  # As a tape played faster or slower.
        stretch = float(np.clip(wanted / cycle, 0.5, 2))
        return np.full(len(heart_state), stretch), 1 / stretch
    stretch = rest = np.exp(rng.normal(0, 0.09))
    if kind < 0.6:  # As a heart does it: diastole gives most, and the sounds least.
        stretch = usual_systole_s(np.array(wanted)) * np.exp(rng.normal(0, 0.09)) / systole
        stretch = np.clip(stretch, 0.45, 1.7)
        rest = max(wanted - stretch * (systole + sounds), 0.9 * stretch * (systole - sounds))
        rest = np.clip(rest / diastole, 0.2, 7)
    elif rng.random() < 0.5:  # Above all with diastole as short as systole: only the sounds tell.
        rest = max(stretch * (systole - sounds) * rng.uniform(0.9, 1.5) / diastole, 0.3)
    own = stretch ** (0.5 if stretch > 1 else 0.9)
    if rng.random() < 0.35:  # Sounds last longer through one stethoscope than through another.
        longer = min(own * log_uniform(rng, 0.7, 1.7), max(own, 0.7 * stretch * systole / sounds))
        rest = max(rest - (longer - own) * sounds / diastole, 0.6 * rest)
        own = longer
    between = max(stretch * systole - own * sounds, 0.03) / (systole - sounds)
    return np.array([stretch, own, between, own, rest]), 1.0


def retimed(heart: Heart, rng: Generator, gently: bool) -> Scene:
    """A stretch of the heart, mostly at another rate, and sometimes in an irregular rhythm."""
    old, states = np.diff(heart.edges), heart.states
    stretches, pitch = _stretches(heart, rng, gently)
    new = old * stretches[states]
    if rng.random() < 0.15 and not gently:
        share = rng.choice([0.15, 1])  # Early beats and pauses, or fibrillation.
        moved = (states == DIA) & (rng.random(len(new)) < share)
        new[moved] *= np.exp(rng.uniform(-0.7, 0.6, moved.sum()))

    edges = np.append(0, np.cumsum(new))
    labelled = np.flatnonzero(states)
    first, last = edges[labelled[0]] - 0.5, edges[labelled[-1] + 1] + 0.5 - TIME[-1]
    time = TIME + rng.uniform(min(first, last), max(first, last))
    run = np.clip(edges.searchsorted(time) - 1, 0, len(new) - 1)
    phase = np.clip((time - edges[run]) / new[run], 0, 1)
    # Slowed-down noise would give a long diastole away, so its middle is played to and fro.
    passes = np.where(states == DIA, 2 * np.rint(np.maximum(new / old - 1, 0) / 1.4) + 1, 1)[run]
    way = phase * (0.3 + 0.7 * passes) - 0.15
    inner = np.clip(way, 0, 0.7 * passes)
    source = 0.15 + 0.7 - np.abs(inner % 1.4 - 0.7) + way - inner
    power = heart.at(heart.edges[run] + source * old[run], rng, pitch)
    return Scene(power, states[run], phase, (time >= 0) & (time < edges[-1]))


def heartless(heart: Heart, rng: Generator) -> Signal:
    """Real background: the middles of diastoles, in random order."""
    runs = rng.choice(np.flatnonzero(heart.states == DIA), 200)
    lengths = np.diff(heart.edges)[runs]
    kept = lengths * rng.uniform(0.2, 0.55, len(runs))
    edges = np.append(0, np.cumsum(kept))
    time = TIME % edges[-1]
    run = edges.searchsorted(time) - 1
    return heart.at((heart.edges[runs] + 0.25 * lengths)[run] + time - edges[run], rng)


def weights(hearts: Sequence[Heart]) -> NDArray[np.float64]:
    """Chances of being drawn: long recordings count for more, but not in proportion."""
    odds = np.sqrt([min(np.diff(heart.edges)[heart.states > 0].sum(), 30) for heart in hearts])
    return odds / odds.sum()
