"""Made-up beats, for hearts that the labelled recordings lack: racing, blocked, paced, pausing.

They need not look healthy. What matters is variety, and that a QRS is steeper than its T wave.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from training.draws import log_uniform

Wave = NDArray[np.float64]


def bump(time: Wave, centre: float, rise: float, fall: float | None = None) -> Wave:
    """A Gaussian of height 1, with a width for each side."""
    return np.exp(-0.5 * ((time - centre) / np.where(time < centre, rise, fall or rise)) ** 2)


def stamp(signal: Wave, shape: Wave, starts: Wave, gains: Wave | float = 1.0) -> None:
    """Add `shape` at each of the sample numbers `starts`."""
    at = np.rint(starts).astype(int)[:, None] + np.arange(len(shape))
    inside = (at >= 0) & (at < len(signal))
    values = np.broadcast_to(np.reshape(gains, (-1, 1)) * shape, at.shape)
    signal += np.bincount(at[inside], values[inside], len(signal))


def made_up_ecg(rng: Generator, length: int, fs: float) -> tuple[Wave, Wave]:
    """A lead, and the sample numbers of its beats."""
    interval = 60 / log_uniform(rng, *((13, 320) if rng.random() < 0.5 else (40, 200)))
    times, ectopic = _rhythm(rng, length / fs + 0.3, interval)
    signal, beats = np.zeros(length), np.rint(times * fs)
    time = np.arange(-round(0.3 * fs), round(0.9 * fs)) / fs
    wide_ectopics = rng.random() < 0.75
    # A wide beat that is also small could not be told from a P or T wave.
    ectopic_size = log_uniform(rng, 0.5 if wide_ectopics else 0.25, 4) * rng.choice([-1, 1])
    for chosen, size, (shape, peak) in (
        (~ectopic, 1.0, _beat(rng, time, interval, rng.random() < 0.35)),
        (
            ectopic,
            ectopic_size,
            _beat(rng, time, min(interval, rng.uniform(0.3, 1)), wide_ectopics),
        ),
    ):
        gains = size * np.exp(rng.normal(0, rng.uniform(0, 0.15), chosen.sum()))
        stamp(signal, shape, beats[chosen] - peak, gains)
    _add_atria(rng, signal, fs, times[~ectopic], interval)
    return signal, beats[(beats >= 0) & (beats < length)]


def _rhythm(rng: Generator, duration: float, interval: float) -> tuple[Wave, NDArray[np.bool_]]:
    """The beats' times, and which of them are ectopic."""
    count = int(2 * (duration + 1) / min(interval, 0.6)) + 4
    spread = rng.uniform(0.1, 0.3) if rng.random() < 0.25 else rng.uniform(0, 0.05)
    steps = interval * np.exp(rng.normal(0, spread, count))
    ectopic = rng.random(count) < rng.choice([0, 0, 0.05, 0.3])
    if rng.random() < 0.1:
        ectopic = np.arange(count) % rng.integers(2, 5) == 0
    early = min(rng.uniform(0.5, 0.9) * interval, rng.uniform(0.4, 0.7))
    steps[np.roll(ectopic, 1)] *= rng.uniform(1, 1.4)
    steps[ectopic] = np.maximum(early * rng.uniform(0.95, 1.05, ectopic.sum()), 0.28)
    if rng.random() < 0.2:  # A run of tachycardia.
        first = rng.integers(int(duration / interval) + 1)
        run = slice(first, first + round(log_uniform(rng, 2, 40)))
        ectopic[run] = True
        steps[run] = rng.uniform(0.26, 0.5) * rng.uniform(0.93, 1.07, len(steps[run]))
    if rng.random() < 0.3:
        steps[rng.random(count) < 0.08] += log_uniform(rng, 1, 14)
    times = np.cumsum(np.maximum(steps, 0.19)) - steps[0] * rng.random() - 1
    return times[times < duration], ectopic[times < duration]


def _beat(rng: Generator, time: Wave, interval: float, wide: bool) -> tuple[Wave, int]:
    """QRS and T with a height of 1, and the index of the main deflection."""
    width = rng.uniform(0.015, 0.046) if wide else rng.uniform(0.004, 0.015)
    width, pointed = min(width, interval / 8), rng.random() < 0.3

    def lobe(centre: float, narrowing: float = 1.0) -> Wave:
        round_top = bump(time, centre * width, *narrowing * width * rng.uniform(0.7, 1.3, 2))
        triangle = np.maximum(1 - np.abs(time / width - centre) / (2.3 * narrowing), 0)
        return triangle if pointed else round_top

    qrs = lobe(0)
    if width < 0.034 and rng.random() < 0.7:  # The widest have one lobe, or would last 0.3 s.
        r, s = (1, rng.uniform(0, 1.1)) if rng.random() < 0.7 else (rng.uniform(0, 1), 1)
        qrs = r * qrs - s * lobe(rng.uniform(1.8, 3.2)) - rng.uniform(0, 0.25) * lobe(-2.2, 0.7)
    elif width < 0.034 and rng.random() < 0.7:  # Two summits, as in a bundle branch block.
        qrs += rng.uniform(0.6, 1.2) * lobe(rng.uniform(1.8, 3))
    if rng.random() < 0.3:
        qrs += rng.uniform(-0.5, 0.6) * lobe(rng.uniform(-2, 2.5 if wide else 4.5), 0.6)
    qrs /= np.abs(qrs).max()

    pace = min(np.sqrt(interval), 1.25)
    t_width = max(rng.uniform(0.035, 0.08) * pace, 1.6 * width)
    t_height = rng.uniform(0, 2.2 if rng.random() < 0.25 else 0.6)
    t_height = min(t_height, 0.5 * t_width / width)
    t_height *= -np.sign(qrs.sum()) if wide or rng.random() < 0.3 else np.sign(qrs.sum())
    t_at = rng.uniform(0.21, 0.34) * pace + 2 * width
    shape = qrs + t_height * bump(time, t_at, t_width * rng.uniform(1, 1.7), t_width)
    if rng.random() < 0.3:  # A raised or sunken ST segment.
        shape += rng.normal(0, 0.25) * bump(time, 4 * width, 1.5 * width, t_at / 2)
    if rng.random() < (0.3 if wide else 0.03):  # A pacemaker's spike, for the ventricles.
        shape += rng.normal(0, 1) * bump(time, -rng.uniform(1.5, 2.5) * width, 0.003)
    if interval > 0.5 and rng.random() < 0.08:  # And one for the atria.
        shape += rng.normal(0, 0.7) * bump(time, -rng.uniform(0.17, 0.28), 0.003)
    return shape, int(np.abs(qrs).argmax())


def _add_atria(rng: Generator, signal: Wave, fs: float, times: Wave, interval: float) -> None:
    """P waves: before the beats, in a rhythm of their own (block), or as flutter."""
    kind, pace = rng.random(), min(np.sqrt(interval), 1)
    height, width = rng.normal(0, 0.16), rng.uniform(0.016, 0.032) * pace
    if kind < 0.5:
        times = times - rng.uniform(0.12, 0.26) * pace
    else:
        step = rng.uniform(0.5, 1.0) if kind < 0.85 else rng.uniform(0.16, 0.27)
        times = np.arange(rng.random(), len(signal) / fs, step)
        width = max(width, 0.02)
    time = np.arange(0, 0.3, 1 / fs)
    shape = bump(time, 0.12, width) - rng.choice([0, 0, 0.7]) * bump(time, 0.12 + 2 * width, width)
    stamp(signal, height * shape, (times - 0.12) * fs)
