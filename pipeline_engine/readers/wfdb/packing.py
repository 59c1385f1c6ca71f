"""How much room the samples of each WFDB signal format take, and a quick way to unpack some."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

DIFFERENCES = 8
"""The format that stores each sample's step from the one before."""
FLAC_BITS = {508: 8, 516: 16, 524: 24}


class Packing(NamedTuple):
    bits: int
    sizes: tuple[int, ...]
    """The bytes that the first one, two, ... samples of a group take."""

    def bytes_for(self, samples: int) -> int:
        groups, rest = divmod(samples, len(self.sizes))
        return groups * self.sizes[-1] + (self.sizes[rest - 1] if rest else 0)

    def samples_in(self, size: int) -> int:
        groups, rest = divmod(size, self.sizes[-1])
        return groups * len(self.sizes) + sum(needed <= rest for needed in self.sizes)


PACKINGS = {
    DIFFERENCES: Packing(8, (1,)),
    16: Packing(16, (2,)),
    24: Packing(24, (3,)),
    32: Packing(32, (4,)),
    61: Packing(16, (2,)),
    80: Packing(8, (1,)),
    160: Packing(16, (2,)),
    212: Packing(12, (2, 3)),
    310: Packing(10, (2, 4, 4)),
    311: Packing(10, (2, 3, 4)),
}


def _unpack_212(content: bytes) -> NDArray[np.int16]:
    """Two 12-bit samples in three bytes; the middle one holds the high four bits of both."""
    content += bytes(-len(content) % 3)
    pairs = len(content) // 3
    samples = np.empty((pairs, 2), np.int16)
    samples[:, 0] = np.ndarray(pairs, "<i2", content, 0, (3,)) << 4 >> 4
    second = np.ndarray(pairs, ">i2", content, 1, (3,)).astype(np.int16)
    samples[:, 1] = second >> 4 & ~0xFF | second & 0xFF
    return samples.reshape(-1)


def _unpack_311(content: bytes) -> NDArray[np.int16]:
    """Three 10-bit samples in four bytes. wfdb-python would add the two spare bits to the third."""
    words = np.frombuffer(content + bytes(-len(content) % 4), "<i4")
    return (words[:, None] << np.array([22, 12, 2], np.int32) >> 22).astype(np.int16).reshape(-1)


UNPACKERS: dict[int, Callable[[bytes], NDArray[np.int16]]] = {
    16: lambda content: np.frombuffer(content, "<i2"),
    212: _unpack_212,
    311: _unpack_311,
}
"""Nearly all records have the first two. wfdb-python, which decodes the rest, is far slower."""
