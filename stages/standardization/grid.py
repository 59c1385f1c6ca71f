"""Where the samples of windows go when they are stretched."""

from typing import NamedTuple

import numpy as np

from pipeline_engine import Floats
from stages.common.items import Integers


class Grid(NamedTuple):
    """For each window: the old samples that go to the first, the middle and the last new one.

    A window that is not aligned has NaN as its feature. Padding lies beyond the old samples.
    """

    first: Floats
    feature: Floats
    last: Floats
    size: int

    @classmethod
    def of(cls, lengths: Integers, size: int, feature: Floats, mode: str) -> "Grid":
        """From these lengths to `size`, with the samples `feature` in the middle."""
        first, last = np.zeros(len(lengths)), lengths - 1.0
        if mode == "pad" and not np.isnan(feature).all():
            middle = (size - 1) // 2
            step = np.maximum(feature / middle, (last - feature) / (size - 1 - middle))
            # Rounding must not leave the first or the last sample outside.
            first = np.fmin(first, feature - middle * step)
            last = np.fmax(last, feature + (size - 1 - middle) * step)
        return cls(first, feature, last, size)

    @property
    def middle(self) -> int:
        return (self.size - 1) // 2

    def knots(self, item: int) -> tuple[list[float], list[int]]:
        """One window's old samples, and the new ones that they go to."""
        first, feature, last = self.first.item(item), self.feature.item(item), self.last.item(item)
        if feature != feature:
            return [first, last], [0, self.size - 1]
        return [first, feature, last], [0, self.middle, self.size - 1]

    def move(self, samples: Integers, items: Integers) -> Floats:
        """New places of old samples of these windows. An exclusive end stays the end."""
        first, feature, last = self.first[items], self.feature[items], self.last[items]
        before, after = samples < feature, samples >= feature
        old_from, new_from = np.where(after, feature, first), np.where(after, self.middle, 0)
        old_to, new_to = (
            np.where(before, feature, last),
            np.where(before, self.middle, self.size - 1),
        )
        with np.errstate(all="ignore"):  # A side may have no length.
            places = (new_to - new_from) / (old_to - old_from) * (samples - old_from) + new_from
        at_knots = [samples == feature, samples > last, samples == last]
        return np.select(at_knots, [self.middle, self.size, self.size - 1], places)
