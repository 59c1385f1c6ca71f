"""The one map from an item's samples to the time of its source file.

Sample `k` lies at `start_s + k / fs`. Where something has moved time unevenly, the knots of a warp
correct that: each pairs such an even time with the true one. Between knots the correction runs
straight, and beyond them it stays. Stretches that show nothing of the source are `made_up`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Warp = tuple[tuple[float, float], ...]

PADDING = "padding"
"""The type of a made-up stretch beyond the signal. One in place of it is `overwritten`."""


class TimeMap(NamedTuple):
    start_s: float
    fs: float
    warp: Warp = ()

    def seconds(self, samples: Any) -> Any:
        """The time in the source file of a sample, or of an array of them."""
        even = self.start_s + samples / self.fs
        if not self.warp:
            return even
        evens, trues = np.transpose(self.warp)
        return even + np.interp(even, evens, trues - evens)

    def samples(self, seconds: NDArray[Any]) -> NDArray[np.float64]:
        """Where these times lie, not rounded."""
        if self.warp:
            evens, trues = np.transpose(self.warp)
            seconds = seconds + np.interp(seconds, trues, evens - trues)
        return (seconds - self.start_s) * self.fs

    def after_moving(
        self,
        old: Sequence[float],
        new: Sequence[float],
        start_s: float | None = None,
        fs: float | None = None,
    ) -> "TimeMap":
        """The map once the samples `old` lie at `new`, and all between them in proportion."""
        start_s, fs = self.start_s if start_s is None else start_s, fs or self.fs
        pairs = list(zip(old, new, strict=True))
        if not self.warp:
            knots = [(start_s + to / fs, self.start_s + at / self.fs) for at, to in pairs]
            return TimeMap(start_s, fs, tuple(knots))
        earlier = ((even - self.start_s) * self.fs for even, _ in self.warp)
        inner = [at for at in earlier if old[0] < at < old[-1]]
        pairs = sorted({*pairs, *zip(inner, np.interp(inner, old, new).tolist(), strict=True)})
        before, after = np.transpose(pairs)
        times = zip((start_s + after / fs).tolist(), self.seconds(before).tolist(), strict=True)
        return TimeMap(start_s, fs, tuple(times))
