"""Statistics that can be pooled over channels, windows and recordings without losing precision."""

from typing import NamedTuple

import numpy as np

from pipeline_engine import Floats
from stages.common.arguments import as_rows


class Moments(NamedTuple):
    """Arrays of one shape, each element about one stretch of samples. NaN is left out."""

    samples: Floats
    mean: Floats
    squares: Floats
    """The sum of squared deviations from the mean."""

    @classmethod
    def of(cls, signal: Floats) -> "Moments":
        """Along the last axis of a contiguous signal."""
        from stages.normalization.moments_kernel import row_moments

        return cls(*row_moments(as_rows(signal)).reshape(3, *signal.shape[:-1]))

    @property
    def std(self) -> Floats:
        """The population standard deviation."""
        return np.sqrt(self.squares / np.maximum(self.samples, 1))

    def pooled(self) -> "Moments":
        """As if the stretches along the first axis were one (Chan, Golub and LeVeque, 1979)."""
        samples = self.samples.sum(axis=0)
        # Counted from one of the means, equal means pool to exactly that value.
        origin = np.take_along_axis(self.mean, self.samples.argmax(axis=0, keepdims=True), 0)[0]
        mean = origin + (self.samples * (self.mean - origin)).sum(axis=0) / np.maximum(samples, 1)
        squares = (self.squares + self.samples * (self.mean - mean) ** 2).sum(axis=0)
        return Moments(samples, mean, squares)


def extremes(signal: Floats) -> tuple[Floats, Floats]:
    """The minimum and maximum along the last axis, in float64; NaN only where nothing is known."""
    return (
        np.fmin.reduce(signal, axis=-1).astype(np.float64),
        np.fmax.reduce(signal, axis=-1).astype(np.float64),
    )
