"""What a format's reader gives: all that a file states, before the user's settings apply."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from pipeline_engine.core.events import Events
from pipeline_engine.readers.limits import TruncatedError

Rows = NDArray[Any] | Sequence[NDArray[Any]]


@dataclass(frozen=True)
class Contents:
    """A file's channels. Names and units are empty, and rates None, where it states none."""

    channels: Sequence[str]
    units: Sequence[str]
    rates: Sequence[float | None]
    load: Callable[[list[int]], Rows]
    """The physical values of the channels at these distinct positions, which share one rate."""
    tables: Mapping[str, Callable[[float], Events]] = field(default_factory=dict)
    """The file's own event tables, each as a function of the rate that is chosen."""
    frame_rate: float | None = None
    """What WFDB annotations count in, if that is not the recording's rate."""
    rate_tolerance: float = 1e-6
    """How far, relatively, `fs` may lie from the stated rate and still mean the same."""

    @classmethod
    def of(
        cls,
        signal: NDArray[Any],
        fs: float | None = None,
        channels: Sequence[str] | None = None,
        units: Sequence[str] | None = None,
        **fields: Any,
    ) -> "Contents":
        """A source for a `[channels, time]` array that is already in memory."""
        count = len(signal)

        def load(rows: list[int]) -> Rows:
            return signal if rows == list(range(count)) else [signal[row] for row in rows]

        return cls(channels or [""] * count, units or [""] * count, [fs] * count, load, **fields)


@contextmanager
def library_errors(kind: str) -> Iterator[None]:
    """Around a library's calls: whatever it raises on a damaged file becomes a clear error."""
    try:
        yield
    except (MemoryError, TruncatedError):
        raise
    except Exception as error:
        cause = str(getattr(error, "error_string", error)).rstrip(". ") or type(error).__name__
        raise ValueError(
            f"it cannot be read as {kind} ({cause[:200]}). It is damaged or of another format: "
            "copy or export it again."
        ) from error


def decoded(text: bytes) -> str:
    """Text from a binary file. Formats ask for ASCII; devices write UTF-8 or Latin-1."""
    try:
        return text.decode("utf-8")
    except UnicodeDecodeError:
        return text.decode("latin-1")
