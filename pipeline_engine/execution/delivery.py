"""A worker's share of writing an output: one recording's files, or its part of a common one."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

from pipeline_engine.digests import digest_of_file
from pipeline_engine.errors import is_full_disk, unwritable
from pipeline_engine.execution.evaluation import Evaluation
from pipeline_engine.graph import Flow
from pipeline_engine.notes import Notes
from pipeline_engine.recording import Recording
from pipeline_engine.writers.formats import OUTPUT_FORMATS, OutputFormat, step_name

STAGED = "staged"
"""In the scratch folder: the files that will move to the output folder."""


@dataclass(slots=True)
class Delivery:
    notes: Notes
    files: dict[str, str] = field(default_factory=dict)
    """Digests, by path below the output folder."""
    description: Any = None
    spooled: tuple[str, int, int] | None = None
    """The file, offset and size of its part. None if the recording gave no item."""


def deliver(evaluation: Evaluation, name: str, scratch: Path, spool: BinaryIO) -> Delivery:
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
