"""Bytes on their way from a worker to an output file.

They wait in small files, each removed once it is copied, so an output takes its room only once.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

FILE_BYTES = 4 << 20


@dataclass(slots=True)
class Spooled:
    """A stretch of a spool. It can be read once."""

    stem: str
    start: int
    size: int
    is_last: bool = False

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
            if offset + size == FILE_BYTES or (self.is_last and at + size == stop):
                os.unlink(file.name)
            at += size


class Appender:
    """Copies stretches to the end of a file, neighbours in one go."""

    def __init__(self, target: BinaryIO) -> None:
        self._target = target
        self._waiting: Spooled | None = None

    def add(self, content: Spooled) -> None:
        if (old := self._waiting) and (old.stem, old.start + old.size) == (
            content.stem,
            content.start,
        ):
            old.size, old.is_last = old.size + content.size, content.is_last
        else:
            self.flush()
            self._waiting = replace(content)
        if content.is_last:
            self.flush()

    def flush(self) -> None:
        waiting, self._waiting = self._waiting, None
        if waiting:
            waiting.append_to(self._target)


class Spool:
    def __init__(self, stem: str) -> None:
        self._stem, self._size = stem, 0
        self._file: BinaryIO | None = None
        self._latest = Spooled(stem, 0, 0)

    def write(self, chunks: Iterable[Any]) -> Spooled:
        start = self._size
        for chunk in chunks:
            rest = memoryview(chunk)
            rest = rest.cast("B") if rest.nbytes else rest
            while rest.nbytes:
                number, offset = divmod(self._size, FILE_BYTES)
                if not (offset and self._file):
                    self._close_file()
                    self._file = open(f"{self._stem}.{number}", "wb")  # noqa: SIM115
                self._size += self._file.write(rest[: FILE_BYTES - offset])
                rest = rest[FILE_BYTES - offset :]
        written = Spooled(self._stem, start, self._size - start)
        self._latest = written if written.size else self._latest
        return written

    def close(self) -> None:
        self._latest.is_last = True
        self._close_file()

    def _close_file(self) -> None:
        if self._file:
            file, self._file = self._file, None
            file.close()
