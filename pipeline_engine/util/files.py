"""Files that appear whole, and locks that end with their process."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

TEMPORARY_SUFFIX = ".tmp"


class WholeFile:
    """A new file that is written under another name, and renamed into place by `keep`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        folder, name = os.path.split(path)
        self._path = path
        self._temporary = (
            f"{folder or os.curdir}{os.sep}.{name}.{os.urandom(6).hex()}{TEMPORARY_SUFFIX}"
        )
        self._file = open(self._temporary, "xb", buffering=1 << 14)  # noqa: SIM115

    def write(self, chunks: Iterable[Any]) -> None:
        self._file.writelines(chunks)

    def keep(self) -> None:
        self._file.close()
        os.replace(self._temporary, self._path)

    def discard(self) -> None:
        with suppress(OSError):
            self._file.close()
        with suppress(OSError):
            os.unlink(self._temporary)


def write_whole(path: str | os.PathLike[str], chunks: Iterable[Any]) -> None:
    """Write bytes-like chunks to a file that appears whole or not at all."""
    file = WholeFile(path)
    try:
        file.write(chunks)
        file.keep()
    except BaseException:
        file.discard()
        raise


@contextmanager
def locked(path: str | os.PathLike[str], *, wait: bool = True) -> Iterator[bool]:
    """Hold the system's lock on an existing file or folder. Gives False if another process has it.

    The system frees it when the process dies. Where there are no such locks, work goes on without.
    """
    descriptor, mine = None, True
    try:
        if sys.platform != "win32":
            import fcntl

            try:
                descriptor = os.open(path, os.O_RDONLY)
                fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            except OSError as error:
                mine = not isinstance(error, BlockingIOError)
        yield mine
    finally:
        if descriptor is not None:
            os.close(descriptor)
