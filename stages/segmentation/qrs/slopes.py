"""Bring any ECG to one form: its slope at 100 Hz, in units of the beats nearby.

Rate, unit, offset and mains are gone after this, so no model has to learn them.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pipeline_engine import Floats, Signal, bridged

RATE = 100
CUTOFF_HZ = 36.0
FILTER_REACH_S = 0.08
"""With the cutoff, this puts 50 and 60 Hz into the stop band."""
PHASES = 64
BLOCK = RATE // 2
STEEPEST = 100.0
"""Steeper slopes, in beats, are clipped."""


def slopes(lead: Floats, fs: float, start: int, stop: int) -> Signal:
    """How much the smoothed lead rises into each of the steps `start:stop`, counted at RATE.

    Inside a gap that is 0. The unit is arbitrary.
    """
    from stages.segmentation.qrs.slopes_kernel import resampled_slopes

    taps, step = _low_pass(fs), fs / RATE
    first = math.floor((start - 1) * step) - taps.shape[1] // 2 + 1
    last = math.floor(stop * step) + taps.shape[1]
    piece = lead[max(first, 0) : last]
    whole = bridged(piece)
    level = _levelled(whole, max(-first, 0), last - first)
    result: Signal = resampled_slopes(level, taps, step, start, stop, first)
    if whole is not piece:
        times = np.rint(np.arange(start - 2, stop + 1) * step).astype(np.intp)
        missing = np.isnan(lead.take(times, mode="clip"))
        result[missing[:-3] & missing[1:-2] & missing[2:-1] & missing[3:]] = 0
    return result


def normalized(rises: Signal) -> Signal:
    """Slopes scaled so that the steepest of a usual beat nearby is about 1."""
    from stages.segmentation.qrs.slopes_kernel import block_heights, medians, scaled

    heights = block_heights(rises, BLOCK)
    # Fill the dips between beats up to 2.5 s apart, without moving the edge of a loud stretch.
    filled = _around(_around(heights, 2, 0.0).max(axis=0), 2, np.inf).min(axis=0)
    spread = _around(heights, 4, 0.0).max(axis=0)
    filled[heights == 0] = spread[heights == 0] = np.inf  # Flat stretches and gaps have no say.
    near, far = medians(filled, 8, 1), medians(spread, 40, 4)
    # In a long pause, remember the beats around it, so that P waves and noise stay small. But
    # only so far: this may as well be a quiet stretch of ECG amid loud noise.
    result: Signal = scaled(rises, np.clip(far / 2, near, 4 * near), BLOCK, STEEPEST)
    return result


def _levelled(piece: Floats, before: int, length: int) -> Signal:
    """`length` float32 samples without the offset: `piece` from `before` on, its ends held."""
    level = np.empty(length, np.float32)
    end = before + len(piece)
    offset = np.median(piece[:: len(piece) // 32 + 1])
    np.subtract(piece, offset, out=level[before:end], casting="same_kind")
    level[:before], level[end:] = level[before], level[end - 1]
    return level


@lru_cache(maxsize=64)
def _low_pass(fs: float) -> Signal:
    """A windowed sinc `[PHASES + 1, taps]`, for each place between two samples."""
    half = 8 * math.ceil(FILTER_REACH_S * fs / 8)
    time = (np.arange(1 - half, half + 1) - np.arange(PHASES + 1)[:, None] / PHASES) / fs
    window = np.cos(np.pi / 2 * np.minimum(np.abs(time) / FILTER_REACH_S, 1)) ** 2
    taps = np.sinc(2 * CUTOFF_HZ * time) * window
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


def _around(values: Signal, reach: int, outside: float) -> Signal:
    """Each value's neighbours, `[2 * reach + 1, values]`."""
    border = np.full(reach, outside, np.float32)
    return sliding_window_view(np.concatenate([border, values, border]), len(values))
