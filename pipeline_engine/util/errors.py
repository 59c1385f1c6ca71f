"""Errors that end a whole run. One recording's trouble is a failure in the result instead."""

import difflib
import errno
import os
from collections.abc import Iterable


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
    """`a, b, c and 4 more`."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def suggestion(wrong: object, known: Iterable[str]) -> str:
    """The likely mend for a name that is not among `known`, as a sentence."""
    spelled = {name.casefold(): name for name in known}
    typed = str(wrong).casefold()
    close = difflib.get_close_matches(typed, spelled, n=1, cutoff=0.7) or [
        name for name in spelled if len(typed) > 2 and name.startswith(typed)
    ]
    if close:
        return f"Did you mean `{spelled[close[0]]}`?"
    return f"Choose from: {listing(spelled.values(), 40)}." if spelled else "Remove it."


def counted(count: int, thing: str) -> str:
    """`1 recording`, `2,000 recordings`."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def cause(error: BaseException) -> str:
    """What to tell a user about an exception: ours read as sentences, others need their kind."""
    if isinstance(error, MemoryError):
        return "there is not enough memory. Use fewer `--jobs`, fewer channels or a shorter piece."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, ValueError):
        if str(error).endswith("is read-only"):  # NumPy's words
            return f"{error}. A stage must not change its input: work on a copy."
        return str(error)
    return f"{type(error).__name__}: {error}"


def is_full_disk(error: BaseException | None) -> bool:
    """Also where a library has wrapped the system's error in its own."""
    reasons = [os.strerror(number) for number in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)]
    if error is None:
        return False
    # NumPy tells of a short write without the reason.
    if any(reason in str(error) for reason in (*reasons, " requested and ")):
        return True
    return is_full_disk(error.__cause__ or error.__context__)


def unwritable(folder: object, error: BaseException) -> PipelineError:
    reason = getattr(error, "strerror", None) or str(error).rstrip(".")
    mend = "Free some space" if is_full_disk(error) else "Check that you may write there"
    no_room = is_full_disk(error) and os.strerror(errno.EFBIG) not in str(error)
    return (DiskFull if no_room else PipelineError)(
        f"the outputs cannot be written to {folder}: {reason}. {mend}, or choose another `--out`. "
        "What is in the cache will not be computed again."
    )
