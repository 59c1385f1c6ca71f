"""Divide the recordings into chunks, hand them to a pool, and outlive workers that die."""

import itertools
import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pipeline_engine.execution.job import (
    Chunk,
    ChunkResult,
    Failed,
    Job,
    WorkResult,
    trace_file,
)
from pipeline_engine.execution.pools import Pool, outcome
from pipeline_engine.execution.process import Request, WorkerDied
from pipeline_engine.pipeline.models import INPUT
from pipeline_engine.planning.plan import WorkItem
from pipeline_engine.plugins import cells
from pipeline_engine.util.errors import PipelineError

_CHUNK_BYTES = 8_000_000
_CHUNK_RECORDINGS = 128
_CHUNKS_PER_WORKER = 4

_numbers = itertools.count()


def chunks(sizes: Sequence[int], width: int) -> list[range]:
    """Neighbours together: few enough to cost nothing, and enough to keep every worker busy."""
    most = max(1, min(_CHUNK_RECORDINGS, len(sizes) // (width * _CHUNKS_PER_WORKER)))
    starts, held = [0], 0
    for position, size in enumerate(sizes):
        if position - starts[-1] >= most or (held and held + size > _CHUNK_BYTES):
            starts.append(position)
            held = 0
        held += size
    return [range(start, stop) for start, stop in itertools.pairwise([*starts, len(sizes)])]


def processor_of(pool: Pool) -> str:
    """The kind that its workers have."""
    _ = pool.width  # It waits for a worker.
    try:
        return str(pickle.loads(pool.ask(Request((), Path(), b"", b""), 0)))
    except WorkerDied as death:
        raise PipelineError(
            f"a worker {death} before it had any work. Check its installation."
        ) from None


def dispatch(
    pool: Pool,
    job: Job,
    sizes: Sequence[int],
    items: Callable[[range], list[WorkItem]],
    advance: Callable[[int], None],
) -> Iterator[ChunkResult]:
    """Results in the order of `sizes`. `items` makes those of some positions in it."""
    models = (
        *(node.stage for node in job.pipeline.nodes.values()),
        *job.pipeline.outputs.values(),
        *job.pipeline.readers.values(),
        job.pipeline.simulator,
    )
    has_cells = any(type(model).__module__ == cells.MAIN for model in models)
    pickled = cells.pickled(job) if has_cells else pickle.dumps(job)

    def ask(chunk: Chunk) -> ChunkResult:
        request = Request(job.pipeline.plugins, job.pipeline.folder, pickled, pickle.dumps(chunk))
        answer = pickle.loads(pool.ask(request, max(o.source.size for o in chunk.items)))
        if isinstance(answer, PipelineError):
            raise answer
        return answer

    def carry(positions: range) -> list[ChunkResult]:
        chunk = Chunk(str(next(_numbers)), items(positions))
        try:
            answers = [ask(chunk)]
        except WorkerDied:
            answers = [_alone(work, job, ask) for work in chunk.items]
        advance(len(positions))
        return answers

    def urgency(positions: range) -> int:
        """A huge recording starts first, so that it does not run alone at the end."""
        return -sizes[positions.start] if sizes[positions.start] > _CHUNK_BYTES else 0

    in_order = chunks(sizes, pool.width)
    threads = ThreadPoolExecutor(pool.width)
    try:
        futures = {each: threads.submit(carry, each) for each in sorted(in_order, key=urgency)}
        for each in in_order:
            yield from outcome(futures.pop(each))
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


def _alone(work: WorkItem, job: Job, ask: Callable[[Chunk], ChunkResult]) -> ChunkResult:
    """Try one recording by itself, to learn whether it is what kills workers, and where."""
    chunk = Chunk("", [work], traced=True)
    while True:
        chunk = replace(chunk, name=str(next(_numbers)))
        try:
            return ask(chunk)
        except WorkerDied as death:
            record, stage = work.source.id, INPUT
            with suppress(OSError, ValueError):
                record, stage = os.fsdecode(trace_file(job, chunk).read_bytes()).split("\0")
            if record == work.source.id:
                message = (
                    f"its worker {death}. If memory ran out, use fewer `--jobs`; otherwise this "
                    "step crashes on this recording."
                )
                return ChunkResult([WorkResult(failures=[Failed(stage, message)])])
            chunk = replace(chunk, fatal=chunk.fatal | {record})
