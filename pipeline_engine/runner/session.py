"""Run validated pipelines, one after the other, with one cache and one pool of workers."""

import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Self

from pipeline_engine.cache.store import Cache
from pipeline_engine.cache.upkeep import may_exceed, prune
from pipeline_engine.core.notes import listening
from pipeline_engine.execution.executor import Executor
from pipeline_engine.execution.fitting import fit_stages
from pipeline_engine.execution.pools import LocalPool, Pool
from pipeline_engine.execution.run_record import RunRecord, Stopped
from pipeline_engine.formats.manifest import Manifest
from pipeline_engine.formats.writing import MANIFEST, OUTPUT_FORMATS
from pipeline_engine.inputs.collect import collect_sources, memo_key, metadata_path
from pipeline_engine.inputs.discovery import input_paths
from pipeline_engine.outputs.folder import OutputFolder
from pipeline_engine.outputs.manifest import describe_run
from pipeline_engine.outputs.production import Production
from pipeline_engine.outputs.result import Result
from pipeline_engine.outputs.state import FolderState
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.planning.plan import Plan
from pipeline_engine.runner.options import DEFAULT_CACHE_SIZE, Options
from pipeline_engine.util.sizes import parse_size


class Session:
    def __init__(self, options: Options) -> None:
        self.options = options
        self.cache = Cache(options.cache and os.path.expanduser(options.cache))
        self.inputs: set[str] = set()
        """Every file that its runs have read. None is ever removed or written over."""
        self._keys_in_use: set[str] = set()
        self._pool: Pool = LocalPool(options.jobs)

    def __enter__(self) -> Self:
        if self.options.scheduler:
            from pipeline_engine.execution.cluster import ClusterPool

            self._pool = ClusterPool(self.options.scheduler)
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self._pool.close()
        folder, cap = self.cache.folder, self.options.cache_size
        if folder and not error:
            self.cache.touch(self._keys_in_use)
            usual = parse_size(DEFAULT_CACHE_SIZE)
            if cap is not None or (self.cache.written and may_exceed(folder, usual)):
                prune(folder, usual if cap is None else cap, self._keys_in_use)

    def plan(self, pipeline: Pipeline) -> tuple[Plan, list[str]]:
        """With the warnings that finding the recordings gave."""
        is_ours = _own_files(pipeline, self.options)
        with listening() as heard:
            sources = collect_sources(pipeline, self.cache, is_ours, self.options.limit)
        return Plan(pipeline, sources), heard

    def run(self, pipeline: Pipeline, path: Path) -> Result:
        if not (self.cache.folder and os.path.exists(path / MANIFEST)):
            self._pool.expect_work()
        plan, heard = self.plan(pipeline)
        run_record = RunRecord(plan, self.options.fail_fast)
        for message in heard:
            run_record.warn("input", message)
        folder = OutputFolder(path)
        executor = Executor(
            plan, self.cache, self._pool, run_record, folder.scratch, self.options.progress
        )
        with folder.held():
            try:
                manifest, written = self._fill(folder, executor), True
            except Stopped:
                if self.options.fail_fast:
                    self._pool.close()
                manifest, written = describe_run(plan, self.options.limit, {}), False
            except BaseException:
                self._pool.close()  # Before the scratch folder is removed under the workers.
                raise
            if self.cache.trouble:
                run_record.warn(
                    "",
                    f"the cache {self.cache.folder} cannot be written ({self.cache.trouble}), so "
                    "the next run will compute this again. Choose another with `--cache`.",
                )
            folder.write_run_record(run_record.as_json())
        self._keys_in_use |= plan.entry_keys() | executor.keys_in_use | {memo_key(pipeline)}
        return self._result(folder, executor, manifest, written)

    def _fill(self, folder: OutputFolder, executor: Executor) -> Manifest:
        plan, pipeline = executor.plan, executor.plan.pipeline
        state = FolderState(self.cache, folder.path)
        self.inputs.update(_input_files(plan))
        self._keys_in_use.add(state.key)
        if folder.manifest is None:
            folder.also_owned = state.standing
        folder.refuse_to_overwrite({}, self.inputs)
        fit_stages(executor, pipeline.needed)
        production = Production(executor, folder, state)
        production.produce()
        failed = (failure.record for failure in executor.run_record.failed)
        manifest = describe_run(plan, self.options.limit, production.described(), failed)
        for name, descriptions in production.reports.items():
            format = OUTPUT_FORMATS[pipeline.outputs[name].format]
            result = self._result(folder, executor, manifest, written=True)
            path = folder.staged(name + format.suffixes[0])
            import_module(format.module).write(result, plan, descriptions, path)
        folder.commit(manifest, production.fresh, self.inputs)
        if production.fresh or production.outputs != state.outputs:
            state.save(production.outputs)
        return manifest

    def _result(
        self, folder: OutputFolder, executor: Executor, manifest: Manifest, written: bool
    ) -> Result:
        run_record = executor.run_record
        return Result(
            folder.path,
            written,
            run_record.stages,
            run_record.failed,
            run_record.warnings,
            run_record.set_aside,
            run_record.scores,
            manifest,
            executor.plan,
            self.cache,
        )


def _input_files(plan: Plan) -> list[str]:
    pipeline = plan.pipeline
    named = [metadata_path(pipeline), *map(pipeline.path, plan.signatures.files)]
    recordings = [file for source in plan.sources for file in source.files]
    return recordings + [str(path) for path in named if path]


def _own_files(pipeline: Pipeline, options: Options) -> Callable[[str], bool]:
    """Tells what this pipeline's runs wrote, which is never taken for a recording."""
    out = options.folder(pipeline.name)
    folders = {out} if options.out else {out.with_name(pipeline.name + e) for e in ("", "-trial")}
    folders |= {Path(os.path.realpath(folder)) for folder in folders}
    paths = [Path(path) for path in input_paths(pipeline.input, pipeline.folder)]
    whole, single = [], set()
    for folder in folders:
        if any(path.is_relative_to(folder) for path in paths):
            single |= {str(folder / name) for name in OutputFolder(folder).owned}
        else:
            whole.append(os.path.join(folder, ""))
    prefixes = tuple(whole)
    return lambda path: path in single or (path + os.sep).startswith(prefixes)
