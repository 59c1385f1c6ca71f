"""Standard output and error that outlast their reader, as in `run-pipeline FILE | head`."""

import errno
import os
import sys
from collections.abc import Callable
from typing import Any


def outlast_readers() -> None:
    """Once nobody reads, text is dropped: the work goes on, and the exit status stays true."""
    sys.stdout, sys.stderr = (
        _Stream(stream or open(os.devnull, "w"))  # noqa: SIM115
        for stream in (sys.stdout, sys.stderr)
    )


def silence(stream: Any) -> None:
    """Also what it has buffered goes nowhere."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, stream.fileno())
    os.close(nowhere)


class _Stream:
    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._try(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._try(self._stream.flush)

    def _try(self, act: Callable[..., object], *arguments: str) -> None:
        try:
            act(*arguments)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # The second is Windows' word.
                raise
            silence(self._stream)
