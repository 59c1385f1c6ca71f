"""What a worker does with a batch: each recording's summary, or its share of the outputs."""

import os
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import BinaryIO

from pipeline_engine.cache.store import Cache
from pipeline_engine.digests import digest_of_file
from pipeline_engine.errors import RecordingError, is_full_disk, unwritable
from pipeline_engine.execution.evaluation import Evaluation, Workbench
from pipeline_engine.execution.job import (
    Answer,
    Batch,
    Delivery,
    Failed,
    Job,
    Order,
    Outcome,
    spool_file,
    trace_file,
)
from pipeline_engine.graph import Flow
from pipeline_engine.recording import Recording
from pipeline_engine.writers.formats import OUTPUT_FORMATS, STAGED, OutputFormat, step_name


def run_batch(job: Job, batch: Batch) -> Answer:
    def leave_word(record: str, stage: str) -> None:
        if record in batch.fatal:
            raise RecordingError(stage, "it kills its worker.")
        trace_file(job, batch).write_bytes(os.fsencode(f"{record}\0{stage}"))

    cache, path = Cache(job.cache_folder), spool_file(job, batch)
    bench = Workbench(job.pipeline, cache, job.learned)
    if batch.traced:
        bench.entering = leave_word
    with path.open("wb") as spool:
        outcomes = [_fulfil(order, bench, job.scratch, spool) for order in batch.orders]
    return Answer(outcomes, path, bench.computed, bench.seconds, cache.written, cache.trouble)


def _fulfil(order: Order, bench: Workbench, scratch: Path, spool: BinaryIO) -> Outcome:
    outcome = Outcome()
    if order.summary:
        node, key = bench.pipeline.nodes[order.summary[0]], order.summary[1]
        with _failing(outcome):
            outcome.summary = Evaluation(bench, order.task, node.parents).summary(node, key)
    wanted = [id for name in order.outputs for id in bench.pipeline.sources_of(name)]
    evaluation = Evaluation(bench, order.task, wanted)
    for name in order.outputs:
        with _failing(outcome):
            outcome.deliveries[name] = _deliver(evaluation, name, scratch, spool)
    return outcome


@contextmanager
def _failing(outcome: Outcome) -> Iterator[None]:
    try:
        yield
    except RecordingError as error:
        trace = "".join(traceback.format_exception(error.__cause__ or error))
        outcome.failures.append(Failed(error.stage, error.message, trace))


def _deliver(evaluation: Evaluation, name: str, scratch: Path, spool: BinaryIO) -> Delivery:
    pipeline, record = evaluation.bench.pipeline, evaluation.source.id
    output = pipeline.outputs[name]
    format, flow = OUTPUT_FORMATS[output.format], pipeline.flow(str(output.source))
    values = {id: evaluation.value(id, format.needs_signal) for id in pipeline.sources_of(name)}
    delivery = Delivery({id: own for v in values.values() for id, own in v.notes.items()})
    items = values[str(output.source)].items
    with evaluation.bench.running(record, step_name(name)) as own, _ending_on_a_full_disk(scratch):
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
