"""The loops over samples that would take NumPy several passes, or large temporaries."""

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import kernel

BLOCK = 1024


@kernel(fastmath={"reassoc", "contract"})
def moments(signal: NDArray[np.float32]) -> NDArray[np.float64]:
    """Three rows: each channel's count, mean and standard deviation without NaN; 0 if all is."""
    result = np.zeros((3, len(signal)))
    for channel in range(len(signal)):
        row = signal[channel]
        origin = 0.0  # Counted from one of the samples, an offset costs no precision.
        for value in row:
            if value == value:
                origin = np.float64(value)
                break
        count, total, squares = 0, 0.0, 0.0
        for t in range(len(row)):
            present = row[t] == row[t]
            step = row[t] - origin if present else 0.0
            count += present
            total += step
            squares += step * step
        mean = total / max(count, 1)
        result[0, channel] = count
        result[1, channel] = origin + mean
        result[2, channel] = np.sqrt(max(squares / max(count, 1) - mean * mean, 0.0))
    return result


@kernel()
def warped(
    signal: NDArray[np.float32], old: NDArray[np.float64], new: NDArray[np.float64]
) -> NDArray[np.float32]:
    """Samples at `old` move to `new`, linearly in between. Beyond the signal is its edge value.

    Both rise, and `new` runs from the first sample to the last, of at least two.
    """
    channels, length = signal.shape
    result = np.empty((channels, length), np.float32)
    before, part = np.empty(BLOCK, np.uint64), np.empty(BLOCK, np.float32)
    for piece in range(len(new) - 1):
        slope = (old[piece + 1] - old[piece]) / (new[piece + 1] - new[piece])
        offset = old[piece] - slope * new[piece]
        stop = min(int(new[piece + 1]) + 1, length)
        for start in range(int(np.ceil(new[piece])), stop, BLOCK):
            count = min(BLOCK, stop - start)
            for t in range(count):
                position = min(max(offset + slope * (start + t), 0.0), length - 1.0)
                whole = min(int(position), length - 2)
                before[t], part[t] = whole, position - whole
            for channel in range(channels):
                row, out = signal[channel], result[channel, start : start + count]
                for t in range(count):
                    left, right = row[before[t]], row[before[t] + np.uint64(1)]
                    out[t] = (np.float32(1) - part[t]) * left + part[t] * right
    return result


@kernel()
def add_sine(
    signal: NDArray[np.float32],
    start: int,
    stop: int,
    step: float,
    amplitudes: NDArray[np.float64],
    phases: NDArray[np.float64],
) -> None:
    """Add a sine of `step` radians a sample to samples `start:stop` of each channel."""
    sin, cos = np.empty(BLOCK, np.float32), np.empty(BLOCK, np.float32)
    turn, point = np.exp(1j * step), 1 + 0j
    for t in range(min(BLOCK, stop - start)):
        sin[t], cos[t] = point.imag, point.real
        point *= turn
    for channel in range(len(signal)):
        for first in range(start, stop, BLOCK):
            row = signal[channel, first : min(first + BLOCK, stop)]
            point = amplitudes[channel] * np.exp(1j * (phases[channel] + step * (first - start)))
            for t in range(len(row)):
                row[t] += np.float32(point.real) * sin[t] + np.float32(point.imag) * cos[t]


@kernel()
def blend(
    signal: NDArray[np.float32],
    other: NDArray[np.float32],
    origins: NDArray[np.float32],
    start: int,
    stop: int,
    weight: float,
) -> None:
    """Give `other` that weight in samples `start:stop`, where neither is NaN.

    The rows of `origins`, the signal's and the other's part of each moment, follow.
    """
    zero, one, share = np.float32(0), np.float32(1), np.float32(weight)
    for first in range(start, stop, BLOCK):
        last = min(first + BLOCK, stop)
        present, taken = np.zeros(BLOCK, np.float32), np.zeros(BLOCK, np.float32)
        for channel in range(len(signal)):
            ours, theirs = signal[channel, first:last], other[channel, first:last]
            for t in range(len(ours)):
                own, mixed = ours[t], (one - share) * ours[t] + share * theirs[t]
                present[t] += one if own == own else zero
                taken[t] += one if mixed == mixed else zero
                ours[t] = mixed if mixed == mixed else own
        own_part, other_part = origins[0, first:last], origins[1, first:last]
        for t in range(last - first):
            left = one - share * (taken[t] / max(present[t], one))
            own_part[t] *= left
            other_part[t] = other_part[t] * left + share * (taken[t] / np.float32(len(signal)))


@kernel()
def count_beyond(signal: NDArray[np.float32], limit: float) -> int:
    """How many samples lie beyond ±`limit`. NaN does not."""
    count, flat = 0, signal.reshape(-1)
    for t in range(len(flat)):
        count += abs(flat[t]) > np.float32(limit)
    return count


@kernel()
def rescale(
    signal: NDArray[np.float32], gains: NDArray[np.float64], offsets: NDArray[np.float32]
) -> None:
    """Give each channel its gain, then its offset."""
    for channel in range(len(signal)):
        row, gain, offset = signal[channel], np.float32(gains[channel]), offsets[channel]
        for t in range(len(row)):
            row[t] = row[t] * gain + offset


@kernel()
def ramps(length: int, fs: float, low: float, high: float) -> NDArray[np.float32]:
    """A gain for each bin of a real FFT: up from 0 Hz to `low`, down from `high` to `fs / 2`."""
    gain = np.empty(length // 2 + 1, np.float32)
    for k in range(len(gain)):
        hz = min(k * (fs / length), fs / 2)
        rising = hz / low if hz < low else 1.0
        gain[k] = rising * (fs / 2 - hz) / (fs / 2 - high) if hz > high else rising
    return gain
