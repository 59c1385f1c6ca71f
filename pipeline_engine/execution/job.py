"""What a worker is asked to do, what it does with a batch of recordings, and what it answers."""

import os
import traceback
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pipeline_engine.cache.store import Cache
from pipeline_engine.errors import RecordingError
from pipeline_engine.execution.delivery import Delivery, deliver
from pipeline_engine.execution.evaluation import Evaluation, Workbench
from pipeline_engine.graph import Pipeline
from pipeline_engine.notes import Notes
from pipeline_engine.planning.plan import Task
from pipeline_engine.stage import Summary


@dataclass(frozen=True)
class Job:
    """What all batches of one pass over the recordings share."""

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
class Batch:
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


@dataclass
class Outcome:
    """Of one order."""

    deliveries: dict[str, Delivery] = field(default_factory=dict)
    summary: tuple[Summary, Notes] | None = None
    failures: list[Failed] = field(default_factory=list)


@dataclass
class Answer:
    outcomes: list[Outcome]
    computed: dict[str, set[str]] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    cached_bytes: int = 0
    cache_trouble: str | None = None


def trace_file(job: Job, batch: Batch) -> Path:
    return job.scratch / f"{batch.name}.trace"


def run_batch(job: Job, batch: Batch) -> Answer:
    def leave_word(record: str, stage: str) -> None:
        if record in batch.fatal:
            raise RecordingError(stage, "it kills its worker.")
        trace_file(job, batch).write_bytes(os.fsencode(f"{record}\0{stage}"))

    bench = Workbench(job.pipeline, Cache(job.cache_folder), job.learned)
    if batch.traced:
        bench.entering = leave_word
    with ExitStack() as files:
        spool = files.enter_context((job.scratch / f"{batch.name}.part").open("wb"))
        outcomes = []
        for order in batch.orders:
            outcome = Outcome()
            wanted = [id for name in order.outputs for id in job.pipeline.sources_of(name)]
            if order.summary:
                wanted += job.pipeline.nodes[order.summary[0]].parents
            evaluation = Evaluation(bench, order.task, wanted)
            for name in order.outputs or [""]:
                try:
                    if order.summary:
                        id, key = order.summary
                        outcome.summary = evaluation.summary(job.pipeline.nodes[id], key)
                    else:
                        outcome.deliveries[name] = deliver(evaluation, name, job.scratch, spool)
                except RecordingError as error:
                    trace = "".join(traceback.format_exception(error.__cause__ or error))
                    outcome.failures.append(Failed(error.stage, error.message, trace))
            outcomes.append(outcome)
    cache = bench.cache
    return Answer(outcomes, dict(bench.computed), dict(bench.seconds), cache.written, cache.trouble)
