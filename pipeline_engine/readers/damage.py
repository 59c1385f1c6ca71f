"""What readers do about damaged files, and text of unknown encoding in binary ones."""

from collections.abc import Iterator
from contextlib import contextmanager

from pipeline_engine.readers.limits import TruncatedError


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
