"""What `run` gives back."""

import json
import tempfile
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pipeline_engine.cache.store import Cache
from pipeline_engine.core.items import Items
from pipeline_engine.core.recording import Recording, Windows
from pipeline_engine.execution.executor import Executor
from pipeline_engine.execution.fitting import fit_stages
from pipeline_engine.execution.pools import LocalPool
from pipeline_engine.execution.run_record import Message, RunRecord, Stopped
from pipeline_engine.formats.manifest import files_of, find_manifest
from pipeline_engine.pipeline.models import INPUT
from pipeline_engine.planning.plan import Plan
from pipeline_engine.util.digests import digest_of_file
from pipeline_engine.util.errors import PipelineError, RecordingError, counted, listing, suggestion


@dataclass(frozen=True, repr=False)
class Result:
    """One run of one pipeline."""

    folder: Path
    written: bool
    """False if failures stopped the run, which then left the old outputs alone."""
    stages: dict[str, dict[str, Any]]
    """By id: the recordings `computed` and `cached`, and the `seconds`."""
    failed: list[Message]
    warnings: list[Message]
    set_aside: dict[str, dict[str, float]] = field(repr=False)
    """Items, by stage and reason."""
    scores: dict[str, dict[str, dict[str, Any]]] = field(repr=False)
    """By stage: pooled over `all` recordings, and over each split."""
    manifest: dict[str, Any] = field(repr=False)
    _plan: Plan = field(repr=False)
    _cache: Cache = field(repr=False)
    removed: list[str] = field(default_factory=list)
    """The files of the folder's last run that this one removed."""
    _gone: list[str] = field(default_factory=list)
    """The recordings of that run which this one lacks."""
    _untouched: Callable[[Iterable[str]], bool] | None = None

    @property
    def recordings(self) -> list[str]:
        """The ids, in order, failed ones too."""
        return [source.id for source in self._plan.sources]

    @property
    def outputs(self) -> dict[str, Path]:
        """By name: the output's main file, or its folder."""
        return {
            name: self.folder / (name + self._plan.pipeline.outputs[name].suffixes[0])
            for name in self.manifest["outputs"]
        }

    def load(self, output: str) -> Any:
        """`npy` as a mapped array, `events` and `table` as a pandas table, `model` as a dict,
        and `npz` as a dict of arrays for each id. `open_dataset` gives arrays with their index.

        It is an error if a later run, or an edit, has changed the files since this run.
        """
        if output not in self.outputs:
            mend = suggestion(output, self.outputs) if self.written else "The run failed."
            raise PipelineError(f"there is no output `{output}`. {mend}")
        path, about = self.outputs[output], self.manifest["outputs"][output]
        if about["format"] in ("npy", "npz", "model", "events", "table"):
            # An array's index is not read here.
            self._check(about["files"] if about["format"] == "npz" else [path.name], about["files"])
        match about["format"]:
            case "npy":
                return np.load(path, mmap_mode="r")
            case "npz":
                ids = {file[len(output) + 1 : -len(".npz")]: file for file in about["files"]}
                return {id: _read_archive(self.folder / file) for id, file in ids.items()}
            case "model":
                return json.loads(path.read_bytes())
            case "pipeline":
                raise PipelineError(f"give {path} to `load_pipeline`.")
            case "events" | "table":
                return _read_table(path)
        raise PipelineError(f"open {path} with a library for {about['format']} files.")

    def value(self, stage: str, record: str) -> Recording | Windows:
        """What a stage (or `input`) gives for a recording: from the cache, or computed now."""
        return next(self.values([stage], record))

    def values(self, stages: Sequence[str], record: str) -> Iterator[Recording | Windows]:
        """The `value` of each of these stages in turn, computing nothing twice."""
        from pipeline_engine.execution.worker.evaluation import Evaluation
        from pipeline_engine.execution.worker.evaluator import Evaluator

        plan, pipeline = self._plan, self._plan.pipeline
        for stage in set(stages) - {INPUT, *pipeline.nodes}:
            mend = suggestion(stage, [INPUT, *pipeline.nodes])
            raise PipelineError(f"there is no stage `{stage}`. {mend}")
        position = bisect_left(plan.sources, record, key=lambda source: source.id)
        if position == len(plan.sources) or plan.sources[position].id != record:
            mend = suggestion(record, self.recordings)
            raise PipelineError(f"there is no recording `{record}`. {mend}")
        self._fit(stages)
        [work] = plan.work_items([position], stages)
        found = Evaluation(Evaluator(pipeline, self._cache, plan.learned), work, stages)
        for stage in stages:
            try:
                with found.value(stage) as value:
                    items = [i.replace(metadata=work.source.metadata) for i in Items(value)]
            except RecordingError as error:
                raise PipelineError(str(Message(record, error.stage, error.message))) from error
            yield items[0] if pipeline.flow(stage).whole and len(items) == 1 else Windows(items)

    def plot(
        self,
        id: str,
        stages: Sequence[str] | None = None,
        start_s: float = 0,
        duration_s: float = 10,
    ) -> Any:
        """A Matplotlib figure of one recording, with a row for each stage.

        Parameters
        ----------
        id
            The recording.
        stages
            Their ids. Default: `input`, and all that an output needs.
        start_s, duration_s
            The stretch of the source file. Its events are marked, and its windows overlaid.
        """
        from pipeline_engine.outputs.figure import figure

        pipeline = self._plan.pipeline
        usual = [
            INPUT,
            *pipeline.lineage(s for o in pipeline.outputs for s in pipeline.sources_of(o)),
        ]
        chosen = [stages] if isinstance(stages, str) else list(stages or usual)
        values = zip(chosen, self.values(chosen, id), strict=True)
        return figure(id, values, len(chosen), pipeline, (start_s, start_s + duration_s))

    def __repr__(self) -> str:
        failed = len({failure.record for failure in self.failed})
        warnings = sum(not warning.set_aside for warning in self.warnings)
        outputs = (
            f"{name} {tuple(about['shape'])}" if "shape" in about else name
            for name, about in self.manifest["outputs"].items()
        )
        return (
            f"<Result in {self.folder}: {counted(len(self._plan.sources), 'recording')}, "
            f"{failed:,} failed, {counted(warnings, 'warning')}; "
            f"{listing(outputs) or 'nothing written'}>"
        )

    def _check(self, names: Iterable[str], digests: dict[str, str]) -> None:
        for name in names:
            path = self.folder / name
            if self._untouched and self._untouched([name]):
                continue
            if path.is_file() and digest_of_file(path) == digests[name]:
                continue
            now = find_manifest(self.folder)
            if now and files_of(now).get(name) != digests[name]:
                raise PipelineError(
                    f"a later run has replaced {path}. Give each run its own `out`, or load a "
                    "result before the next run."
                )
            state = "has been edited since the run" if path.exists() else "is gone"
            raise PipelineError(f"{path} {state}. Run the pipeline again to restore it.")

    def _fit(self, stages: Sequence[str]) -> None:
        """No output may have needed what these stages learn from."""
        plan, pool = self._plan, LocalPool(None)
        run_record = RunRecord(plan, fail_fast=False)
        with tempfile.TemporaryDirectory() as scratch:
            try:
                executor = Executor(plan, self._cache, pool, run_record, lambda: Path(scratch))
                fit_stages(executor, stages)
            except Stopped:
                raise PipelineError(str(run_record.failed[0])) from None
            finally:
                pool.close()


def _read_archive(path: Path) -> dict[str, Any]:
    with np.load(path) as archive:
        return dict(archive)


def _read_table(path: Path) -> Any:
    import pandas

    from pipeline_engine.formats.cells import text_of

    texts = dict.fromkeys(("record", "type", "channel", "note", "split"), text_of)
    empty = {name: [""] for name in pandas.read_csv(path, nrows=0) if name not in texts}
    return pandas.read_csv(path, converters=texts, keep_default_na=False, na_values=empty)
