"""What the evaluations of a chunk share, and what they leave for the run's record."""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter
from typing import Any

from pipeline_engine.cache.store import Cache
from pipeline_engine.core.notes import listening
from pipeline_engine.core.recording import Recording
from pipeline_engine.execution.worker.reading import read_input
from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.util.errors import PipelineError, RecordingError, cause

_FRAMES_PER_STAGE = 16


@dataclass
class Evaluator:
    pipeline: Pipeline
    cache: Cache
    learned: Mapping[str, Any]
    scratch: Path | None = None
    read: Callable[[Source, Pipeline], Recording] = read_input
    entering: Callable[[str, str], None] = lambda record, stage: None
    """Hears of each step before it starts or goes on. It may raise `RecordingError`."""
    computed: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """The recordings, by stage."""
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    def __post_init__(self) -> None:
        needed = 1000 + _FRAMES_PER_STAGE * len(self.pipeline.nodes)
        sys.setrecursionlimit(max(needed, sys.getrecursionlimit()))
        self._counted = 0.0
        self._steps: list[tuple[str, str]] = []

    @contextmanager
    def running(self, record: str, stage: str, heard: list[str] | None = None) -> Iterator[None]:
        """Time a step, add its warnings to `heard`, and blame it for what goes wrong.

        Steps nest, since each pulls its batches from the one above.
        """
        self.entering(record, stage)
        self._steps.append((record, stage))
        started, counted = perf_counter(), self._counted
        try:
            with listening(heard):
                yield
        except (RecordingError, PipelineError):
            raise
        except (Exception, SystemExit) as error:
            raise RecordingError(stage, cause(error)) from error
        finally:
            own = perf_counter() - started - (self._counted - counted)
            self.seconds[stage] += own
            self._counted += own
            self._steps.pop()
        if self._steps:
            self.entering(*self._steps[-1])
