"""What a worker is asked to do, and what it answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pipeline_engine.core.notes import Notes
from pipeline_engine.core.stage import Summary
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.planning.plan import WorkItem
from pipeline_engine.util.spool import Spooled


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
    cache_is_read_only: bool = False


@dataclass(frozen=True)
class Chunk:
    """Neighbouring recordings, which go to one worker together."""

    name: str
    """Of its files in the scratch folder."""
    items: Sequence[WorkItem]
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
    """For a report."""
    batches: list[tuple[Any, dict[str, Spooled]]] = field(default_factory=list)
    """For a gathered output: the description and the streams of each."""


@dataclass
class WorkResult:
    """Of one work item."""

    parts: dict[str, OutputPart] = field(default_factory=dict)
    summary: tuple[Summary, Notes] | None = None
    selection: str | None = None
    failures: list[Failed] = field(default_factory=list)


@dataclass
class ChunkResult:
    results: list[WorkResult]
    computed: dict[str, set[str]] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    cached_bytes: int = 0
    cache_trouble: str | None = None


def trace_file(job: Job, chunk: Chunk) -> Path:
    return job.scratch / f"{chunk.name}.trace"
