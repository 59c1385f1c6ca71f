"""Entries on disk. One that is cut short, altered or misplaced reads as missing.

An entry is a file of frames. A frame is a mark, a checksum of its key, its number and all that
follows, its size, the length of a JSON header, that header, and the bytes of its arrays. Each entry
is written aside and renamed, so no lock is needed.
"""

import json
import math
import os
import struct
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple, Self

import numpy as np
import xxhash
from numpy.typing import NDArray

from pipeline_engine.util.digests import digest_of_texts
from pipeline_engine.util.errors import cause
from pipeline_engine.util.files import WholeFile, write_whole

VERSION = 2
MARKERS = {
    ".gitignore": b"*\n",
    "CACHEDIR.TAG": b"Signature: 8a477f597d28d172789f06886806bc55\n",  # Backup tools skip it.
}

_MARK = b"cpipe%03d" % VERSION
_START = struct.Struct("<8s16sQQ")
_ALIGNMENT = 16
_WRITTEN_AT_ONCE = 1 << 20
_LATEST_RUN = digest_of_texts("latest run")


class Frame(NamedTuple):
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
        self.root = os.path.join(self.folder or "", f"v{VERSION}", "")

    def path(self, key: str) -> str:
        return f"{self.root}{key[:2]}{os.sep}{key}"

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

    def load(self, key: str) -> Frame | None:
        """An entry of one frame."""
        with suppress(Damaged), self.reading(key) as entry:
            frame = entry.read()
            return frame if entry.at_end else None
        return None

    def save(self, key: str, header: Any, arrays: Sequence[NDArray[Any]] = ()) -> None:
        """An entry of one frame."""
        with EntryWriter(self, key) as entry:
            entry.add(header, arrays)
            entry.keep()

    def reading(self, key: str) -> "EntryReader":
        """Raises `Damaged` if there is none."""
        if self.folder is None:
            raise Damaged
        try:
            return EntryReader(open(self.path(key), "rb"), key)
        except OSError:
            raise Damaged from None

    def new_file(self, key: str) -> WholeFile:
        try:
            return WholeFile(self.path(key))
        except FileNotFoundError:
            self._make_folders(key)
            return WholeFile(self.path(key))

    def _make_folders(self, key: str) -> None:
        os.makedirs(os.path.dirname(self.path(key)), exist_ok=True)
        for name, content in MARKERS.items():
            if not os.path.exists(self.root + name):
                write_whole(self.root + name, [content])


class Damaged(Exception):
    """An entry is not there, or not as it was written."""


class EntryReader:
    def __init__(self, file: BinaryIO, key: str) -> None:
        self._file, self._key, self._number = file, key, 0
        self._left = os.fstat(file.fileno()).st_size

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    @property
    def at_end(self) -> bool:
        return not self._left

    def skip(self) -> None:
        self._file.seek(self._next()[1], os.SEEK_CUR)

    def read(self) -> Frame:
        checksum, size, at = self._next()
        data = np.empty(size, np.uint8)
        with suppress(OSError):
            self._file.readinto(data.data)  # type: ignore[attr-defined]
        if checksum != _checksum(self._key, self._number, at, [data]):
            raise Damaged
        header, layouts = json.loads(data[:at].tobytes())
        arrays = []
        for dtype, shape in layouts:
            at += -at % _ALIGNMENT
            arrays.append(np.ndarray(shape, dtype, data.data, at))
            at += math.prod(shape) * arrays[-1].itemsize
        return Frame(header, arrays)

    def _next(self) -> tuple[bytes, int, int]:
        try:
            mark, checksum, size, header_size = _START.unpack(self._file.read(_START.size))
        except (OSError, struct.error):
            raise Damaged from None
        self._left -= _START.size + size
        self._number += 1
        if mark != _MARK or self._left < 0:
            raise Damaged
        return checksum, size, header_size


class EntryWriter:
    """The entry appears at `keep`, or never. A cache that cannot be written stops nothing."""

    def __init__(self, cache: Cache, key: str) -> None:
        self._cache, self._key = cache, key
        self.wanted = cache.folder is not None and not cache.read_only
        self._file: WholeFile | None = None
        self._waiting: list[Any] = []
        self._number = self._size = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._file:
            self._file.discard()

    def add(self, header: Any, arrays: Sequence[NDArray[Any]] = ()) -> None:
        if not self.wanted:
            return
        text = json.dumps([header, [(array.dtype.str, array.shape) for array in arrays]]).encode()
        chunks: list[Any] = [text]
        size = len(text)
        for array in arrays:
            if padding := -size % _ALIGNMENT:
                chunks.append(bytes(padding))
            chunks.append(np.ascontiguousarray(array).reshape(-1).view(np.uint8))
            size += padding + array.nbytes
        self._number += 1
        self._size += _START.size + size
        checksum = _checksum(self._key, self._number, len(text), chunks)
        self._waiting += [_START.pack(_MARK, checksum, size, len(text)), *chunks]
        if self._size > _WRITTEN_AT_ONCE:
            self._write()

    def keep(self) -> None:
        self._write()
        if self._file and self.wanted:
            try:
                self._file.keep()
                self._file = None
                self._cache.written += self._size
            except OSError as error:
                self._give_up(error)

    def _write(self) -> None:
        waiting, self._waiting = self._waiting, []
        if waiting and self.wanted:
            try:
                self._file = self._file or self._cache.new_file(self._key)
                self._file.write(waiting)
            except OSError as error:
                self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        self._cache.trouble, self.wanted = error.strerror or cause(error), False
        self.__exit__()


def _checksum(key: str, number: int, header_size: int, chunks: Iterable[Any]) -> bytes:
    checksum = xxhash.xxh3_128(f"{key} {number} {header_size}".encode())
    for chunk in chunks:
        checksum.update(chunk)
    return checksum.digest()
