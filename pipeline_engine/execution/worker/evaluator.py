"""What the evaluations of a chunk share, and what they leave for the run's record."""

import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter
from typing import Any

from pipeline_engine.cache.store import Cache
from pipeline_engine.cache.used_files import UsedFiles
from pipeline_engine.core.notes import listening
from pipeline_engine.core.recording import Recording
from pipeline_engine.execution.worker.reading import read_input
from pipeline_engine.execution.worker.watching import WATCHER
from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.graph import Node, Pipeline
from pipeline_engine.planning.signatures import Signatures
from pipeline_engine.plugins.code import is_ours
from pipeline_engine.plugins.loading import plugin_sources
from pipeline_engine.util.digests import stamp_of
from pipeline_engine.util.errors import PipelineError, RecordingError, cause

_FRAMES_PER_STAGE = 16


@dataclass
class Evaluator:
    pipeline: Pipeline
    cache: Cache
    learned: Mapping[str, Any]
    scratch: Path | None = None
    signatures: Signatures | None = None
    read: Callable[[Source, Pipeline], Recording] = read_input
    entering: Callable[[str, str], None] | None = None
    """Hears of each step before it starts or goes on. It may raise `RecordingError`."""
    computed: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """The recordings, by stage."""
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    def __post_init__(self) -> None:
        needed = 1000 + _FRAMES_PER_STAGE * len(self.pipeline.nodes)
        sys.setrecursionlimit(max(needed, sys.getrecursionlimit()))
        nodes, stamps = self.pipeline.nodes, self.signatures.stamps if self.signatures else {}
        self.watched = {
            id
            for id, n in nodes.items()
            if self.signatures and self.cache.folder and not is_ours(type(n.stage))
        }
        self._declared = {path for own in stamps.values() for path in own} | plugin_sources()
        self._used = UsedFiles(self.cache, self.pipeline.folder) if self.watched else None
        self.step: _Step | None = None
        self._takers: dict[tuple[str, ...], tuple[dict[str, int], list[str]]] = {}

    def running(self, record: str, stage: str, heard: list[str] | None = None) -> "_Step":
        """Time a step, add its warnings to `heard`, and blame it for what goes wrong.

        Steps nest, since each pulls its batches from the one above.
        """
        return _Step(self, record, stage, listening(heard))

    def vouch(self, node: Node, record: str, key: str) -> None:
        """Before a stage's result is kept: its key must stand for what the stage has read."""
        if self.signatures is None:
            return
        for path, stamp in self.signatures.stamps.get(node.id, {}).items():
            if stamp_of(path) != stamp:
                raise RecordingError(
                    node.id, f"{Path(path).name} changed during the run. Run again."
                )
        if self._used and node.id in self.watched:
            used = WATCHER.used_for(record, self._declared)
            self._used.note(self.signatures.stages[node.id].key, key, used)

    def is_in_a_users_stage(self) -> bool:
        return self.step is not None and self.step.stage in self.watched

    def takers(self, wanted: tuple[str, ...]) -> tuple[dict[str, int], list[str]]:
        """How many take each value if these are wanted, and the stages on the way."""
        if wanted not in self._takers:
            lineage = self.pipeline.lineage(wanted)
            parents = (parent for id in lineage for parent in self.pipeline.nodes[id].parents)
            self._takers[wanted] = Counter([*wanted, *parents]), lineage
        return self._takers[wanted]


class _Step:
    """A class, since a generator as a context takes longer than many a step."""

    def __init__(self, evaluator: Evaluator, record: str, stage: str, ear: listening) -> None:
        self.evaluator, self.record, self.stage, self.ear = evaluator, record, stage, ear

    def __enter__(self) -> None:
        evaluator = self.evaluator
        if evaluator.entering:
            evaluator.entering(self.record, self.stage)
        self.outer, evaluator.step = evaluator.step, self
        self.ear.__enter__()
        self.inner_s, self.started = 0.0, perf_counter()

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        evaluator, outer, seconds = self.evaluator, self.outer, perf_counter() - self.started
        self.ear.__exit__()
        evaluator.seconds[self.stage] += seconds - self.inner_s
        evaluator.step = outer
        if outer:
            outer.inner_s += seconds
        if error is None:
            if outer and evaluator.entering:
                evaluator.entering(outer.record, outer.stage)
        elif isinstance(error, Exception | SystemExit) and not isinstance(
            error, RecordingError | PipelineError
        ):
            raise RecordingError(self.stage, cause(error)) from error
