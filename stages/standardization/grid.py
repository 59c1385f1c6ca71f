"""Where the samples of a window go when it is stretched."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Grid(NamedTuple):
    """Old sample `old[i]` goes to new sample `new[i]`. Padding lies beyond the old samples."""

    old: tuple[float, ...]
    new: tuple[int, ...]

    def positions(self, length: int) -> NDArray[np.float64]:
        """Where each new sample is read among `length` old ones. Padding reads the edge."""
        positions = np.interp(np.arange(self.new[-1] + 1.0), self.new, self.old)
        return np.minimum(np.maximum(positions, 0), length - 1)

    def move(self, samples: NDArray[np.int64]) -> NDArray[np.float64]:
        """New places of old samples. The exclusive end of the window stays its end."""
        places = np.interp(samples, self.old, self.new, right=self.new[-1] + 1)
        if len(self.old) == 3:  # A side without length would otherwise take the feature along.
            places[samples == self.old[1]] = self.new[1]
        return places


def grid_for(length: int, size: int, feature: int | None, mode: str) -> Grid:
    """From `length` samples to `size`, with the sample `feature` in the middle."""
    if feature is None:
        return Grid((0, length - 1), (0, size - 1))
    middle = (size - 1) // 2
    new = (0, middle, size - 1)
    if mode == "stretch":
        return Grid((0, feature, length - 1), new)
    step = max(feature / middle, (length - 1 - feature) / (size - 1 - middle))
    # Rounding must not leave the first or the last sample outside.
    first = min(0, feature - middle * step)
    last = max(length - 1, feature + (size - 1 - middle) * step)
    return Grid((first, feature, last), new)
