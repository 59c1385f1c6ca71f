"""Make other hearts from a marked one: other wave sizes, intervals and rhythms."""

import numpy as np
from numpy.random import Generator

from pipeline_engine.core.gaps import Floats, runs
from stages.segmentation.waves.features import RATE
from stages.segmentation.waves.states import PQ, QRS, REST, ST, P, T
from training.draws import log_uniform
from training.waves.strips import ANY, FS, Labels, Strip, bits

_SOFTEN = np.hanning(11) / np.hanning(11).sum()


def played(rng: Generator, strip: Strip, length: int, altered: bool) -> tuple[Floats, Labels]:
    """`length` steps at RATE from anywhere in the loop, with usual beats about 1 high.

    Only a strip whose waves are all marked can be `altered`.
    """
    span = np.arange(4 * length) + rng.integers(len(strip.signal))
    span %= len(strip.signal)
    signal, labels = strip.signal[span].astype(np.float64), strip.labels[span]
    if altered and rng.random() < 0.4:  # An electrode placed a little elsewhere.
        other = strip.leads[rng.integers(len(strip.leads)), span]
        signal += rng.uniform(-0.6, 0.6) * signal.std() / (other.std() + 1e-9) * other
    signal -= signal.mean()
    signal /= np.sort(np.ptp(signal.reshape(8, -1), axis=1))[4] + 1e-9
    dwell = np.full(len(span), np.exp(rng.normal(0, 0.08)))
    if altered:
        _reshape(rng, signal, labels)
        dwell *= _pace(rng, labels, irregular=_change_rhythm(rng, signal, labels))
        if rng.random() < 0.06:
            _add_pacemaker(rng, signal, labels)
        if rng.random() < 0.15:  # A child's heart, or a sick one.
            dwell *= log_uniform(rng, 0.6, 1.3)
    time = np.cumsum(dwell)
    steps = np.arange(length) * max(1e-3, min(FS / RATE, time[-1] / length))
    places = np.interp(steps, time, np.arange(len(span)))
    # A label holds from its sample to the next, so the place is rounded down.
    return np.interp(places, np.arange(len(span)), signal), labels[places.astype(int)]


def _part(signal: Floats, inside: np.ndarray) -> Floats:
    """What rises above the chords of these stretches. Softened, or kinks would betray the marks."""
    outside = np.flatnonzero(~inside)
    chords = np.interp(np.arange(len(signal)), outside, signal[outside])
    return np.convolve(signal - chords, _SOFTEN, "same")


def _reshape(rng: Generator, signal: Floats, labels: Labels) -> None:
    """Change the sizes of P and T, and add a U wave or a shifted ST segment."""
    recovery = (labels | bits(ST, T)) == bits(ST, T)
    for inside in (labels == bits(P), recovery):
        gain = log_uniform(rng, 0.5, 2) * (-1 if rng.random() < 0.1 else 1)
        signal += (gain - 1) * _part(signal, inside)
    starts, ends = runs(recovery)
    if rng.random() < 0.2:
        width = rng.integers(0.12 * FS, 0.22 * FS)
        u_wave = rng.normal(0, 0.025) * np.hanning(width)
        for end in ends[ends < len(signal) - width]:
            signal[end : end + width] += u_wave
    if rng.random() < 0.15:
        shift = rng.normal(0, 0.12)
        for start, end in zip(starts[1:], ends[1:], strict=True):
            knots = [start - 10, start, (start + end) / 2, end]
            at = np.arange(max(start - 10, 0), end)
            signal[at] += shift * np.sin(np.interp(at, knots, [0, 1.4, 1.4, 0])) ** 2


def _add_pacemaker(rng: Generator, signal: Floats, labels: Labels) -> None:
    """Its spikes come just before the waves that they start."""
    spike = log_uniform(rng, 0.1, 3) * rng.choice([-1, 1]) * np.hanning(7)
    starts, _ = runs(labels == bits(rng.choice([P, QRS, QRS])))
    for start in starts[starts >= 6][:-1]:
        signal[start - 6 : start + 1] += spike


def _change_rhythm(rng: Generator, signal: Floats, labels: Labels) -> bool:
    """Perhaps take away or move P waves, or drop beats. Tells whether the atria now fibrillate."""
    kind, is_p = rng.random(), labels == bits(P)
    if not is_p.any() or kind > 0.51:
        return False
    atrial = is_p | (labels == bits(PQ))
    if 0.26 <= kind < 0.3:  # Junctional beats among the others.
        for start, end in zip(*runs(atrial), strict=True):
            atrial[start:end] = rng.random() < 0.3
    if kind < 0.3:  # Fibrillation; or, without its ripple, a junctional rhythm.
        signal -= _part(signal, atrial)
        labels[atrial] = bits(REST)
        if kind < 0.2:
            signal += log_uniform(rng, 0.004, 0.07) * _ripple(rng, len(signal))
        return kind < 0.2
    if kind < 0.45:  # Slow conduction, which may put P on the end of T.
        delay, p_waves = rng.integers(5, 0.14 * FS), _part(signal, is_p)
        signal += np.roll(p_waves, -delay) - p_waves
        for start, end in zip(*runs(is_p), strict=True):
            labels[max(start - delay, 0) : end] = bits(PQ)
        labels[np.roll(is_p, -delay)] = bits(P)
        return False
    blocked = np.zeros(len(signal), bool)
    for start, end in zip(*runs(~is_p & (labels != bits(REST))), strict=True):
        blocked[start:end] = start > 0 and rng.random() < 0.3
    kept = np.flatnonzero(~blocked)
    signal[blocked] = np.interp(np.flatnonzero(blocked), kept, signal[kept])
    labels[blocked] = bits(REST)
    return False


def _ripple(rng: Generator, length: int) -> Floats:
    """The waves of fibrillating atria: 4 to 9 a second, wandering in rate and size. Or flutter."""
    time, knots = np.arange(length), np.linspace(0, length, 50)
    if rng.random() < 0.2:
        phase = 2 * np.pi * rng.uniform(3.8, 5.8) * time / FS
        return 2 * np.sin(phase) + rng.uniform(-0.8, 0.8) * np.sin(2 * phase)
    hz = rng.uniform(4, 9) + np.interp(time, knots, rng.normal(0, 1.2, 50))
    phase = 2 * np.pi * np.cumsum(hz) / FS
    size = np.interp(time, knots, rng.uniform(0.3, 1.3, 50))
    return size * (np.sin(phase) + rng.uniform(-0.4, 0.4) * np.sin(2 * phase))


def _pace(rng: Generator, labels: Labels, irregular: bool) -> Floats:
    """How long each sample lasts: every part of the beat gets a stretch of its own."""
    by_label = np.ones(ANY + 1)
    for state, spread in ((P, 0.12), (PQ, 0.25), (QRS, 0.15)):
        by_label[bits(state)] = np.exp(rng.normal(0, spread))
    rest = log_uniform(rng, 0.1, 1) if rng.random() < 0.25 else log_uniform(rng, 0.6, 1.7)
    by_label[[bits(ST), bits(T), bits(ST, T)]] = np.exp(rng.normal(0.03, 0.13)) * rest**0.12
    by_label[bits(ST)] *= np.exp(rng.normal(0, 0.2))
    dwell = by_label[labels]
    spread = 0.6 if irregular else rng.choice([0.02, 0.3], p=[0.85, 0.15])
    for start, end in zip(*runs(labels == bits(REST)), strict=True):
        dwell[start:end] = rest * np.exp(rng.normal(0, spread))
    return np.convolve(dwell, _SOFTEN, "same")
