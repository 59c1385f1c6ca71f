"""Labelled recordings, varied in every way that a user's might be, and joined into one tape."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pipeline_engine.core.recording import Signal
from stages.segmentation.qrs.model import SILENCE
from stages.segmentation.qrs.slopes import RATE, normalized, slopes
from training.draws import log_uniform
from training.qrs import noise
from training.qrs.sources import SOURCE_RATE, Source
from training.qrs.synthetic import Wave, bump, made_up_ecg, stamp

SHARES = {"mitdb": 0.42, "ludb": 0.24, "cudb": 0.07, "made up": 0.22, "no heart": 0.05}
EXAMPLE_S = 24
SPEEDS = np.geomspace(0.65, 1.75, 31)
"""Playing a recording faster or slower changes its heart rate and the width of its waves."""


@dataclass
class Example:
    """One lead. Beats are sample numbers, with fractions."""

    signal: Wave
    fs: float
    beats: Wave
    known: NDArray[np.bool_]
    """Where the labels can be trusted."""


@dataclass(frozen=True)
class Tape:
    """Examples as the network takes them, end to end. Time is in steps at RATE."""

    rises: Signal
    known: NDArray[np.bool_]
    beats: Wave


def record_tape(
    rng: Generator, sources: dict[str, list[Source]], noises: list[Wave], hours: float
) -> Tape:
    """Draw examples until the tape is that long."""
    parts, steps = [], 0
    while steps < hours * 3600 * RATE:
        example = _draw(rng, sources, noises)
        count = int(len(example.signal) * RATE / example.fs)
        rises = normalized(slopes(example.signal, example.fs, 0, count))
        known = example.known[(np.arange(count) * example.fs / RATE).astype(int)]
        known[:2] = known[-2:] = False  # A beat may peak just outside.
        beats = example.beats * RATE / example.fs + steps
        parts.append(
            (
                np.append(rises * np.float32(log_uniform(rng, 0.7, 1.4)), np.zeros(SILENCE, "f")),
                np.append(known, np.zeros(SILENCE, bool)),
                beats,
            )
        )
        steps += count + SILENCE
    return Tape(*map(np.concatenate, zip(*parts, strict=True)))


def _draw(rng: Generator, sources: dict[str, list[Source]], noises: list[Wave]) -> Example:
    kind = rng.choice(list(SHARES), p=list(SHARES.values()))
    fs = SOURCE_RATE * float(rng.choice(SPEEDS if rng.random() < 0.6 else SPEEDS[10:18]))
    length = round(rng.choice([EXAMPLE_S, log_uniform(rng, 0.7, 10)]) * fs)
    everywhere = np.ones(length, bool)
    if kind == "no heart":
        return Example(noise.without_heart(rng, length, fs, noises), fs, np.empty(0), everywhere)
    if kind == "made up":
        signal, beats = made_up_ecg(rng, length, fs)
        example = Example(signal, fs, beats, everywhere)
    else:
        example = excerpt(rng, sources[kind][rng.integers(len(sources[kind]))], length, fs)
        vary_heart(rng, example)
    vary_gain(rng, example)
    add_noise(rng, example, noises)
    add_faults(rng, example)
    return example


def excerpt(rng: Generator, source: Source, length: int, fs: float) -> Example:
    """A stretch of one lead, or of a mix of two, with beats of height 1."""
    centre = rng.integers(len(source.known))
    if len(source.odd_moments) and rng.random() < 0.4:
        centre = rng.choice(source.odd_moments)
    start = int(np.clip(centre - length // 2, 0, max(len(source.known) - length, 0)))
    leads = source.leads[:, start : start + length]
    row = int(rng.integers(len(leads))) if rng.random() < 0.7 or len(leads) > 2 else 0
    signal = leads[row].astype(float)
    if len(leads) > 1 and rng.random() < 0.25:
        signal += rng.normal(0, 0.7) * leads[row - 1 - rng.integers(len(leads) - 1)]
    beats = source.beats.get(row, next(iter(source.beats.values()))) - start
    beats = beats[(beats >= 0) & (beats < len(signal) - 1)]
    if len(beats):
        around = beats.astype(int)[:, None] + np.arange(-12, 13)
        signal /= np.median(np.ptp(signal.take(around, mode="clip"), axis=1)) + 1e-3
    return Example(signal, fs, beats, source.known[start : start + length].copy())


def vary_heart(rng: Generator, example: Example) -> None:
    """Taller T and P waves, and beats that fail to come."""
    signal, fs, beats = example.signal, example.fs, example.beats
    if len(beats) < 6:
        return
    time = np.arange(0, 0.8, 1 / fs)
    pace = min(np.sqrt(np.median(np.diff(beats)) / fs), 1.2)
    if rng.random() < 0.15:
        width = rng.uniform(0.035, 0.07) * pace
        wave = bump(time, rng.uniform(0.22, 0.33) * pace, 1.3 * width, width)
        stamp(signal, wave, beats, rng.normal(0, 0.6))
    if rng.random() < 0.12:
        own_rhythm = np.arange(0, len(signal), rng.uniform(0.5, 1) * fs)
        peaks = beats - rng.uniform(0.13, 0.25) * fs if rng.random() < 0.6 else own_rhythm
        wave = bump(time, 0.1, rng.uniform(0.018, 0.03))
        stamp(signal, wave, peaks - 0.1 * fs, rng.normal(0, 0.15))
    if rng.random() < 0.15:
        first = rng.integers(1, len(beats) - 2)
        end = min(first + rng.choice([1, 1, 2, 4, 8]), len(beats) - 1)
        for this in range(first, end):
            start = max(int(beats[this] - 0.09 * fs), 0)
            stop = max(int(beats[this + 1] - 0.25 * fs), int(beats[this] + 0.14 * fs))
            gone = signal[start : stop + 1]
            gone[:] = np.linspace(gone[0], gone[-1], len(gone))
        example.beats = np.delete(beats, slice(first, end))


def vary_gain(rng: Generator, example: Example) -> None:
    """Breathing and posture change the size of beats, slowly or at once."""
    length, fs = len(example.signal), example.fs
    example.signal -= np.median(example.signal[::16])
    if rng.random() < 0.2:
        breath = noise.tone(rng, length, fs, rng.uniform(0.05, 0.5))
        example.signal *= np.exp(rng.uniform(0, 0.5) * breath)
    if rng.random() < 0.15:
        example.signal *= log_uniform(rng, 0.05, 6) ** noise.bursts(rng, length, fs)


def add_noise(rng: Generator, example: Example, noises: list[Wave]) -> None:
    signal, length, fs = example.signal, len(example.signal), example.fs

    def sometimes() -> Wave | float:
        return noise.bursts(rng, length, fs) if rng.random() < 0.45 else 1.0

    signal += log_uniform(rng, 0.001, 0.03) * rng.standard_normal(length)
    if rng.random() < 0.4:
        signal += log_uniform(rng, 0.04, 0.8) * noise.recorded(rng, length, noises) * sometimes()
    if rng.random() < 0.25:
        signal += log_uniform(rng, 0.02, 0.3) * noise.coloured(rng, length, fs) * sometimes()
    if rng.random() < 0.15:
        signal += log_uniform(rng, 0.2, 4) * noise.tone(rng, length, fs, rng.uniform(0.1, 0.8))
    if rng.random() < 0.08:
        signal += log_uniform(rng, 0.05, 5) * noise.mains(rng, length, fs)
    if rng.random() < 0.15:
        signal += noise.pops(rng, length, fs)


def add_faults(rng: Generator, example: Example) -> None:
    """Clipping, few bits, and stretches that are missing, flat or drowned."""
    signal, length, fs = example.signal, len(example.signal), example.fs
    if rng.random() < 0.04:
        np.clip(signal, *np.quantile(signal, [0.02, 0.98]), out=signal)
    if rng.random() < 0.04:
        bit = rng.uniform(0.02, 0.12)
        signal[:] = np.rint(signal / bit) * bit
    if rng.random() < 0.03:
        signal[rng.random(length) < log_uniform(rng, 0.003, 0.1)] = np.nan
    if rng.random() < 0.12:
        lost = noise.bursts(rng, length, fs) > 0
        kind = rng.integers(4)
        if kind < 2:
            signal[lost] = rng.normal(0, 1) if kind else np.nan
        else:
            size = log_uniform(rng, 3, 50) if kind == 2 else log_uniform(rng, 0.001, 0.05)
            signal[lost] = size * noise.coloured(rng, length, fs)[lost]
        around = example.beats.astype(int)[:, None] + np.array([-12, 0, 12])
        hidden = lost.take(around, mode="clip")
        for beat in example.beats[hidden.any(axis=1) & ~hidden.all(axis=1)].astype(int):
            example.known[max(beat - 30, 0) : beat + 30] = False
        example.beats = example.beats[~hidden[:, 1]]
