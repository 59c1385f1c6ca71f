"""MAT files of versions 5 to 7: nested elements, each a type, a size and that many bytes.

They are parsed here since SciPy's reader ends the whole process on some damaged files.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.readers.limits import (
    ALWAYS_ALLOWED_VALUES,
    MAX_VALUES_PER_BYTE,
    check_complete,
)

HEADER_BYTES = 128
_NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CHARACTERS = _NUMBERS | {17: "u2", 18: "u4"}
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_COMPLEX, _LOGICAL = 0x800, 0x200

Named = Iterator[tuple[str, NDArray[Any]]]


def arrays_in(content: bytes) -> Named:
    """Numbers and texts by name. A struct's fields are `name/field`; other classes are left out."""
    check_complete(HEADER_BYTES, len(content))
    order = "<" if content[HEADER_BYTES - 2 : HEADER_BYTES] == b"IM" else ">"
    for type, body in _elements(memoryview(content), order, HEADER_BYTES):
        if type == _COMPRESSED:
            type, body = next(_elements(_inflated(body), order))
        if type == _MATRIX:
            yield from _matrix(body, order)


def _inflated(body: memoryview) -> memoryview:
    most = 4 * max(ALWAYS_ALLOWED_VALUES, MAX_VALUES_PER_BYTE * len(body))
    stream = zlib.decompressobj()
    content = stream.decompress(body, most)
    if not stream.eof:
        raise ValueError(f"a variable is cut short, or unpacks to more than {most:,} bytes")
    return memoryview(content)


def _elements(content: memoryview, order: str, at: int = 0) -> Iterator[tuple[int, memoryview]]:
    while at + 8 <= len(content):
        type, size = struct.unpack_from(f"{order}II", content, at)
        if type >> 16:  # Up to four bytes share the tag's place.
            yield type & 0xFFFF, content[at + 4 : at + 8][: type >> 16]
            at += 8
        else:
            check_complete(at + 8 + size, len(content))
            yield type, content[at + 8 : at + 8 + size]
            at += 8 + size + (0 if type == _COMPRESSED else -size % 8)


def _matrix(body: memoryview, order: str, name: str = "") -> Named:
    parts = list(_elements(body, order))
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0] if parts else 0
    kind = flags & 0xFF
    if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
        return
    shape = np.frombuffer(parts[1][1], f"{order}i4").tolist()
    name = name or bytes(parts[2][1]).decode("latin-1")
    if not name or math.prod(shape) < 1:  # MATLAB's own workspace has no name.
        return
    if kind == _STRUCT and math.prod(shape) == 1:
        [width] = struct.unpack(f"{order}i", parts[3][1])
        fields = np.frombuffer(parts[4][1], f"S{width}").tolist()
        for field, (_, value) in zip(fields, parts[5:], strict=True):
            yield from _matrix(value, order, f"{name}/{field.decode('latin-1')}")
    elif kind == _CELL:
        cells = [found for _, value in parts[3:] for found in _matrix(value, order, name)]
        if len(parts) == 4:
            yield from cells
        elif cells and all(value.dtype.kind == "U" for _, value in cells):
            yield name, np.concatenate([value for _, value in cells])
    elif kind == _CHAR:
        yield name, _texts(*parts[3], order, shape[0])
    elif kind in _NUMERIC:
        values = np.frombuffer(parts[3][1], order + _NUMBERS[parts[3][0]]).reshape(shape, order="F")
        if flags & (_COMPLEX | _LOGICAL):  # Only their kind is of use: they are no signal.
            values = np.broadcast_to(0j if flags & _COMPLEX else False, shape)
        yield name, values


def _texts(type: int, content: memoryview, order: str, rows: int) -> NDArray[np.str_]:
    """A character matrix has a text in each row, and is stored column by column."""
    if type == _UTF8:
        text = bytes(content).decode(errors="replace")
    else:
        text = "".join(map(chr, np.frombuffer(content, order + _CHARACTERS[type]).tolist()))
    return np.array([text[row::rows] for row in range(min(rows, len(text)))], str)
