"""MAT files up to version 7, read by SciPy.

It ends the whole process where an element has an unknown type or lacks a part. So the elements,
each a type, a size and that many bytes, are looked over first.
"""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.readers.damage import library_errors
from pipeline_engine.readers.limits import (
    ALWAYS_ALLOWED_VALUES,
    MAX_VALUES_PER_BYTE,
    check_complete,
)

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _CHAR, _SPARSE, _NUMERIC = 1, 2, 4, 5, range(6, 16)
_COMPLEX, _LOGICAL = 0x800, 0x200

Named = Iterator[tuple[str, NDArray[Any]]]


def arrays_in(path: str, version_4: bool) -> Named:
    """Numbers and texts by name. A struct's fields are `name/field`; other classes are left out."""
    from scipy.io import loadmat

    with library_errors("a MAT file"), warnings.catch_warnings(action="ignore"):
        names = None if version_4 else list(_sound_variables(memoryview(Path(path).read_bytes())))
        variables = loadmat(path, appendmat=False, variable_names=names)
    for name, value in variables.items():
        yield from _flattened(name, value)


def _flattened(name: str, value: Any) -> Named:
    if type(value) is not np.ndarray or not value.size:
        return
    if value.dtype.names:
        for field in value.dtype.names if value.size == 1 else ():
            yield from _flattened(f"{name}/{field}", value[field].item())
    elif value.dtype.hasobject:
        cells = [found for cell in value.ravel("F") for found in _flattened(name, cell)]
        if value.size == 1:
            yield from cells
        elif cells and all(cell.dtype.kind == "U" for _, cell in cells):
            yield name, np.concatenate([cell.ravel() for _, cell in cells])
    else:
        yield name, value


def _sound_variables(content: memoryview) -> Iterator[str]:
    """The names of those that may hold a signal or describe one."""
    check_complete(_HEADER_BYTES, len(content))
    order = "<" if content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    for type, body in _elements(content, order, _HEADER_BYTES):
        if type == _COMPRESSED:
            most = 4 * max(ALWAYS_ALLOWED_VALUES, MAX_VALUES_PER_BYTE * len(body))
            stream = zlib.decompressobj()
            inflated = stream.decompress(body, most)
            if not stream.eof:
                raise ValueError(f"a variable is cut short, or unpacks to more than {most:,} bytes")
            type, body = next(_elements(memoryview(inflated), order))
        flags, name = _checked_matrix(body, order)
        if name and flags & 0xFF in (_CELL, _STRUCT, _CHAR, *_NUMERIC) and not flags & _LOGICAL:
            yield name


def _elements(content: memoryview, order: str, at: int = 0) -> Iterator[tuple[int, memoryview]]:
    while at < len(content):
        type, size = struct.unpack_from(f"{order}II", content, at)
        if type >> 16:  # Up to four bytes share the tag's place.
            yield type & 0xFFFF, content[at + 4 : at + 8][: type >> 16]
            at += 8
        else:
            check_complete(at + 8 + size, len(content))
            yield type, content[at + 8 : at + 8 + size]
            at += 8 + size + (0 if type == _COMPRESSED else -size % 8)


def _checked_matrix(body: memoryview, order: str) -> tuple[int, str]:
    """Its flags and its name. Its parts are these two with a shape between, and then the values."""
    parts = list(_elements(body, order))
    if not parts:
        return 0, ""
    flags, _ = struct.unpack(f"{order}II", parts[0][1])
    kind = flags & 0xFF
    inner = [_checked_matrix(part, order) for type, part in parts if type == _MATRIX]
    own = [part for type, part in parts if type in _TYPES]
    sound = len(own) + len(inner) == len(parts)
    if kind in (_CHAR, _SPARSE, *_NUMERIC):
        values = (3 if kind == _SPARSE else 1) + (kind != _CHAR and bool(flags & _COMPLEX))
        sound &= len(parts) == len(own) == 3 + values
    if kind <= _CHAR:  # Memory is taken for the whole shape before any value is read.
        shape = np.frombuffer(own[1], f"{order}i4").tolist()
        sound &= len(shape) > 1 and 0 <= math.prod(shape) <= len(body)
        if kind != _CHAR:  # A struct ends its own parts with the width of a name, and the names.
            fields = 1 if kind == _CELL else len(own[-1]) // struct.unpack(f"{order}i", own[-2])[0]
            sound &= len(inner) == math.prod(shape) * fields
    if not sound:
        raise ValueError("the parts of a variable do not fit its class")
    return flags, bytes(parts[2][1]).decode("latin-1")
