"""Give a patient's beats rhythms, ectopic beats and noise that the patient did not have."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

N, S, V, Q = range(4)

Values = NDArray[Any]


class Strip(NamedTuple):
    signal: Values
    """Without baseline."""
    fs: float
    samples: Values
    labels: Values


def with_other_rhythm(rng: np.random.Generator, strip: Strip) -> Strip:
    """The beats are cut apart and laid down anew, so an early P wave falls on the T before it."""
    signal, fs, samples, given = strip
    rr, count = np.diff(samples), len(samples)
    regular = np.median(abs(np.diff(np.log(rr)))) < 0.06
    fibrillates = rng.random() < 0.2
    new, labels = _timed(rng, rr / fs, given, regular, fibrillates)
    # A bundle branch block that comes and goes changes the shape, but neither P wave nor timing.
    spells = gaussian_filter1d(rng.normal(size=count), rng.uniform(2, 15))
    blocked = (spells > 0.5 * spells.std()) & (labels == N) & (rng.random() < 0.25 * regular)
    time = np.arange(-int(0.1 * fs), int(0.42 * fs)) / fs
    late = _bump(time, rng.uniform(0.03, 0.06), rng.uniform(0.015, 0.03))
    late = (late - 0.2 * _bump(time, 0.24, 0.06)) * rng.normal(0, 0.6, (len(signal), 1))
    heights = _heights(signal)
    foci = [_ventricular(rng, time, len(signal)) * heights for _ in range(rng.integers(1, 4))]

    placed = np.append(0, np.cumsum(new * fs)).astype(np.int64) + samples[0] + int(fs)
    cuts = np.r_[0, samples[1:] - np.minimum(0.28 * fs, 0.42 * rr), signal.shape[1]].astype(int)
    result = np.zeros((len(signal), placed[-1] + 3 * int(fs)))
    p_gain = rng.uniform(-1, 1.2, (len(signal), 1)) * (not fibrillates)
    for beat in range(count):
        around = result[:, placed[beat] - int(0.1 * fs) :][:, : len(time)]
        if labels[beat] == V and given[beat] != V:
            around += foci[rng.integers(len(foci))] * rng.normal(1, 0.1, (len(signal), 1))
            continue
        piece, mark = signal[:, cuts[beat] : cuts[beat + 1]].copy(), samples[beat] - cuts[beat]
        piece -= np.linspace(piece[:, 0], piece[:, -1], piece.shape[1], axis=1)
        if (fibrillates or labels[beat] != given[beat]) and (stop := mark - int(0.06 * fs)) > 1:
            level = np.linspace(0, piece[:, stop], stop, axis=1)
            piece[:, :stop] = level + (piece[:, :stop] - level) * p_gain
        result[:, placed[beat] - mark :][:, : piece.shape[1]] += piece
        if blocked[beat]:
            around += late * heights
    if fibrillates:
        phases = np.cumsum(rng.normal(6, 25, result.shape), axis=1) * 2 * np.pi / fs
        result += np.sin(phases) * heights * rng.uniform(0.01, 0.08)
    result += gaussian_filter1d(rng.normal(size=result.shape), 2) * heights * 0.015
    return Strip(result, fs, placed, labels)


def _timed(
    rng: np.random.Generator, rr: Values, given: Values, regular: bool, fibrillates: bool
) -> tuple[Values, Values]:
    """New intervals in seconds, and the labels that go with them."""
    labels = given.copy()
    breath = np.sin(np.cumsum(rng.normal(1, 0.25, len(rr))) * 2 * np.pi / rng.uniform(3.5, 9))
    new = rr * rng.uniform(0.9, 1.3) * np.exp(rng.uniform(0, 0.4) ** 2 * breath)
    if fibrillates:
        free = 0.3 + rng.gamma(3, rng.uniform(0.06, 0.2), len(rr))
        new, labels = np.where(given[1:] == V, new, free), np.where(given == S, N, given)
    plain = np.convolve(given == N, np.ones(3), "same") == 3
    for kind, often in ((S, regular and not fibrillates), (V, True)):
        chosen = plain & (rng.random(len(labels)) < rng.choice([0, 0.02, 0.08]) * often)
        for first in np.flatnonzero(chosen[2:-12]) + 2:
            run = rng.choice([1, 2, rng.integers(3, 10)], p=[0.85, 0.1, 0.05])
            if (labels[first - 1 : first + run + 1] != N).any():
                continue
            usual = min(new[first - 2], new[first - 1])
            early = max(usual * rng.uniform(0.55, 0.85 if kind == S else 1), 0.3)
            if kind == S and early > 0.87 * usual:
                continue
            new[first - 1 : first + run - 1] = early * rng.normal(1, 0.03, run)
            pause = 2 * usual - early if kind == V else usual * rng.uniform(0.98, 1.25)
            if not fibrillates:
                new[first + run - 1] = pause
            labels[first : first + run] = kind
    return new, labels


def _ventricular(rng: np.random.Generator, time: Values, leads: int) -> Values:
    """A wide complex of a few lobes, and a T wave against it."""
    slowness = rng.uniform(0.012, 0.03)
    places = np.array([-1.3, 0, 1.5]) * slowness * rng.uniform(0.7, 1.3, 3)
    lobes = np.array([_bump(time, at, slowness * rng.uniform(0.7, 1.3)) for at in places])
    gains = rng.normal(0, [0.4, 0.9, 0.5], (leads, 3))
    gains *= rng.uniform(0.5, 1.6) / abs(gains @ lobes).max()
    t_wave = _bump(time, rng.uniform(0.2, 0.28), rng.uniform(0.05, 0.075))
    return np.asarray(gains @ lobes - rng.uniform(0.15, 0.4) * gains.sum(axis=1)[:, None] * t_wave)


def noisy(rng: np.random.Generator, strip: Strip, noise: Values) -> Strip:
    """With bursts of recorded noise, some of whose peaks are taken for beats."""
    signal, fs, samples, labels = strip
    times = np.arange(signal.shape[1]) + rng.integers(noise.shape[1])
    noise = noise.take(times, axis=1, mode="wrap")[rng.permutation(2)[: len(signal)]]
    knots = rng.random((len(signal), 40)) ** 3 * rng.uniform(0.05, 0.5, (len(signal), 1))
    places = np.linspace(0, 39, signal.shape[1])
    bursts = np.array([np.interp(places, np.arange(40), row) for row in knots])
    noise = (noise - noise.mean(axis=1, keepdims=True)) / noise.std() * bursts * _heights(signal)
    steep, reach = abs(np.gradient(gaussian_filter1d(noise[0], 3))), int(0.22 * fs)
    slots = zip(samples[:-1] + reach, samples[1:] - reach, strict=True)
    peaks = np.array([a + steep[a:b].argmax() for a, b in slots if b > a], np.int64)
    false = peaks[np.argsort(-steep[peaks])[: rng.integers(6)]]
    samples, labels = np.append(samples, false), np.append(labels, np.full(len(false), Q))
    order = np.argsort(samples)
    return Strip(signal + noise, fs, samples[order], labels[order])


def _bump(time: Values, at: float, width: float) -> Values:
    return np.exp(-(((time - at) / width) ** 2))


def _heights(signal: Values) -> Values:
    return np.asarray(np.quantile(abs(signal[:, ::3]), 0.995, axis=1, keepdims=True))
