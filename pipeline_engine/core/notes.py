"""What stages, readers and writers have to say besides their results."""

import warnings
from collections import Counter
from collections.abc import Sequence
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


def warn(message: str, times: int = 1) -> None:
    """Warn about the recording at hand, without naming it or the stage.

    In a pipeline the warning is kept with the cached result, and repeats of one message are
    counted. Outside one it is a `UserWarning`.

    Args:
        message: The cause and the mend.
        times: The number of items that it is about. With 0 there is no warning.

    Example:
        >>> flat = np.ptp(ecg, axis=-1) == 0
        >>> warn("a channel is flat. Leave it out with `select_channels`.", int(flat.any()))
    """
    heard = _heard.get()
    if heard is not None:
        heard += [message] * times
    elif times:
        warnings.warn(message, stacklevel=2)


class listening:
    """Collect what is given to `warn` in this thread."""

    def __init__(self, into: list[str] | None = None) -> None:
        self._into = [] if into is None else into

    def __enter__(self) -> list[str]:
        self._token = _heard.set(self._into)
        return self._into

    def __exit__(self, *_: object) -> None:
        _heard.reset(self._token)


def in_pipeline() -> bool:
    """Whether a pipeline is calling, and not a user's own code.

    Returns:
        True while the engine applies a stage, so that a message can name the mend that fits.

    Example:
        >>> in_pipeline()
        False
    """
    return _heard.get() is not None


def as_notes(heard: Sequence[str]) -> list[Note]:
    return [(Kind.WARNING, text, count) for text, count in Counter(heard).items()] if heard else []


def is_unpaired(notes: Notes) -> bool:
    """Whether a partner for mixing failed."""
    return any(note[0] == Kind.UNPAIRED for own in notes.values() for note in own)
