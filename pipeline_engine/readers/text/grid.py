"""From the times of the rows to a steady rate, and to each row's place among the samples."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_WINDOW = 256
_LARGEST_PACKET = 150
_MOST_FITTED = 1_000_000
"""More rows than this would cost memory, and tell the rate no better."""
_MOST_JUMPS = 0.2
"""The share of steps that may be jumps. Beyond it, the rows have no steady rate."""


class Grid(NamedTuple):
    """In the unit of the times."""

    step: float
    firsts: NDArray[np.intp]
    """The first row of each stretch without a gap."""
    missing: Floats
    """How many samples are missing before each stretch, in all."""
    stray: float
    """How far a time lies from its place at most."""
    tolerance: float
    """How well, relatively, the times tell the step."""
    rounded: bool
    """Whether rounding explains the straying."""


class NoGridError(ValueError):
    """The times are not those of a steady rate. The message completes "the time ..."."""


def fit_grid(times: Floats) -> Grid:
    """Times may be rounded, even to less than one value a row, and may jitter."""
    if not np.isfinite(times).all():
        raise NoGridError(f"is missing or damaged in row {np.isfinite(times).argmin() + 1:,}")
    steps = np.diff(times)
    if (steps < 0).any():
        raise NoGridError(f"runs backwards in row {(steps < 0).argmax() + 2:,}")
    if not steps.any() or not 1e-100 < times[-1] - times[0] < 1e100:
        raise NoGridError("stands still" if not steps.any() else "has impossible values")
    if (coarse := _evenly_rounded(times)) is not None:
        times, steps = coarse, np.diff(coarse)
    longest, tick = _longest_ordinary_step(steps)
    repeats = (steps == 0) & (tick == 0)  # A row written twice must not bend the rate.
    firsts = np.concatenate([[0], np.flatnonzero((steps > longest) | repeats) + 1])
    if len(firsts) - 1 > max(_MOST_JUMPS * len(steps), 1):
        raise NoGridError("does not advance at a steady rate")
    # Of rows that share a time, only the first tells it, and not even that one after a gap.
    telling = np.concatenate([[True], steps > 0])
    if tick and not telling.all():
        telling[firsts] = False
    if not (np.diff(np.searchsorted(np.flatnonzero(telling), [*firsts, len(times)])) > 1).any():
        raise NoGridError("is too coarse to tell a rate")
    step, origins, stray, span = _fit_lines(times, firsts, telling)
    noise = 2 * float(np.spacing(abs(times).max()))
    if stray > 25 * max(step, tick / 10) + 1e-4 * span or stray > span / 8:
        raise NoGridError("does not advance at a steady rate")
    missing = np.maximum.accumulate(np.rint((origins - origins[0]) / step))
    spread = step if tick else 2 * stray
    rounded = stray < 1.01 * step + noise if tick else stray < 0.75 * step and steps.all()
    return Grid(
        step,
        firsts,
        missing,
        max(stray, step * repeats.any()),
        (spread + noise) / span + 1e-12,
        bool(rounded),
    )


def _evenly_rounded(times: Floats) -> Floats | None:
    """Times with so many significant digits grow coarser. Then all are rounded as the last are."""
    turn = int(times.searchsorted(10 ** np.floor(np.log10(max(times[-1], 1e-100)))))
    before, after = (np.diff(times[max(at, 0) :][:_WINDOW]) for at in (turn - _WINDOW, turn))
    if turn < _WINDOW or len(after) < 20 or after.all() or not after.any():
        return None
    tick = 10 ** np.rint(np.log10(after[after > 0].min()))
    early, late = (np.allclose(s / tick, np.rint(s / tick), 0, 1e-3) for s in (before, after))
    # The nudge keeps halves from going up and down by turns.
    return np.floor(times / tick + 0.501) * tick if late and not early else None


def _longest_ordinary_step(steps: Floats) -> tuple[float, float]:
    """A longer step is a gap. Also the tick, if rows come in bursts or share their times."""
    median = float(np.median(steps))
    long = steps[steps > 3 * median]
    if (
        median
        and len(long) > max(4, len(steps) / _LARGEST_PACKET)
        and long.sum() > 0.8 * steps.sum()
    ):
        tick = float(np.median(long))  # Stamped on arrival, in packets.
        return 3 * tick, tick
    if np.mean(steps <= 0.4 * median) > 0.01:
        peaks = np.maximum.reduceat(steps, np.arange(0, len(steps), _WINDOW))
        tick = float(np.quantile(peaks[peaks > 0], 0.5, method="lower"))
        regular = np.median(steps[steps > 0]) > 0.9 * tick
        return (1.5 if regular else 3) * tick, tick
    mean = float(steps.mean(where=steps < 2.1 * median))
    # At 800 Hz in whole milliseconds, every fourth step is twice as long, yet nothing is missing.
    if abs(np.log10(median) - np.rint(np.log10(median))) < 1e-3:
        spacing = np.diff(np.flatnonzero(abs(steps - 2 * median) < median / 100))
        if len(spacing) > 2 and np.mean(abs(spacing - np.median(spacing)) <= 1) > 0.8:
            return 2.5 * median, 0.0
    # Where times jitter, a step is as much too long as another is too short.
    return max(1.5 * mean, min(2.05 * mean - float(steps.min()), 1.9 * mean)), 0.0


def _fit_lines(
    times: Floats, firsts: NDArray[np.intp], telling: NDArray[np.bool_]
) -> tuple[float, Floats, float, float]:
    """One slope for all stretches, the time of row 0 by each, the worst miss, the longest span."""
    chosen = np.flatnonzero(telling)
    if len(chosen) > _MOST_FITTED * 2 and len(firsts) < _MOST_FITTED / 10:
        chosen = chosen[:: len(chosen) // _MOST_FITTED].copy()
    rows = chosen.astype(np.float64)
    stretch = np.searchsorted(firsts, rows, "right") - 1
    counts = np.bincount(stretch, minlength=len(firsts))

    def centred(values: Floats) -> tuple[Floats, Floats]:
        means = np.bincount(stretch, values, len(firsts)) / np.maximum(counts, 1)
        return values - means[stretch], means

    (rows, mean_rows), (offsets, mean_times) = centred(rows), centred(times[chosen] - times[0])
    step = float((rows * offsets).sum() / (rows * rows).sum())
    origins = np.where(
        counts > 0, mean_times - step * mean_rows, times[firsts] - times[0] - step * firsts
    )
    return step, origins, float(abs(offsets - step * rows).max()), 2 * step * float(abs(rows).max())
