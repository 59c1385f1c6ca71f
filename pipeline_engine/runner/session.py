"""Run validated pipelines, one after the other, with one cache and one pool of workers."""

import os
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeVar

from pipeline_engine.cache.store import Cache
from pipeline_engine.cache.upkeep import files_of, may_exceed, prune
from pipeline_engine.execution.executor import Executor
from pipeline_engine.execution.fitting import fit_stages
from pipeline_engine.execution.pools import LocalPool, Pool
from pipeline_engine.execution.run_record import RunRecord, Stopped
from pipeline_engine.formats.manifest import Manifest
from pipeline_engine.formats.writing import MANIFEST
from pipeline_engine.inputs.collect import memo_key
from pipeline_engine.outputs.folder import OutputFolder
from pipeline_engine.outputs.manifest import describe_run
from pipeline_engine.outputs.ownership import seal
from pipeline_engine.outputs.production import Production
from pipeline_engine.outputs.result import Result
from pipeline_engine.outputs.state import FolderState
from pipeline_engine.outputs.succession import Call, objection
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.planning.plan import Plan
from pipeline_engine.runner.finding import input_files, plan_run
from pipeline_engine.runner.options import DEFAULT_CACHE_SIZE, Options
from pipeline_engine.runner.staged import StagedRun, commit
from pipeline_engine.util.errors import DiskFull, PipelineError
from pipeline_engine.util.sizes import format_size, parse_size

T = TypeVar("T")


