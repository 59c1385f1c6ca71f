"""Files that appear whole."""

import io
import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

TEMPORARY_SUFFIX = ".tmp"
_MOST_CHUNKS = 512


class WholeFile:
    """A new file that is written under another name, and renamed into place by `keep`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = os.fspath(path)
        folder, separator, name = self._path.rpartition(os.sep)
        self._temporary = f"{folder}{separator}.{name}.{os.urandom(6).hex()}{TEMPORARY_SUFFIX}"
        self._file = io.FileIO(self._temporary, "x")

    def write(self, chunks: Sequence[Any]) -> None:
        """Some chunks of bytes, in one call where the system has that."""
        done = os.writev(self._file.fileno(), chunks[:_MOST_CHUNKS]) if hasattr(os, "writev") else 0
        for chunk in chunks:
            while done < len(chunk):
                done += self._file.write(memoryview(chunk)[done:])
            done -= len(chunk)

    def keep(self) -> None:
        self._file.close()
        os.replace(self._temporary, self._path)

    def discard(self) -> None:
        with suppress(OSError):
            self._file.close()
        with suppress(OSError):
            os.unlink(self._temporary)


def write_whole(path: str | os.PathLike[str], chunks: Sequence[Any]) -> None:
    """Write bytes-like chunks to a file that appears whole or not at all."""
    file = WholeFile(path)
    try:
        file.write(chunks)
        file.keep()
    except BaseException:
        file.discard()
        raise
