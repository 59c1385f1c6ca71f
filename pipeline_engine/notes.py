"""What stages, readers and writers have to say besides their results."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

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