class Session:
    def __init__(self, options: Options) -> None:
        self.options = options
        self.cache = Cache(options.cache and os.path.expanduser(options.cache))
        self.inputs: set[str] = set()
        """Every file that its runs have read. None is ever removed or written over."""
        self._keys_in_use: set[str] = set()
        self._still_needed = 0.0
        """After an error: the bytes that the outputs would have taken, by their share so far."""
        self._given_up = 0
        """Bytes of the cache."""
        self._pool: Pool = LocalPool(options.jobs)

    def __enter__(self) -> Self:
        self._pool = self._new_pool()
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self._pool.close()
        folder, cap = self.cache.folder, self.options.cache_size
        if folder and not error:
            self.cache.touch(self._keys_in_use)
            usual = parse_size(DEFAULT_CACHE_SIZE)
            with suppress(OSError):  # The outputs stand, whatever becomes of the cache.
                if cap is not None or (self.cache.written and may_exceed(folder, usual)):
                    prune(folder, usual if cap is None else cap, self._keys_in_use)

    def plan(self, pipeline: Pipeline) -> tuple[Plan, list[str]]:
        """With the warnings that finding the recordings gave."""
        return plan_run(pipeline, self.cache, self.options)

    def objection(self, plan: Plan, folder: OutputFolder) -> str | None:
        """Why this run must not take the place of the last one there."""
        options, base = self.options, self.options.folder(plan.pipeline.name)
        if options.replace:
            return None
        fitted = options.fitted and os.path.realpath(os.path.expanduser(options.fitted))
        limit = None if options.out is None else options.limit
        call = Call(base, limit, options.other_input, fitted == os.path.realpath(folder.path))
        return objection(plan, folder, call)

    def run(self, pipeline: Pipeline, path: Path) -> Result:
        return self.with_room(path, lambda: self._run(pipeline, path))

    def with_room(self, path: Path, attempt: Callable[[], T]) -> T:
        """Where the cache takes room that the outputs need, it gives way, the oldest first."""
        while True:
            try:
                return attempt()
            except DiskFull:
                held = self._cache_bytes_beside(path)
                if (
                    not held
                    or self._still_needed > held + shutil.disk_usage(self.cache.folder or "").free
                ):
                    raise
                assert self.cache.folder
                room = min(held // 2, self.options.cache_size or held) if not self._given_up else 0
                removed = sum(
                    file.size for file in prune(self.cache.folder, room, abandoned_after_s=0)
                )
                if not removed:
                    raise
                self._given_up += removed
                self.cache.read_only, self.cache.trouble = True, None
                self._pool = self._new_pool()

    def _cache_bytes_beside(self, path: Path) -> int:
        """What the cache takes of the disk that this folder is on."""
        folder = self.cache.folder
        existing = next(each for each in (path, *path.parents) if each.exists())
        if not (
            folder and os.path.isdir(folder) and os.stat(folder).st_dev == existing.stat().st_dev
        ):
            return 0
        return sum(file.size for file in files_of(folder))

    def _new_pool(self) -> Pool:
        if not self.options.scheduler:
            return LocalPool(self.options.jobs)
        from pipeline_engine.execution.cluster import ClusterPool

        return ClusterPool(self.options.scheduler)

    def _run(self, pipeline: Pipeline, path: Path) -> Result:
        if not (self.cache.folder and os.path.exists(path / MANIFEST)):
            self._pool.expect_work()
        plan, heard = self.plan(pipeline)
        folder = OutputFolder(path)
        with folder.held():
            run = self.stage(plan, heard, folder)
            commit([run], run.changes(self.inputs, path))
        return run.result

    def stage(self, plan: Plan, heard: Sequence[str], folder: OutputFolder) -> StagedRun:
        """Make the outputs in the scratch folder. The folder must be held."""
        pipeline = plan.pipeline
        if reason := self.objection(plan, folder):
            raise PipelineError(reason)
        run_record = RunRecord(plan, self.options.fail_fast)
        for message in heard:
            run_record.warn("input", message)
        for message in pipeline.warnings:
            run_record.warn("", message)
        executor = Executor(
            plan, self.cache, self._pool, run_record, folder.scratch, self.options.progress
        )
        state = FolderState(self.cache, folder.path)
        production: Production | None
        try:
            production, manifest = self._fill(folder, executor, state)
        except Stopped:
            if self.options.fail_fast:
                self._pool.close()
            production, manifest = None, describe_run(plan, self.options.limit, {})
        except BaseException:
            self._pool.close()  # Before the scratch folder is removed under the workers.
            self._still_needed = (
                folder.scratch_bytes() / executor.share_done if executor.share_done else 0
            )
            raise
        if given_up := self._given_up:
            run_record.warn(
                "",
                f"the disk was full, so {format_size(given_up)} of the cache made room for the "
                "outputs, and this run is not in it. Choose another disk with `--cache`.",
            )
        if self.cache.trouble:
            run_record.warn(
                "",
                f"the cache {self.cache.folder} cannot be written ({self.cache.trouble}), so "
                "the next run will compute this again. Choose another with `--cache`.",
            )
        self._keys_in_use |= plan.entry_keys() | executor.keys_in_use | {memo_key(pipeline)}
        result = self._result(folder, executor, state, manifest, written=bool(production))
        return StagedRun(folder, executor, state, production, result)

    def _fill(
        self, folder: OutputFolder, executor: Executor, state: FolderState
    ) -> tuple[Production, Manifest]:
        plan, pipeline = executor.plan, executor.plan.pipeline
        self.inputs.update(input_files(plan))
        self._keys_in_use.add(state.key)
        folder.untouched = state.untouched
        if folder.manifest is None:
            folder.also_owned = state.standing
        folder.refuse_foreign_records()
        fit_stages(executor, pipeline.needed)
        production = Production(executor, folder, state)
        production.produce()
        failed = (failure.record for failure in executor.run_record.failed)
        manifest = describe_run(plan, self.options.limit, production.described(), failed)
        for name, descriptions in production.reports.items():
            writer: Any = pipeline.outputs[name]
            result = self._result(folder, executor, state, manifest, written=True)
            path = folder.staged(name + writer.suffixes[0])
            writer.write(result, plan, descriptions, path)
            seal(path)
        production.reports.clear()
        return production, manifest

    def _result(
        self,
        folder: OutputFolder,
        executor: Executor,
        state: FolderState,
        manifest: Manifest,
        written: bool,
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
            _untouched=state.untouched,
        )
