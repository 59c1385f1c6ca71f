"""The contract of outputs that gather all recordings into one file.

The writer's module has a class `Writer`. Its `part` runs in the workers, which leave the result
in a scratch file. `add` then runs in the main process, for each recording in order.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, BinaryIO

from pipeline_engine.core.recording import Recording
from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.graph import Flow
from pipeline_engine.pipeline.models import Output

_CHUNK = 8 << 20


@dataclass(frozen=True)
class Spooled:
    """The bytes of one recording's part, in the scratch file."""

    file: IO[bytes]
    offset: int
    size: int

    def chunks(self, size: int = _CHUNK, skip: int = 0) -> Iterator[bytes]:
        self.file.seek(self.offset + skip)
        for done in range(skip, self.size, size):
            yield self.file.read(min(size, self.size - done))

    def append_to(self, target: BinaryIO) -> None:
        """Copy them to the end of a file, inside the system where it can do that."""
        target.flush()
        done = 0
        with suppress(AttributeError, OSError):
            while done < self.size and (
                copied := os.copy_file_range(
                    self.file.fileno(), target.fileno(), self.size - done, self.offset + done
                )
            ):
                done += copied
        target.seek(0, os.SEEK_END)
        target.writelines(self.chunks(skip=done))


class Gatherer(ABC):
    """Writes one output as the recordings come, holding none of them in memory."""

    def __init__(self, paths: Mapping[str, Path], flow: Flow, resources: ExitStack) -> None:
        """`paths` has the file to write for each suffix. `resources` closes what is opened."""
        self.paths, self.flow, self.resources = paths, flow, resources

    @staticmethod
    @abstractmethod
    def part(items: Sequence[Recording], output: Output, flow: Flow) -> tuple[Any, Sequence[Any]]:
        """Of one recording with at least one item: a description for JSON, and chunks of bytes."""

    @abstractmethod
    def add(self, source: Source, description: Any, spooled: Spooled) -> None:
        """Take the next recording. A `ValueError` here ends the run."""

    @abstractmethod
    def finish(self) -> dict[str, Any]:
        """Complete the files, and give what the manifest says of them."""
