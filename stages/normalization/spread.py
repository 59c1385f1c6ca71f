"""Where a signal lies and how wide it is, by each method."""

import numpy as np
from numpy.typing import ArrayLike

from pipeline_engine import (
    Floats,
    warn,
)
from stages.common.arguments import as_rows
from stages.normalization.moments import Moments, extremes

_NORMAL_IQR = 1.349
"""The interquartile range of a normal distribution, in standard deviations."""


def centre_and_spread(
    signal: Floats, method: str, per_channel: bool
) -> tuple[ArrayLike, ArrayLike]:
    """Of each channel, or of each item's channels together."""
    groups = signal if per_channel else signal.reshape(*signal.shape[:-2], 1, -1)
    if method == "min-max":
        lowest, highest = extremes(groups)
        return lowest, highest - lowest
    if method == "robust":
        medians, ranges = _medians_and_ranges(as_rows(groups))
        return medians.reshape(groups.shape[:-1]), ranges.reshape(groups.shape[:-1])
    moments = Moments.of(groups)
    if method == "peak":
        return moments.mean, peak(moments.mean, *extremes(groups))
    return moments.mean, moments.std


def peak(mean: ArrayLike, lowest: ArrayLike, highest: ArrayLike) -> ArrayLike:
    return np.maximum(np.subtract(highest, mean), np.subtract(mean, lowest))


def _medians_and_ranges(rows: Floats) -> tuple[Floats, Floats]:
    low, medians, high = np.percentile(rows, [25, 50, 75], axis=1)
    ranges = high - low
    for odd in np.flatnonzero(~(ranges > 0)):  # With gaps, or mostly flat.
        medians[odd], ranges[odd] = _median_and_range(rows[odd])
    return medians, ranges


def _median_and_range(row: Floats) -> tuple[float, float]:
    known = row[~np.isnan(row)]
    if not len(known):
        return 0.0, 0.0
    low, median, high = np.percentile(known, [25, 50, 75], overwrite_input=True)
    if low < high or known.min() == known.max():
        return median, high - low
    warn(
        "over half of the samples are equal, so the interquartile range is 0. It is estimated "
        "from the standard deviation."
    )
    return median, _NORMAL_IQR * float(Moments.of(known).std)
