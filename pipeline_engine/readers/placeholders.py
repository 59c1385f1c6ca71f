"""What stands in a file's place when a download has not fetched it."""

import os

_LARGEST_POINTER = 400
_POINTERS = {
    b"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with `git lfs pull`",
    b"version https://hawser": "a Git LFS pointer, not the data. Fetch it with `git lfs pull`",
    b"/annex/objects/": "a git-annex pointer, not the data. Fetch it with `git annex get`",
}


def placeholder(start: bytes) -> str | None:
    """What a file that starts with these bytes is, and the mend; None for any real file."""
    start = start.removeprefix(b"\xef\xbb\xbf")
    return next((what for mark, what in _POINTERS.items() if start.startswith(mark)), None)


def placeholder_at(path: str) -> str | None:
    """Only small files are opened. One that cannot be is left for its reader to report."""
    try:
        if os.path.getsize(path) > _LARGEST_POINTER:
            return None
        with open(path, "rb") as file:
            return placeholder(file.read(_LARGEST_POINTER))
    except OSError:
        return None
