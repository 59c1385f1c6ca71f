"""What a worker is asked to do, and what it answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pipeline_engine.core.notes import Notes
from pipeline_engine.core.stage import Summary
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.planning.plan import Task


@dataclass(frozen=True)
class Job:
    """What all chunks of one pass over the recordings share."""

    pipeline: Pipeline
    learned: Mapping[str, Any]
    cache_folder: str | None
    scratch: Path
    """A folder that every worker can write to. It is on the disk of the outputs."""
    formats: tuple[str, ...]
    installation: dict[str, str]
    on_a_cluster: bool


@dataclass(frozen=True)
class Order:
    """Outputs to deliver for one recording, or else a fitted stage and its summary's key."""

    task: Task
    outputs: Sequence[str] = ()
    summary: tuple[str, str] | None = None


@dataclass(frozen=True)
class Chunk:
    name: str
    """Of its files in the scratch folder."""
    orders: Sequence[Order]
    traced: bool = False
    """Leave word of each step in a file, since a worker has died at this work."""
    fatal: frozenset[str] = frozenset()
    """Partners that kill a worker."""


@dataclass(frozen=True)
class Failed:
    stage: str
    message: str
    traceback: str = ""


@dataclass(slots=True)
class OutputPart:
    """One recording's share of one output."""

    notes: Notes
    files: dict[str, str] = field(default_factory=dict)
    """Digests, by path below the output folder."""
    description: Any = None
    spooled: tuple[str, int, int] | None = None
    """The file, offset and size of its part of a gathered output, if it gave an item."""


@dataclass
class WorkResult:
    """Of one order."""

    deliveries: dict[str, OutputPart] = field(default_factory=dict)
    summary: tuple[Summary, Notes] | None = None
    failures: list[Failed] = field(default_factory=list)


@dataclass
class ChunkResult:
    outcomes: list[WorkResult]
    spool: Path
    computed: dict[str, set[str]] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    cached_bytes: int = 0
    cache_trouble: str | None = None


def spool_file(job: Job, chunk: Chunk) -> Path:
    return job.scratch / f"{chunk.name}.part"


def trace_file(job: Job, chunk: Chunk) -> Path:
    return job.scratch / f"{chunk.name}.trace"
