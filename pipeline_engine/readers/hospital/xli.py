"""Philips's XLI compression: for each lead, second differences packed by 10-bit LZW."""

import struct

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.readers.hospital.faults import damaged
from pipeline_engine.readers.hospital.leads import summed

_HEADER = struct.Struct("<Ihh")
"""The size in bytes, a code, and the first difference."""
_BITS = 10
_END = 2**_BITS - 1
_BIAS = 64


def decompress(data: bytes, leads: int, length: int) -> list[NDArray[np.int16]]:
    """The first `leads` leads, each of which should have about `length` samples."""
    found: list[NDArray[np.int16]] = []
    at = 0
    while len(found) < leads:
        if at + _HEADER.size > len(data):
            raise damaged(f"it states {leads} leads, but holds {len(found)}")
        size, _, first = _HEADER.unpack_from(data, at)
        at += _HEADER.size + size
        if at > len(data):
            raise damaged(f"lead {len(found) + 1} ends beyond its compressed samples")
        unpacked = _lzw(data[at - size : at], most=8 * length)
        # All high bytes come first, and then all low ones.
        high, low = np.frombuffer(unpacked + b"\0" * (len(unpacked) % 2), np.uint8).reshape(2, -1)
        words = high.astype(np.int32) << 8 | low
        # Two samples, and then each difference one place late, with its sign turned.
        differences = np.concatenate([words[:2], [-first], _BIAS - words[2:]])[: len(words)]
        found.append(summed(differences, 2))
    return found


def _lzw(data: bytes, most: int) -> bytes:
    bits = np.unpackbits(np.frombuffer(data, np.uint8), count=8 * len(data) // _BITS * _BITS)
    codes = bits.reshape(-1, _BITS) @ (1 << np.arange(_BITS, dtype=np.uint16)[::-1])
    strings = [bytes([byte]) for byte in range(256)]
    out, last = bytearray(), b""
    for code in codes.tolist():
        if code == _END:
            break
        if code < len(strings):
            string = strings[code]
        elif code == len(strings) and last:
            string = last + last[:1]
        else:
            raise damaged("its XLI compression holds a code that stands for nothing")
        if last and len(strings) < _END:
            strings.append(last + string[:1])
        out += (last := string)
        if len(out) > most:
            raise damaged("a lead unpacks to far more samples than the file states")
    return bytes(out)
