"""Made-up beats and signals whose measures are known."""

import numpy as np

from pipeline_engine import Events, Recording

FS = 250


def sinus_beats(count=400, fs=1000, seed=0):
    """Sample numbers, with breathing and slower waves in the rhythm."""
    n, rng = np.arange(count), np.random.default_rng(seed)
    rr = 0.85 + 0.03 * np.sin(n * 1.4) + 0.04 * np.sin(n * 0.45) + rng.normal(0, 0.012, count)
    return np.rint(np.cumsum(rr) * fs).astype(np.int64)


def _bumps(time, *waves):
    return sum(np.outer(size, np.exp(-(((time - at) / width) ** 2))) for at, width, size in waves)


def beat(kind, time):
    """Two leads, at these seconds from the beat's mark."""
    if kind == "V":
        return _bumps(
            time, (0, 0.04, [-1.4, 0.9]), (0.06, 0.03, [0.3, 0.5]), (0.27, 0.07, [0.5, -0.4])
        )
    if kind == "Q":
        return _bumps(
            time, (-0.09, 0.003, [1.5, 1]), (0, 0.045, [-1, -1.3]), (0.28, 0.07, [0.4, 0.5])
        )
    p_wave = [0.13, 0.08] if kind == "N" else [-0.1, 0.05]
    qrs = (0, 0.014, [1.2, 0.4]), (0.028, 0.012, [-0.3, -0.8])
    return _bumps(time, (-0.16, 0.03, p_wave), *qrs, (0.26, 0.06, [0.3, 0.2]))


def ecg(kinds, fs=FS, noise=0.01):
    """A beat for each letter. `S` and `V` come early. The table has them all as `N`."""
    rng, kinds = np.random.default_rng(0), np.array(list(kinds))
    early = np.isin(kinds, ["S", "V"])
    rr = np.where(early, 0.55, np.where(np.roll(kinds == "V", 1), 1.15, 0.85))
    times = 0.2 + np.cumsum(rr + rng.normal(0, 0.012, len(rr)))
    time = np.arange(int((times[-1] + 1) * fs)) / fs
    signal = rng.normal(0, noise, (2, len(time)))
    for kind, at in zip(kinds, times, strict=True):
        near = slice(*time.searchsorted([at - 0.4, at + 0.6]))
        signal[:, near] += beat(kind, time[near] - at)
    table = Events.of(np.rint(times * fs), "N")
    return Recording(signal, fs, ("I", "II"), ("mV", "mV"), {"beats": table})


def with_gap(recording, start, stop, rows=slice(None)):
    signal = recording.signal.copy()
    signal[rows, start:stop] = np.nan
    return recording.replace(signal=signal)


def silent(table, fs=100):
    """A recording that is there for its table."""
    signal = np.ones((2, int(table.end.max(initial=0)) + fs))
    return Recording(signal, fs, ("I", "II"), ("mV", "mV"), {"beats": table})
