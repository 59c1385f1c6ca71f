"""Run a pipeline from Python."""

import dataclasses
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pipeline_engine.config.load import PathLike, load_pipelines
from pipeline_engine.outputs.result import Result
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.runner.options import DEFAULT_CACHE, Options
from pipeline_engine.runner.session import Session
from pipeline_engine.runner.sweep import Sweep, run_sweep
from pipeline_engine.util.sizes import parse_size


def run(
    file: PathLike | Mapping[str, Any],
    *,
    input: PathLike | Sequence[PathLike] | None = None,
    out: PathLike | None = None,
    cache: PathLike = DEFAULT_CACHE,
    no_cache: bool = False,
    cache_size: int | str | None = None,
    jobs: int | None = None,
    set: Mapping[str, Any] | Sequence[str] = (),
    seed: int | None = None,
    limit: int | None = None,
    fail_fast: bool = False,
    scheduler: str | None = None,
    progress: bool = True,
    fitted: PathLike | None = None,
    replace: bool = False,
) -> Result | Sweep:
    """Run a pipeline, as `run-pipeline` does.

    A wrong file or call raises `PipelineError`. Recordings that fail do not: see `Result.failed`.

    Args:
        file: A pipeline file, or a dict of its shape.
        input: Files, folders or globs to run it on, in place of its own.
        out: Where outputs go. Default: `out/NAME`.
        cache, cache_size: The cache's folder, and its cap, in bytes or as `"50GB"`.
        no_cache: Neither read nor write the cache.
        jobs: Worker processes. Default: the usable cores.
        set: Parameters to change, as `{"ID.PARAM": value}` or `["ID.PARAM=VALUE"]`.
        seed: In place of the file's seed.
        limit: A trial on the first so many ids, into `out/NAME-trial`.
        fail_fast: Stop at the first failure, and write nothing.
        scheduler: The address of a Dask cluster to run on.
        progress: Show how far it is.
        fitted: Take what the run in this folder learned, and fit nothing.
        replace: Let it replace another pipeline's outputs, or a fuller run's.

    Returns:
        The `Result`; for a sweep, a `Sweep` of them.

    Example:
        >>> result = run("beats.yaml", input="mitdb", set={"bandpass.low_hz": 1})  # doctest: +SKIP
        >>> result.failed  # doctest: +SKIP
    """
    size = None if cache_size is None else parse_size(cache_size)
    folder = None if no_cache else cache
    options = Options(out, folder, size, jobs, limit, fail_fast, scheduler, progress, fitted)
    options = dataclasses.replace(options, replace=replace, other_input=input is not None)
    pipelines = load_pipelines(file, input=input, set=set, seed=seed, fitted=fitted is not None)
    return run_pipelines(pipelines, options, options.folder(pipelines[0].name))


def run_pipelines(pipelines: Sequence[Pipeline], options: Options, folder: Path) -> Result | Sweep:
    with ExitStack() as stack:
        if pipelines[0].variant and not options.cache and not options.scheduler:
            # Combinations share their common stages all the same.
            shared = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            options = dataclasses.replace(options, cache=shared)
        session = stack.enter_context(Session(options))
        if pipelines[0].variant:
            return run_sweep(session, pipelines, folder)
        return session.run(pipelines[0], folder)
