"""Errors that end a whole run. One recording's trouble is a failure in the result instead."""

import difflib
import errno
import re
import sys
from collections.abc import Iterable, Iterator
from importlib.util import find_spec

_NO_ROOM = re.compile(
    "No space left on device|Dis[kc] quota exceeded|not enough space on the disk"
    r"|\d+ requested and \d+ written"  # NumPy tells of a short write without the reason.
)
_WINDOWS_NO_ROOM = (39, 112, 1295)
_WINDOWS_TOO_LONG, _WINDOWS_PATH = 206, 248


class PipelineError(ValueError):
    """The file, the call or the surroundings are wrong, and no output was changed."""


class DiskFull(PipelineError):
    """The outputs did not fit."""


class RecordingError(ValueError):
    """A stage, a reader or a writer cannot take one recording."""

    def __init__(self, stage: str, message: str) -> None:
        super().__init__(stage, message)
        self.stage, self.message = stage, message

    def __str__(self) -> str:
        return f"stage `{self.stage}`: {self.message}"


def listing(names: Iterable[object], most: int = 12) -> str:
    """Name some of many things, for a message.

    Args:
        names: The things.
        most: How many to name.

    Returns:
        Their names, and the count of the rest.

    Example:
        >>> listing("abcdefg", 3)
        'a, b, c and 4 more'
    """
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def did_you_mean(wrong: object, known: Iterable[str]) -> str:
    """The question for the closest of the `known` names; empty if none is close."""
    spelled = {name.casefold(): name for name in known}
    typed = str(wrong).casefold()
    close = difflib.get_close_matches(typed, spelled, n=1, cutoff=0.7) or [
        name for name in spelled if len(typed) > 2 and name.startswith(typed)
    ]
    return f"Did you mean `{spelled[close[0]]}`?" if close else ""


def suggestion(wrong: object, known: Iterable[str]) -> str:
    """The likely mend for a name that is not among `known`, as a sentence."""
    names = {name.casefold(): name for name in known}.values()
    choice = f"Choose from: {listing(names, 40)}." if names else "Remove it."
    return did_you_mean(wrong, names) or choice


def require_h5py() -> None:
    """It is installed with us only for the Pythons that it has wheels for."""
    if not find_spec("h5py"):
        raise PipelineError("HDF5 needs h5py. Install it with: pip install 'cardiopipe[hdf5]'")


def counted(count: int, thing: str) -> str:
    """`1 recording`, `2,000 recordings`."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def cause(error: BaseException) -> str:
    """What to tell a user about an exception: ours read as sentences, others need their kind."""
    if isinstance(error, MemoryError):
        return "there is not enough memory. Use fewer `--jobs`, fewer channels or a shorter piece."
    if isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
        return f"{text} {mend}." if (mend := limit_met(error)) else text
    if isinstance(error, ValueError):
        if str(error).endswith("is read-only"):  # NumPy's words
            return f"{error}. A stage must not change its input: work on a copy."
        return str(error)
    return f"{type(error).__name__}: {error}"


def limit_met(error: BaseException) -> str | None:
    """The mend, if the error comes from a limit of the system and not from the file."""
    for each in _chain(error):
        number, path = getattr(each, "errno", None), getattr(each, "filename", None) or ""
        if number in (errno.EMFILE, errno.ENFILE):
            return "Raise the limit on open files (`ulimit -n`), or use fewer `--jobs`"
        # Windows says of most long paths that they do not exist.
        windows = sys.platform == "win32" and number in (errno.ENOENT, errno.EINVAL)
        if getattr(each, "winerror", None) == _WINDOWS_TOO_LONG or (
            windows and len(str(path)) >= _WINDOWS_PATH
        ):
            return "Windows allows a path 260 characters: shorten it, or turn on `LongPathsEnabled`"
        if number == errno.ENAMETOOLONG:
            return "Use shorter names"
    return None


def is_full_disk(error: BaseException | None) -> bool:
    """Also where a library has wrapped the system's error in its own."""
    return any(_no_room(each) or _too_large(each) for each in _chain(error))


def unwritable(folder: object, error: BaseException) -> PipelineError:
    reason = getattr(error, "strerror", None) or str(error).rstrip(".")
    usual = "Free some space" if is_full_disk(error) else "Check that you may write there"
    mend = limit_met(error) or f"{usual}, or choose another `--out`"
    return (DiskFull if any(map(_no_room, _chain(error))) else PipelineError)(
        f"the outputs cannot be written to {folder}: {reason}. {mend}. "
        "What is in the cache will not be computed again."
    )


def _no_room(error: BaseException) -> bool:
    return (
        getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        or getattr(error, "winerror", None) in _WINDOWS_NO_ROOM
        or bool(_NO_ROOM.search(str(error)))
    )


def _too_large(error: BaseException) -> bool:
    return getattr(error, "errno", None) == errno.EFBIG or "File too large" in str(error)


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__
