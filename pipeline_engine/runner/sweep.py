"""Run every combination of a sweep into its own folder, and compare them in one table."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pipeline_engine.execution.run_record import VERSION, Message
from pipeline_engine.formats.cells import csv_lines
from pipeline_engine.formats.manifest import new_manifest
from pipeline_engine.formats.writing import RUN_RECORD
from pipeline_engine.outputs.change import Change, removed_by
from pipeline_engine.outputs.folder import OutputFolder
from pipeline_engine.outputs.result import Result
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.pipeline.models import ALL
from pipeline_engine.runner.session import Session
from pipeline_engine.runner.staged import StagedRun, commit
from pipeline_engine.util.digests import digest_of_file, digest_of_texts
from pipeline_engine.util.errors import DiskFull, PipelineError

TABLE = "sweep.csv"
_LONGEST_NAME = 80  # Windows allows a whole path 260 characters.


@dataclass(frozen=True)
class Sweep:
    """What `run` gives for a file with `sweep`."""

    folder: Path
    results: dict[str, Result]
    """By the name of each combination's folder."""
    rows: list[dict[str, Any]]
    """Those of `sweep.csv`."""
    removed: list[str] = field(default_factory=list)
    """The files of the folder's last run that this one removed."""

    @property
    def failed(self) -> list[Message]:
        return [failure for result in self.results.values() for failure in result.failed]


def folders(pipelines: Sequence[Pipeline], base: Path) -> list[Path]:
    """Named after the values: `bandpass.low_hz=0.5,normalize.method=robust`."""
    if not pipelines[0].variant:
        return [base]
    values = (",".join(f"{key}={v}" for key, v in p.variant.items()) for p in pipelines)
    names = [_folder_name(text, base) for text in values]
    if len({name.casefold() for name in names}) < len(names):
        names = [f"{number}-{name}" for number, name in enumerate(names, 1)]
    return [base / name for name in names]


def _folder_name(values: str, base: Path) -> str:
    name = re.sub(r"[^\w.,=+-]+", "_", values)[:150]
    if os.path.isdir(base / name) or (len(name) <= _LONGEST_NAME and not name.endswith(".")):
        return name  # One that is there keeps its name. Windows would drop a last dot.
    return f"{name[: _LONGEST_NAME - 9]}-{digest_of_texts(values)[:8]}"


def run_sweep(session: Session, pipelines: Sequence[Pipeline], base: Path) -> Sweep:
    """All combinations are made before any is moved in, so an error in one changes nothing."""
    return session.with_room(base, lambda: _run_all(session, pipelines, base))


def _run_all(session: Session, pipelines: Sequence[Pipeline], base: Path) -> Sweep:
    folder = OutputFolder(base)
    with folder.held():
        folder.refuse_foreign_records()
        paths, runs, rows = folders(pipelines, base), list[StagedRun](), []
        for pipeline, path in zip(pipelines, paths, strict=True):
            try:
                runs.append(
                    run := session.stage(*session.plan(pipeline), OutputFolder(path, folder))
                )
            except PipelineError as error:
                kind = DiskFull if isinstance(error, DiskFull) else PipelineError
                raise kind(f"combination {path.name}: {error}") from error
            rows.append({"folder": path.name, **pipeline.variant, **_figures(run.result)})
            if run.result.failed and session.options.fail_fast:
                for each in runs:
                    each.withdraw()
                break
        around: list[Change] = []
        if any(run.production for run in runs):
            columns = list({column: None for row in rows for column in row})
            table = folder.staged(TABLE)
            table.write_bytes(csv_lines([columns, *([r.get(c) for c in columns] for r in rows)]))
            outputs = {"sweep": {"format": "sweep", "files": {TABLE: digest_of_file(table)}}}
            manifest = new_manifest(sweep=[path.name for path in paths], outputs=outputs)
            around = folder.changes(manifest, [TABLE], session.inputs)
            for message in (message for change in around for message in change.warnings):
                runs[0].executor.run_record.warn("", message)
        changes = [change for run in runs for change in run.changes(session.inputs, base)]
        results = [run.result for run in runs]
        removed = removed_by([*around, *changes]) if around else []
        if around:
            folder.add(around[0], RUN_RECORD, _run_record(results) | {"removed": len(removed)})
        commit(runs, [*around, *changes])
    return Sweep(base, {result.folder.name: result for result in results}, rows, removed)


def _figures(result: Result) -> dict[str, Any]:
    figures: dict[str, Any] = {
        "recordings": len(result.recordings),
        "failed": len({failure.record for failure in result.failed}),
    }
    for name, output in result.manifest["outputs"].items():
        if "shape" in output or "rows" in output:
            figures[f"{name}.items"] = output.get("rows", output.get("shape", [0])[0])
    for stage, by_split in result.scores.items():
        for split, scores in by_split.items():
            prefix = stage if split == ALL else f"{stage}.{split}"
            figures |= {f"{prefix}.{name}": value for name, value in scores.items()}
    return figures


def _run_record(results: list[Result]) -> dict[str, Any]:
    """The sum over all combinations."""
    return {
        "version": VERSION,
        "recordings": max(len(result.recordings) for result in results),
        "stages": {
            id: {name: round(sum(r.stages[id][name] for r in results), 3) for name in counts}
            for id, counts in results[0].stages.items()
            if all(id in result.stages for result in results)
        },
        "failed": [m.as_json() for m in dict.fromkeys(m for r in results for m in r.failed)],
        "warnings": [m.as_json() for m in dict.fromkeys(m for r in results for m in r.warnings)],
    }
