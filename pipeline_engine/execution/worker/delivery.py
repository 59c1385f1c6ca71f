"""What a worker does with a chunk: each recording's summary, or its share of the outputs."""

import os
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import BinaryIO

from pipeline_engine.cache.store import Cache
from pipeline_engine.core.recording import Recording
from pipeline_engine.execution.job import (
    Chunk,
    ChunkResult,
    Failed,
    Job,
    Order,
    OutputPart,
    WorkResult,
    spool_file,
    trace_file,
)
from pipeline_engine.execution.worker.evaluation import Evaluation, Evaluator
from pipeline_engine.formats.writing import OUTPUT_FORMATS, STAGED, OutputFormat, step_name
from pipeline_engine.pipeline.graph import Flow
from pipeline_engine.util.digests import digest_of_file
from pipeline_engine.util.errors import RecordingError, is_full_disk, unwritable


def run_chunk(job: Job, chunk: Chunk) -> ChunkResult:
    def leave_word(record: str, stage: str) -> None:
        if record in chunk.fatal:
            raise RecordingError(stage, "it kills its worker.")
        trace_file(job, chunk).write_bytes(os.fsencode(f"{record}\0{stage}"))

    cache, path = Cache(job.cache_folder), spool_file(job, chunk)
    evaluator = Evaluator(job.pipeline, cache, job.learned)
    if chunk.traced:
        evaluator.entering = leave_word
    with path.open("wb") as spool:
        outcomes = [_fulfil(order, evaluator, job.scratch, spool) for order in chunk.orders]
    return ChunkResult(
        outcomes, path, evaluator.computed, evaluator.seconds, cache.written, cache.trouble
    )


def _fulfil(order: Order, evaluator: Evaluator, scratch: Path, spool: BinaryIO) -> WorkResult:
    outcome = WorkResult()
    if order.summary:
        node, key = evaluator.pipeline.nodes[order.summary[0]], order.summary[1]
        with _failing(outcome):
            outcome.summary = Evaluation(evaluator, order.task, node.parents).summary(node, key)
    wanted = [id for name in order.outputs for id in evaluator.pipeline.sources_of(name)]
    evaluation = Evaluation(evaluator, order.task, wanted)
    for name in order.outputs:
        with _failing(outcome):
            outcome.deliveries[name] = _deliver(evaluation, name, scratch, spool)
    return outcome


@contextmanager
def _failing(outcome: WorkResult) -> Iterator[None]:
    try:
        yield
    except RecordingError as error:
        trace = "".join(traceback.format_exception(error.__cause__ or error))
        outcome.failures.append(Failed(error.stage, error.message, trace))


def _deliver(evaluation: Evaluation, name: str, scratch: Path, spool: BinaryIO) -> OutputPart:
    pipeline, record = evaluation.evaluator.pipeline, evaluation.source.id
    output = pipeline.outputs[name]
    format, flow = OUTPUT_FORMATS[output.format], pipeline.flow(str(output.upstream))
    values = {id: evaluation.value(id, format.needs_signal) for id in pipeline.sources_of(name)}
    delivery = OutputPart({id: own for v in values.values() for id, own in v.notes.items()})
    items = values[str(output.upstream)].items
    with (
        evaluation.evaluator.running(record, step_name(name)) as own,
        _ending_on_a_full_disk(scratch),
    ):
        writer = import_module(format.module)
        if format.shape == "report":
            delivery.description = writer.describe({id: v.items for id, v in values.items()})
        elif format.shape == "gathered" and items:
            delivery.description, chunks = writer.Writer.part(items, output, flow)
            start = spool.tell()
            spool.writelines(chunks)
            delivery.spooled = spool.name, start, spool.tell() - start
        elif items:
            for path in _write(format, items, scratch / STAGED / name / record, flow):
                delivery.files[path.relative_to(scratch / STAGED).as_posix()] = digest_of_file(path)
    if own:
        delivery.notes[step_name(name)] = own
    return delivery


def _write(format: OutputFormat, items: Sequence[Recording], stem: Path, flow: Flow) -> list[Path]:
    write = import_module(format.module).write
    os.makedirs(stem.parent if format.shape == "recording" or flow.whole else stem, exist_ok=True)
    if format.shape == "recording":
        return list(write(items, stem, flow))
    if flow.whole:
        return list(write(items[0], stem))
    names = (f"{item.window}_{item.view}" if flow.views else str(item.window) for item in items)
    return [path for i, name in zip(items, names, strict=True) for path in write(i, stem / name)]


@contextmanager
def _ending_on_a_full_disk(scratch: Path) -> Iterator[None]:
    """That is no fault of this recording, and an output without it would look complete."""
    try:
        yield
    except Exception as error:
        if is_full_disk(error):
            raise unwritable(scratch.parent, error) from error
        raise
