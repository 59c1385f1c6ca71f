"""Read a signal between its samples."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Floats

Method = Literal["linear", "spline", "step"]


def interpolate(signal: Floats, positions: NDArray[np.float64], method: Method) -> Floats:
    """The float64 values of `[channels, time]` at positions from 0 to its last sample."""
    values = signal.astype(np.float64)
    if method == "step":
        # A position that is whole but for rounding must not fall back by a sample.
        return values.take((positions + 1e-9).astype(np.intp), axis=1)
    grid = np.arange(values.shape[1], dtype=np.float64)
    result = np.empty((len(values), len(positions)))
    for row in range(len(values)):
        result[row] = np.interp(positions, grid, values[row])
    if method == "spline" and len(grid) > 2:
        result += _bend(values, positions)
    return result


def _bend(values: Floats, positions: NDArray[np.float64]) -> Floats:
    """What the natural cubic spline adds to straight lines. `CubicSpline` is slow to set up."""
    from scipy.linalg import solve_banded

    length = values.shape[1]
    bands = np.repeat([[1.0], [4.0], [1.0]], length - 2, axis=1)
    curvature = np.zeros_like(values)
    curvature[:, 1:-1] = solve_banded((1, 1), bands, np.diff(values, 2).T, check_finite=False).T
    left = np.minimum(positions.astype(np.intp), length - 2)
    after = positions - left
    before = 1 - after
    return -(before * after) * (
        (1 + before) * curvature.take(left, axis=1) + (1 + after) * curvature.take(left + 1, axis=1)
    )
