"""Check the peak locations that a function is given."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Locations = NDArray[np.int64]


def as_locations(peak_locs: ArrayLike) -> Locations:
    """Sample numbers in rising order."""
    given = np.asarray(peak_locs)
    if given.ndim != 1:
        raise ValueError(
            f"`peak_locs` has shape {given.shape}, but must be a list of sample numbers. "
            "`adv_peak` returns values and locations: give the second."
        )
    if given.dtype.kind not in "iuf" or not np.all(np.isfinite(given) & (given == given.round())):
        raise ValueError("`peak_locs` must be whole sample numbers, not times or peak values.")
    locations = given.astype(np.int64)
    if (np.diff(locations) < 0).any():
        raise ValueError("`peak_locs` are not in order of time. Sort them.")
    return locations
