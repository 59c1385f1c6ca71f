"""The rule for gaps: NaN never spreads, and never becomes signal."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]


def has_gaps(signal: Floats) -> bool:
    """Whether any sample is NaN. The minimum tells, without a mask the size of the signal.

    Args:
        signal: Samples, in any shape.

    Returns:
        False also for an empty signal.

    Example:
        >>> has_gaps(np.array([1, np.nan]))
        True
    """
    return signal.size > 0 and bool(np.isnan(signal.min()))


def runs(mask: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Find the stretches where a mask is true.

    Args:
        mask: One-dimensional.

    Returns:
        Their starts, and their exclusive ends.

    Example:
        >>> runs(np.array([False, True, True, False, True]))
        (array([1, 4]), array([3, 5]))
    """
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def bridged(signal: Floats) -> Floats:
    """Draw straight lines across a signal's gaps.

    A gap at either end takes the nearest value, and a channel without any value becomes 0.

    Args:
        signal: Samples with time last. NaN is a gap.

    Returns:
        A copy without NaN; `signal` itself if it has none.

    Example:
        >>> bridged(np.array([1, np.nan, 3, np.nan])).tolist()
        [1.0, 2.0, 3.0, 3.0]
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
    """Apply a transform that keeps the shape to the bridged signal, and put the NaN back.

    Args:
        transform: From an array without NaN to one of the same shape.
        signal: Samples with time last. NaN is a gap.

    Returns:
        What `transform` gives, with NaN where `signal` has it.

    Example:
        >>> across_gaps(np.cumsum, np.array([1, np.nan, 3])).tolist()
        [1.0, nan, 6.0]
    """
    if not has_gaps(signal):
        return transform(signal)
    return np.where(np.isnan(signal), np.nan, transform(bridged(signal)))
