"""Locks that end with their process, on every system."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

LOCK_FILE = ".cardiopipe-lock"
"""Stands in a folder while that is locked: Windows and NFS lock only files."""

_TAKEN = (errno.EAGAIN, errno.EWOULDBLOCK, errno.EACCES, errno.EDEADLK)
_PAST_THE_END = 1 << 30  # Windows lets nobody read the bytes that are locked.
_POLL_S = 0.05


@contextmanager
def locked(path: str | os.PathLike[str], *, wait: bool = True) -> Iterator[bool]:
    """Hold the system's lock on an existing file or folder. Gives False if another process has it.

    The system frees it when the process dies. Where there are no such locks, work goes on without.
    """
    is_folder = os.path.isdir(path)
    file = os.path.join(path, LOCK_FILE) if is_folder else os.fspath(path)
    flags = os.O_RDWR | os.O_CREAT if is_folder else os.O_RDONLY
    descriptor, mine = None, True
    with suppress(OSError):
        # Polled, since a wait in the system is deaf to Ctrl-C on Windows.
        while (descriptor := _take(file, flags)) is None and wait:
            time.sleep(_POLL_S)
        mine = descriptor is not None
    try:
        yield mine
    finally:
        if descriptor is not None:
            _release(descriptor, file if is_folder else None)


def _take(file: str, flags: int) -> int | None:
    """None if another process has it."""
    try:
        descriptor = os.open(file, flags, 0o666)
    except PermissionError:  # So says Windows in the moment of its removal.
        time.sleep(_POLL_S)
        descriptor = os.open(file, flags, 0o666)
    mine = False
    try:
        _lock(descriptor)
        # Its last holder may have removed it since it was opened.
        mine = os.path.samestat(os.fstat(descriptor), os.stat(file))
    except FileNotFoundError:
        pass
    except OSError as error:
        mine = error.errno not in _TAKEN
    finally:
        if not mine:
            os.close(descriptor)
    return descriptor if mine else None


if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        os.lseek(descriptor, _PAST_THE_END, os.SEEK_SET)
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def _release(descriptor: int, file: str | None) -> None:
        with suppress(OSError):
            msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
        os.close(descriptor)
        if file:
            with suppress(OSError):  # It stays if the next holder has it open.
                os.unlink(file)

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _release(descriptor: int, file: str | None) -> None:
        try:
            if file:
                with suppress(OSError):
                    os.unlink(file)
        finally:
            os.close(descriptor)
