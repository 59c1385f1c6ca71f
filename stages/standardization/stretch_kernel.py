"""Read windows between their samples, in float64."""

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Floats, kernel

LINEAR, SPLINE, STEP = range(3)


@kernel()
def stretch(
    samples: Floats,
    bridged: Floats,
    lengths: NDArray[np.int64],
    knots: Floats,
    method: int,
    keep_range: bool,
    result: Floats,
) -> None:
    """Fill `[items, channels, size]` from a batch's samples, given with and without their gaps.

    `knots` has a row for each item, with the three samples of its `Grid`.
    """
    items, channels, size = result.shape
    positions, values = np.empty(size), np.empty(size)
    left, after = np.empty(size, np.uint64), np.empty(size)
    start = 0
    for item in range(items):
        length = lengths[item]
        if item == 0 or length != lengths[item - 1] or not _alike(knots[item], knots[item - 1]):
            _place(knots[item], length, positions)
            for i in range(size):
                # A position that is whole but for rounding must not fall back by a sample.
                left[i] = positions[i] + 1e-9 if method == STEP else positions[i]
                after[i] = 0.0 if method == STEP else positions[i] - left[i]
        for channel in range(channels):
            row, whole = samples[start : start + length], bridged[start : start + length]
            start += length
            last = np.uint64(length - 1)
            for i in range(size):
                here = np.float64(whole[left[i]])
                values[i] = (whole[min(left[i] + np.uint64(1), last)] - here) * after[i] + here
            if method == SPLINE and length > 2:
                _bend(whole, positions, values)
            low, high, known = _range(row)
            if known < length:
                _mark_gaps(row, knots[item], positions, method == STEP, values)
            gain, offset = 1.0, -0.0
            if keep_range:
                new_low, new_high, _ = _range(values)
                if new_high > new_low:
                    gain = (np.float64(high) - low) / (new_high - new_low)
                    offset = low - gain * new_low
            out = result[item, channel]
            for i in range(size):
                out[i] = values[i] * gain + offset


@kernel()
def _alike(one: Floats, other: Floats) -> bool:
    unaligned = np.isnan(one[1]) and np.isnan(other[1])
    return one[0] == other[0] and one[2] == other[2] and (unaligned or one[1] == other[1])


@kernel()
def _place(knots: Floats, length: int, positions: Floats) -> None:
    """Where each new sample is read. Padding reads the edge."""
    first, feature, last = knots[0], knots[1], knots[2]
    end = len(positions) - 1
    middle = end // 2
    for i in range(end):
        if np.isnan(feature):
            positions[i] = (last - first) / end * i + first
        elif i < middle:
            positions[i] = (feature - first) / middle * i + first
        else:
            positions[i] = (last - feature) / (end - middle) * (i - middle) + feature
        positions[i] = min(max(positions[i], 0.0), length - 1.0)
    positions[end] = min(last, length - 1.0)


@kernel()
def _range(row: Floats) -> tuple[float, float, int]:
    """The lowest and the highest value, and how many are not NaN."""
    low, high, known = np.inf, -np.inf, 0
    for value in row:
        low = value if value < low else low
        high = value if value > high else high
        known += value == value
    return low, high, known


@kernel()
def _bend(row: Floats, positions: Floats, values: Floats) -> None:
    """Add what the natural cubic spline has beyond straight lines."""
    length = len(row)
    curvature, pivots = np.zeros(length), np.full(length, 4.0)
    for i in range(1, length - 1):
        curvature[i] = (np.float64(row[i + 1]) - row[i]) - (np.float64(row[i]) - row[i - 1])
        if i > 1:
            factor = 1 / pivots[i - 1]
            pivots[i] -= factor
            curvature[i] -= factor * curvature[i - 1]
    for i in range(length - 2, 0, -1):
        curvature[i] = (curvature[i] - curvature[i + 1]) / pivots[i]
    for i in range(len(values)):
        left = min(int(positions[i]), length - 2)
        after = positions[i] - left
        before = 1 - after
        values[i] -= (
            before * after * ((1 + before) * curvature[left] + (1 + after) * curvature[left + 1])
        )


@kernel()
def _mark_gaps(row: Floats, knots: Floats, positions: Floats, held: bool, values: Floats) -> None:
    for i in range(len(values)):
        if np.isnan(row[int(positions[i] + (1e-9 if held else 0.5))]):
            values[i] = np.nan
    first, feature, last = knots[0], knots[1], knots[2]
    end = len(values) - 1
    middle = end // 2
    for t in range(len(row)):  # Shrinking must not step over a short gap.
        if np.isnan(row[t]):
            if np.isnan(feature):
                place = end / (last - first) * (t - first)
            elif t < feature:
                place = middle / (feature - first) * (t - first)
            else:
                place = (
                    (end - middle) / (last - feature) * (t - feature) + middle
                    if t > feature
                    else middle
                )
            values[int(np.rint(place))] = np.nan
