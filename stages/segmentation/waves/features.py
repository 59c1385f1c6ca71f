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
    """A lead at RATE, without what lies above 40 Hz."""

    smooth: NDArray[np.float64]
    live: Flags
    """False where nothing was recorded: in a gap, or on a flat line."""

    @classmethod
    def of(cls, steps: Floats, live: Flags) -> "Trace":
        """From finite samples at RATE."""
        return cls(_averaged(steps.astype(np.float64), _LOW_PASS), live)

    def features(self) -> Signal:
        """`[FEATURES, frames]`: levels and slopes, which change sign with the lead, and `live`.

        They are compressed, so that a P wave counts beside a QRS ten times as high.
        """
        level = self.smooth - _averaged(self.smooth, _BASELINE)
        slope = level - _held(level[:-1], 1, 0)
        gain = _gain(level, self.live) * self.live
        length = len(level)
        rows = np.zeros((3, length + -length % FRAME), np.float32)
        rows[:, :length] = 8 * gain * level, 30 * gain * slope, self.live
        np.arcsinh(rows[:2].clip(-100, 100), out=rows[:2])
        return rows.reshape(3, -1, FRAME).transpose(0, 2, 1).reshape(3 * FRAME, -1)[:FEATURES]


def around(values: Floats | Flags, reach: int) -> Floats:
    """The sum of each value and its `reach` neighbours to either side, along the last axis."""
    zeros = np.zeros((*values.shape[:-1], reach + 1))
    totals = np.concatenate([zeros, values, zeros[..., 1:]], axis=-1).cumsum(axis=-1)
    return totals[..., 2 * reach + 1 :] - totals[..., : values.shape[-1]]


def _averaged(values: NDArray[np.float64], weights: Floats) -> NDArray[np.float64]:
    reach = len(weights) // 2
    return np.convolve(_held(values, reach, reach), weights / weights.sum(), "valid")


def _gain(level: Floats, live: Flags) -> Floats:
    """For each step, one over the height of a usual beat within four seconds."""
    starts = np.arange(0, len(level), BLOCK)
    heard = np.where(live, level, 0)
    heights = np.maximum.reduceat(heard, starts) - np.minimum.reduceat(heard, starts)
    # Blocks between beats take their neighbours' height, but a loud stretch does not spread.
    raised = _windows(_held(heights, 4, 4), 5).max(axis=1)
    closed = _windows(raised, 5).min(axis=1)
    silence = np.full(8, np.inf)
    voices = np.concatenate([silence, np.where(heights > 0, closed, np.inf), silence])
    nearby = np.sort(_windows(voices, 17))
    usual = nearby[np.arange(len(starts)), np.isfinite(nearby).sum(axis=1) // 2]
    return np.interp(np.arange(len(level)), starts + BLOCK / 2, 1 / usual)


def _windows(values: Floats, size: int) -> Floats:
    """`sliding_window_view`, at a fifth of its cost for so few values."""
    return values[np.arange(len(values) - size + 1)[:, None] + np.arange(size)]


def _held(values: Floats, before: int, after: int) -> NDArray[np.float64]:
    """`np.pad` with the edge values, at a tenth of its cost."""
    return np.concatenate([np.full(before, values[0]), values, np.full(after, values[-1])])
