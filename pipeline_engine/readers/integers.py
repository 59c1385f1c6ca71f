"""Integers as binary formats pack them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def unpack_24(content: bytes | NDArray[np.uint8]) -> NDArray[np.int32]:
    """Signed samples of three bytes each, the lowest first."""
    triples = np.frombuffer(content, np.uint8).reshape(-1, 3)
    words = np.zeros((len(triples), 4), np.uint8)
    words[:, 1:] = triples
    return words.view("<i4")[:, 0] >> 8


def signed(values: NDArray[Any], bits: int) -> NDArray[Any]:
    """The lowest `bits` of each value, in two's complement."""
    sign = 1 << bits - 1
    return (values & 2 * sign - 1 ^ sign) - sign
