"""What a worker does with a chunk: each recording's summary, or its share of the outputs."""

import os
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import xxhash

from pipeline_engine.cache.store import Cache
from pipeline_engine.core.items import Items
from pipeline_engine.core.notes import as_notes
from pipeline_engine.execution.job import (
    Chunk,
    ChunkResult,
    Failed,
    Job,
    OutputPart,
    WorkResult,
    trace_file,
)
from pipeline_engine.execution.worker.evaluation import Evaluation
from pipeline_engine.execution.worker.evaluator import Evaluator
from pipeline_engine.execution.worker.labelling import label_table
from pipeline_engine.execution.worker.watching import WATCHER
from pipeline_engine.formats.writing import STAGED, step_name
from pipeline_engine.planning.plan import NOTHING_KEPT, WorkItem
from pipeline_engine.planning.signatures import Signatures
from pipeline_engine.util.digests import digest_of_file
from pipeline_engine.util.errors import RecordingError, is_full_disk, unwritable
from pipeline_engine.util.spool import Spool

Spools = Callable[[str, str], Spool]
"""Gives the spool of an output's stream."""


def run_chunk(job: Job, chunk: Chunk, signatures: Signatures | None = None) -> ChunkResult:
    def leave_word(record: str, stage: str) -> None:
        if record in chunk.fatal:
            raise RecordingError(stage, "it kills its worker.")
        trace_file(job, chunk).write_bytes(os.fsencode(f"{record}\0{stage}"))

    @cache
    def spool(output: str, stream: str) -> Spool:
        spools.append(Spool(f"{job.scratch}{os.sep}{chunk.name}-{len(spools)}"))
        resources.callback(spools[-1].close)
        return spools[-1]

    store, spools = Cache(job.cache_folder), list[Spool]()
    store.read_only = job.cache_is_read_only
    evaluator = Evaluator(job.pipeline, store, job.learned, job.scratch, signatures)
    WATCHER.is_on = evaluator.is_in_a_users_stage
    WATCHER.own_folders = tuple(os.path.join(f, "") for f in (job.scratch, store.root))
    if chunk.traced:
        evaluator.entering = leave_word
    with ExitStack() as resources:
        results = [_fulfil(work, evaluator, job.scratch, spool) for work in chunk.items]
    return ChunkResult(results, evaluator.computed, evaluator.seconds, store.written, store.trouble)


def _fulfil(work: WorkItem, evaluator: Evaluator, scratch: Path, spools: Spools) -> WorkResult:
    result, pipeline = WorkResult(), evaluator.pipeline
    if work.summary:
        node = pipeline.nodes[work.summary[0]]
        with _failing(result):
            result.summary = Evaluation(evaluator, work, node.parents).summary(
                node, work.summary[1]
            )
    if work.selection:
        node = pipeline.nodes[work.selection]
        with _failing(result):
            kept = label_table(Evaluation(evaluator, work, node.parents), node)[0].kept
            digest = xxhash.xxh3_128_hexdigest(f"{node.stage.gives}".encode() + kept.tobytes())
            result.selection = digest if len(kept) else NOTHING_KEPT
    wanted = [id for name in work.outputs for id in pipeline.sources_of(name)]
    evaluation = Evaluation(evaluator, work, wanted)
    for name in work.outputs:
        with _failing(result):
            result.parts[name] = _deliver(evaluation, name, scratch, spools)
    return result


@contextmanager
def _failing(result: WorkResult) -> Iterator[None]:
    try:
        yield
    except RecordingError as error:
        trace = "".join(traceback.format_exception(error.__cause__ or error))
        result.failures.append(Failed(error.stage, error.message, trace))


def _deliver(evaluation: Evaluation, name: str, scratch: Path, spools: Spools) -> OutputPart:
    pipeline, source = evaluation.evaluator.pipeline, evaluation.source
    writer: Any = pipeline.outputs[name]
    flow, part, heard = pipeline.flow(writer.upstream), OutputPart({}), list[str]()
    with ExitStack() as held:
        values = {
            id: held.enter_context(evaluation.value(id, writer.needs_signal))
            for id in pipeline.sources_of(name)
        }
        batches = values.get(writer.upstream, ())
        with (
            evaluation.evaluator.running(source.id, step_name(name), heard),
            _ending_on_a_full_disk(scratch),
        ):
            if writer.shape in ("pipeline", "report"):
                part.description = writer.describe(values)
            elif writer.shape == "gathered":
                for batch in batches:
                    description, streams = writer.part(batch, source.about, flow)
                    spooled = {s: spools(name, s).write(chunks) for s, chunks in streams.items()}
                    part.batches.append((description, spooled))
            elif items := Items(batches, scratch):
                staged = scratch / STAGED
                stem = staged / name / source.id
                stem.parent.mkdir(parents=True, exist_ok=True)
                paths: list[Path] = []
                try:
                    for path in writer.write_recording(items, stem, source.about, flow):
                        paths.append(Path(path))
                except BaseException:  # A recording is in an output whole, or not at all.
                    for path in paths:
                        path.unlink(missing_ok=True)
                    raise
                part.files = {p.relative_to(staged).as_posix(): digest_of_file(p) for p in paths}
    part.notes = {id: own for value in values.values() for id, own in value.notes.items()}
    if heard:
        part.notes[step_name(name)] = as_notes(heard)
    return part


@contextmanager
def _ending_on_a_full_disk(scratch: Path) -> Iterator[None]:
    """That is no fault of this recording, and an output without it would look complete."""
    try:
        yield
    except Exception as error:
        if is_full_disk(error):
            raise unwritable(scratch.parent, error) from error
        raise
