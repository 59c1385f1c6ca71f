"""Files that appear whole, and locks that end with their process."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

TEMPORARY_SUFFIX = ".tmp"


def write_whole(path: str | os.PathLike[str], chunks: Iterable[Any]) -> None:
    """Write bytes-like chunks to a new file, and rename it into place."""
    folder, name = os.path.split(path)
    temporary = os.path.join(folder, f".{name}.{os.urandom(6).hex()}{TEMPORARY_SUFFIX}")
    try:
        with open(temporary, "xb") as file:
            file.writelines(chunks)
        os.replace(temporary, path)
    except BaseException:
        with suppress(OSError):
            os.unlink(temporary)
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
