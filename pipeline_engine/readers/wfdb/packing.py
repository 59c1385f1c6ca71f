"""How each WFDB signal format packs its samples into bytes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.readers.integers import signed, unpack_24

DIFFERENCES = 8
"""The format that stores each sample's step from the one before."""
FLAC_BITS = {508: 8, 516: 16, 524: 24}


class Packing(NamedTuple):
    bits: int
    sizes: tuple[int, ...]
    """The bytes that the first one, two, ... samples of a group take."""
    unpack_groups: Callable[[bytes], NDArray[Any]]

    def bytes_for(self, samples: int) -> int:
        groups, rest = divmod(samples, len(self.sizes))
        return groups * self.sizes[-1] + (self.sizes[rest - 1] if rest else 0)

    def samples_in(self, size: int) -> int:
        groups, rest = divmod(size, self.sizes[-1])
        return groups * len(self.sizes) + sum(needed <= rest for needed in self.sizes)

    def unpack(self, content: bytes, samples: int) -> NDArray[Any]:
        return self.unpack_groups(content + bytes(-len(content) % self.sizes[-1]))[:samples]


def _unpack_212(content: bytes) -> NDArray[np.int16]:
    """Two 12-bit samples in three bytes; the middle one holds the high four bits of both."""
    pairs = len(content) // 3
    samples = np.empty((pairs, 2), np.int16)
    samples[:, 0] = np.ndarray(pairs, "<i2", content, 0, (3,)) << 4 >> 4
    second = np.ndarray(pairs, ">i2", content, 1, (3,)).astype(np.int16)
    samples[:, 1] = second >> 4 & ~0xFF | second & 0xFF
    return samples.reshape(-1)


def _unpack_310(content: bytes) -> NDArray[np.int16]:
    """A 10-bit sample in each of two words, and a third one split over their top five bits."""
    first, second = np.frombuffer(content, "<i2").reshape(-1, 2).T
    third = first >> 11 & 0x1F | second >> 11 << 5
    return signed(np.stack([first >> 1, second >> 1, third], axis=1), 10).reshape(-1)


def _unpack_311(content: bytes) -> NDArray[np.int16]:
    """Three 10-bit samples in 32 bits, the first one lowest."""
    words = np.frombuffer(content, "<i4")[:, None]
    return signed(words >> np.array([0, 10, 20], np.int32), 10).astype(np.int16).reshape(-1)


PACKINGS = {
    DIFFERENCES: Packing(8, (1,), lambda content: np.frombuffer(content, "i1")),
    16: Packing(16, (2,), lambda content: np.frombuffer(content, "<i2")),
    24: Packing(24, (3,), unpack_24),
    32: Packing(32, (4,), lambda content: np.frombuffer(content, "<i4")),
    61: Packing(16, (2,), lambda content: np.frombuffer(content, ">i2")),
    # These two count up from the lowest value, which is two's complement with the sign flipped.
    80: Packing(8, (1,), lambda content: np.frombuffer(content, "i1") ^ -(1 << 7)),
    160: Packing(16, (2,), lambda content: np.frombuffer(content, "<i2") ^ -(1 << 15)),
    212: Packing(12, (2, 3), _unpack_212),
    310: Packing(10, (2, 4, 4), _unpack_310),
    311: Packing(10, (2, 3, 4), _unpack_311),
}
