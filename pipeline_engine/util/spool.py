"""Bytes on their way from a worker to an output file.

They wait in small files, each removed once it is copied, so an output takes its room only once.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

FILE_BYTES = 4 << 20


class Spooled(NamedTuple):
    """A stretch of a spool. It can be read once."""

    stem: str
    start: int
    size: int

    def chunks(self) -> Iterator[bytes]:
        for file, offset, size in self._pieces():
            file.seek(offset)
            yield file.read(size)

    def append_to(self, target: BinaryIO) -> None:
        """Copy it to the end of a file, inside the system where that can do it."""
        target.flush()
        for file, offset, size in self._pieces():
            stop = offset + size
            with suppress(AttributeError, OSError):
                while offset < stop and (
                    copied := os.copy_file_range(
                        file.fileno(), target.fileno(), stop - offset, offset
                    )
                ):
                    offset += copied
            target.seek(0, os.SEEK_END)
            if offset < stop:
                file.seek(offset)
                target.write(file.read(stop - offset))
                target.flush()

    def _pieces(self) -> Iterator[tuple[BinaryIO, int, int]]:
        at, stop = self.start, self.start + self.size
        while at < stop:
            number, offset = divmod(at, FILE_BYTES)
            size = min(stop - at, FILE_BYTES - offset)
            with open(f"{self.stem}.{number}", "rb", buffering=0) as file:
                yield file, offset, size
            if offset + size == FILE_BYTES:
                os.unlink(file.name)
            at += size


class Spool:
    def __init__(self, stem: str) -> None:
        self._stem, self._size = stem, 0
        self._file: BinaryIO | None = None
        self.files: list[str] = []

    def write(self, chunks: Iterable[Any]) -> Spooled:
        start = self._size
        for chunk in chunks:
            rest = memoryview(chunk)
            rest = rest.cast("B") if rest.nbytes else rest
            while rest.nbytes:
                number, offset = divmod(self._size, FILE_BYTES)
                if not (offset and self._file):
                    self.close()
                    self.files.append(f"{self._stem}.{number}")
                    self._file = open(self.files[-1], "wb")  # noqa: SIM115
                self._size += self._file.write(rest[: FILE_BYTES - offset])
                rest = rest[FILE_BYTES - offset :]
        return Spooled(self._stem, start, self._size - start)

    def close(self) -> None:
        if self._file:
            file, self._file = self._file, None
            file.close()
