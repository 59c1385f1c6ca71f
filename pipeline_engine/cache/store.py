"""Entries on disk. One that is cut short, altered or misplaced reads as missing.

An entry is a mark, a checksum of its key and of all that follows, the length of a JSON header,
that header, and the bytes of its arrays. Each is written aside and renamed, so no lock is needed.
"""

import json
import math
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import xxhash
from numpy.typing import NDArray

from pipeline_engine.util.digests import digest_of_texts
from pipeline_engine.util.errors import cause
from pipeline_engine.util.files import write_whole

VERSION = 1
MARKERS = {
    ".gitignore": b"*\n",
    "CACHEDIR.TAG": b"Signature: 8a477f597d28d172789f06886806bc55\n",  # Backup tools skip it.
}

_MARK = b"cpipe%03d" % VERSION
_CHECKED_FROM, _HEADER_FROM = 24, 32
_ALIGNMENT = 16
_LATEST_RUN = digest_of_texts("latest run")


class Entry(NamedTuple):
    header: Any
    arrays: list[NDArray[Any]]


class Cache:
    """With no folder, it holds nothing."""

    def __init__(self, folder: str | os.PathLike[str] | None) -> None:
        self.folder = None if folder is None else os.path.abspath(folder)
        self.read_only = False
        self.written = 0
        """Bytes."""
        self.trouble: str | None = None
        """Why an entry could not be written."""
        self._root = os.path.join(self.folder or "", f"v{VERSION}", "")

    def path(self, key: str) -> str:
        return f"{self._root}{key[:2]}{os.sep}{key}"

    def has(self, key: str) -> bool:
        return self.folder is not None and os.access(self.path(key), os.R_OK)

    def touch(self, keys: Iterable[str]) -> None:
        """Mark the entries of a run as used now, unless they are the latest already."""
        if self.folder is None or self.read_only:
            return
        keys = sorted(keys)
        latest, run = self.load(_LATEST_RUN), digest_of_texts(*keys)
        if not latest or latest.header != run:
            for key in keys:
                with suppress(OSError):
                    os.utime(self.path(key))
            self.save(_LATEST_RUN, run)

    def load(self, key: str) -> Entry | None:
        if self.folder is None:
            return None
        try:
            with open(self.path(key), "rb") as file:
                data = np.empty(os.fstat(file.fileno()).st_size, np.uint8)
                file.readinto(data.data)
        except OSError:
            return None
        if data[:_CHECKED_FROM].tobytes() != _MARK + _checksum(key, [data[_CHECKED_FROM:]]):
            return None
        at = _HEADER_FROM + int.from_bytes(data[_CHECKED_FROM:_HEADER_FROM].tobytes(), "little")
        header, layouts = json.loads(data[_HEADER_FROM:at].tobytes())
        arrays = []
        for dtype, shape in layouts:
            at += -at % _ALIGNMENT
            arrays.append(np.ndarray(shape, dtype, data.data, at))
            at += math.prod(shape) * arrays[-1].itemsize
        return Entry(header, arrays)

    def save(self, key: str, header: Any, arrays: Sequence[NDArray[Any]] = ()) -> None:
        if self.folder is None or self.read_only:
            return
        text = json.dumps([header, [(array.dtype.str, array.shape) for array in arrays]]).encode()
        chunks: list[Any] = [len(text).to_bytes(8, "little"), text]
        size = _HEADER_FROM + len(text)
        for array in arrays:
            if padding := -size % _ALIGNMENT:
                chunks.append(bytes(padding))
            chunks.append(np.ascontiguousarray(array).reshape(-1).view(np.uint8))
            size += padding + array.nbytes
        chunks.insert(0, _MARK + _checksum(key, chunks))
        try:
            try:
                write_whole(self.path(key), chunks)
            except FileNotFoundError:
                self._make_folders(key)
                write_whole(self.path(key), chunks)
            self.written += size
        except OSError as error:
            self.trouble = error.strerror or cause(error)

    def _make_folders(self, key: str) -> None:
        os.makedirs(os.path.dirname(self.path(key)), exist_ok=True)
        for name, content in MARKERS.items():
            if not os.path.exists(self._root + name):
                write_whole(self._root + name, [content])


def _checksum(key: str, chunks: Iterable[Any]) -> bytes:
    checksum = xxhash.xxh3_128(key.encode())
    for chunk in chunks:
        checksum.update(chunk)
    return checksum.digest()
