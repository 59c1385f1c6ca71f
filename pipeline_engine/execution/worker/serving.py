"""The life of a worker process: answer requests until the process that started it is gone."""

import gc
import os
import pickle
import queue
import socket
import sys
import threading
import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

from pipeline_engine.core.notes import in_pipeline, warn
from pipeline_engine.execution.job import ChunkResult, Job
from pipeline_engine.execution.process import Request
from pipeline_engine.execution.worker.delivery import run_chunk
from pipeline_engine.execution.worker.watching import WATCHER
from pipeline_engine.planning.signatures import Signatures
from pipeline_engine.plugins.code import is_ours
from pipeline_engine.plugins.registry import Registry
from pipeline_engine.util.errors import PipelineError, cause, unwritable
from pipeline_engine.util.machine import processor_kind


def serve() -> None:
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A stage that prints or reads must not get into the conversation.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    warnings.showwarning = _keep_with_the_result
    warnings.simplefilter("always", UserWarning)
    warnings.simplefilter("always", RuntimeWarning)
    gc.set_threshold(50_000, 20, 20)  # Importing Numba alone would set off hundreds of passes.
    waiting: queue.SimpleQueue[Request] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, waiting), daemon=True).start()
    while True:
        answer = pickle.dumps(_answer(waiting.get()))
        try:
            pickle.dump(answer, answers)
            answers.flush()
        except OSError:
            os._exit(0)


def _listen(requests: BinaryIO, waiting: "queue.SimpleQueue[Request]") -> None:
    try:
        while True:
            waiting.put(pickle.load(requests))
    finally:
        os._exit(0)  # Also in the middle of a stage: nobody is left to want the result.


def _keep_with_the_result(message: Any, *where: Any, **how: Any) -> None:
    if in_pipeline():
        warn(str(message))


def _answer(request: Request) -> ChunkResult | PipelineError | str:
    if not request.job:
        return processor_kind()
    try:
        job, signatures = _job(tuple(request.plugins), request.folder, request.job)
        chunk = pickle.loads(request.chunk)
        for source in (work.source for work in chunk.items):
            if source.stamps and source.stamps[0] and job.on_a_cluster:
                _require_visible(source.files[0])
        try:
            return run_chunk(job, chunk, signatures)
        except OSError as error:
            return unwritable(job.scratch.parent, error)
    except PipelineError as error:
        return error


@lru_cache(maxsize=1)
def _job(plugins: tuple[str, ...], folder: Path, pickled: bytes) -> tuple[Job, Signatures]:
    """The job, once it is sure that this process would compute what its keys promise."""
    mend = "Install the same code and libraries for every worker, and edit none during a run."
    try:
        WATCHER.is_on = lambda: True  # A plugin may read its weights as it is imported.
        for plugin in plugins:
            WATCHER.start()
            Registry().add_plugin(plugin, folder)
        WATCHER.is_on = lambda: False
        job: Job = pickle.loads(pickled)
        if not all(is_ours(type(node.stage)) for node in job.pipeline.nodes.values()):
            WATCHER.start()
        signatures = Signatures(job.pipeline, job.formats)
        mine = signatures.installation
    except Exception as error:
        raise PipelineError(f"{_me()} cannot load the pipeline: {cause(error)} {mend}") from None
    for what, theirs in job.installation.items():
        if what == "the kind of processor" and mine[what] != theirs:
            raise PipelineError(
                f"{_me()} has another kind of processor ({mine[what]}) than the first ({theirs}), "
                "so the last bits would depend on who computes. Use workers of one kind."
            )
        if mine.get(what) != theirs:
            raise PipelineError(f"{_me()} runs other code: {what} differs. {mend}")
    _require_visible(str(job.scratch))
    return job, signatures


def _require_visible(path: str) -> None:
    if not os.path.exists(path):
        raise PipelineError(
            f"{_me()} cannot see {path}. Workers need the inputs, the cache and the output "
            "folder on a shared file system, under the same paths."
        )


def _me() -> str:
    return f"a worker on {socket.gethostname()}"
