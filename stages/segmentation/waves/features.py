"""What the network sees of a lead. Unit, offset, drift and mains are gone after this."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Floats, Signal

RATE = 125
"""Steps a second. Boundaries are placed between steps, so this does not limit their precision."""
FRAME = 2
"""Steps that the network takes, and labels, at once."""
FEATURES = 2 * FRAME + 1
BLOCK = 64
"""Steps that share one height."""

Flags = NDArray[np.bool_]

_CUTOFF_HZ = 40
_LOW_PASS = np.sinc(2 * _CUTOFF_HZ / RATE * np.arange(-24, 25)) * np.blackman(51)[1:-1]
_BASELINE = np.hanning(151)


@dataclass(frozen=True)
class Trace:
    """A lead, or `[leads, steps]`, at RATE and without what lies above 40 Hz."""

    smooth: NDArray[np.float64]
    live: Flags
    """False where nothing was recorded: in a gap, or on a flat line."""

    @classmethod
    def of(cls, steps: Floats, live: Flags) -> "Trace":
        """From finite samples at RATE."""
        return cls(_averaged(steps.astype(np.float64), _LOW_PASS), live)

    def features(self) -> Signal:
        """`[..., FEATURES, frames]`: levels and slopes, which have the lead's sign, and `live`.

        They are compressed, so that a P wave counts beside a QRS ten times as high.
        """
        level = self.smooth - _averaged(self.smooth, _BASELINE)
        slope = level - _held(level[..., :-1], 1, 0)
        gain = _gain(level, self.live) * self.live
        *leads, length = level.shape
        rows = np.zeros((3, *leads, length + -length % FRAME), np.float32)
        for row, values in zip(rows, (8 * gain * level, 30 * gain * slope, self.live), strict=True):
            row[..., :length] = values
        np.arcsinh(rows[:2].clip(-100, 100), out=rows[:2])
        phases = [row[..., phase::FRAME] for row in rows for phase in range(FRAME)]
        return np.stack(phases[:FEATURES], axis=-2)


def around(values: Floats | Flags, reach: int) -> Floats:
    """The sum of each value and its `reach` neighbours to either side, along the last axis."""
    totals = np.zeros((*values.shape[:-1], values.shape[-1] + 2 * reach + 1))
    totals[..., reach + 1 : reach + 1 + values.shape[-1]] = values
    np.add.accumulate(totals, axis=-1, out=totals)
    return totals[..., 2 * reach + 1 :] - totals[..., : values.shape[-1]]


def _averaged(values: NDArray[np.float64], weights: Floats) -> NDArray[np.float64]:
    held, shares = _held(values, len(weights) // 2, len(weights) // 2), weights / weights.sum()
    rows = [np.convolve(row, shares, "valid") for row in held.reshape(-1, held.shape[-1])]
    return np.reshape(rows, values.shape)


def _gain(level: Floats, live: Flags) -> Floats:
    """For each step, one over the height of a usual beat within four seconds."""
    steps = np.arange(level.shape[-1])
    starts, heard = steps[::BLOCK], np.where(live, level, 0).reshape(-1, len(steps))
    heights = np.maximum.reduceat(heard, starts, 1) - np.minimum.reduceat(heard, starts, 1)
    # Blocks between beats take their neighbours' height, but a loud stretch does not spread.
    raised = _windows(_held(heights, 4, 4), 5).max(axis=2)
    closed = _windows(raised, 5).min(axis=2)
    silence = np.full((len(heard), 8), np.inf)
    voices = np.hstack([silence, np.where(heights > 0, closed, np.inf), silence])
    nearby = np.sort(_windows(voices, 17))
    usual = np.take_along_axis(nearby, np.isfinite(nearby).sum(axis=2, keepdims=True) // 2, 2)
    gains = [np.interp(steps, starts + BLOCK / 2, 1 / row) for row in usual[..., 0]]
    return np.reshape(gains, level.shape)


def _windows(values: Floats, size: int) -> Floats:
    """`sliding_window_view` of each row, at a fifth of its cost for so few values."""
    return values[:, np.arange(values.shape[1] - size + 1)[:, None] + np.arange(size)]


def _held(values: Floats, before: int, after: int) -> NDArray[np.float64]:
    """`np.pad` of the last axis with the edge values, at a tenth of its cost."""
    first, last = values[..., :1].repeat(before, -1), values[..., -1:].repeat(after, -1)
    return np.concatenate([first, values, last], axis=-1)
