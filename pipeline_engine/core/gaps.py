"""The rule for gaps: NaN never spreads, and never becomes signal."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]


def has_gaps(signal: Floats) -> bool:
    """Whether any sample is NaN. The minimum tells, without a mask the size of the signal."""
    return signal.size > 0 and bool(np.isnan(signal.min()))


def runs(mask: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Starts and exclusive ends of the stretches where a one-dimensional mask is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def bridged(signal: Floats) -> Floats:
    """`signal` (time last) with straight lines across its gaps; itself if it has none.

    A gap at either end takes the nearest value, and a channel without any value becomes 0.
    """
    if not has_gaps(signal):
        return signal
    filled = np.array(signal, order="C")
    for row in filled.reshape(-1, filled.shape[-1]):
        missing = np.isnan(row)
        starts, ends = runs(missing)
        shores = np.union1d(starts[starts > 0] - 1, ends[ends < len(row)])
        row[missing] = np.interp(np.flatnonzero(missing), shores, row[shores]) if len(shores) else 0
    return filled


def across_gaps(transform: Callable[[Any], Any], signal: Floats) -> Any:
    """Apply a transform that keeps the shape to the bridged signal, and put the NaN back."""
    if not has_gaps(signal):
        return transform(signal)
    return np.where(np.isnan(signal), np.nan, transform(bridged(signal)))
