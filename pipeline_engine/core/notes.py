"""What stages, readers and writers have to say besides their results."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from enum import StrEnum


class Kind(StrEnum):
    WARNING = "warning"
    SET_ASIDE = "set aside"
    TALLY = "tally"
    UNPAIRED = "unpaired"


Note = tuple[str, str, float]
"""A kind, a text, and a count or sum."""
Notes = dict[str, list[Note]]
"""Those of one recording, by stage."""

_heard: ContextVar[list[str] | None] = ContextVar("heard", default=None)


def warn(message: str) -> None:
    """Warn about the recording at hand, without naming it or the stage.

    In a pipeline the warning is kept with the cached result, and repeats of one message are
    counted. Outside one it is an ordinary `UserWarning`.
    """
    heard = _heard.get()
    if heard is None:
        warnings.warn(message, stacklevel=2)
    else:
        heard.append(message)


@contextmanager
def listening() -> Iterator[list[str]]:
    """Collect what is given to `warn` in this thread."""
    heard: list[str] = []
    token = _heard.set(heard)
    try:
        yield heard
    finally:
        _heard.reset(token)


def in_pipeline() -> bool:
    """Whether a pipeline is calling, and not a user's own code."""
    return _heard.get() is not None


def as_notes(heard: Sequence[str]) -> list[Note]:
    return [(Kind.WARNING, text, count) for text, count in Counter(heard).items()] if heard else []


def is_unpaired(notes: Notes) -> bool:
    """Whether a partner for mixing failed."""
    return any(note[0] == Kind.UNPAIRED for own in notes.values() for note in own)
