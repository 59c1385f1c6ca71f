"""Run every combination of a sweep into its own folder, and compare them in one table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipeline_engine.execution.run_record import VERSION, Message
from pipeline_engine.formats.cells import csv_lines
from pipeline_engine.formats.manifest import new_manifest
from pipeline_engine.outputs.folder import OutputFolder
from pipeline_engine.outputs.result import Result
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.pipeline.models import ALL
from pipeline_engine.runner.session import Session
from pipeline_engine.util.digests import digest_of_file
from pipeline_engine.util.errors import PipelineError

TABLE = "sweep.csv"


@dataclass(frozen=True)
class Sweep:
    """What `run` gives for a file with `sweep`."""

    folder: Path
    results: dict[str, Result]
    """By the name of each combination's folder."""
    rows: list[dict[str, Any]]
    """Those of `sweep.csv`."""

    @property
    def failed(self) -> list[Message]:
        return [failure for result in self.results.values() for failure in result.failed]


def folders(pipelines: Sequence[Pipeline], base: Path) -> list[Path]:
    """Named after the values: `bandpass.low_hz=0.5,normalize.method=robust`."""
    if not pipelines[0].variant:
        return [base]
    names = [
        re.sub(r"[^\w.,=+-]+", "_", ",".join(f"{key}={v}" for key, v in p.variant.items()))[:150]
        for p in pipelines
    ]
    if len({name.casefold() for name in names}) < len(names):
        names = [f"{number}-{name}" for number, name in enumerate(names, 1)]
    return [base / name for name in names]


def run_sweep(session: Session, pipelines: Sequence[Pipeline], base: Path) -> Sweep:
    results, rows = {}, []
    folder = OutputFolder(base)
    with folder.held():
        folder.refuse_to_overwrite({}, ())
        paths = folders(pipelines, base)
        for pipeline, path in zip(pipelines, paths, strict=True):
            try:
                results[path.name] = result = session.run(pipeline, path)
            except PipelineError as error:
                raise PipelineError(f"combination {path.name}: {error}") from error
            rows.append({"folder": path.name, **pipeline.variant, **_figures(result)})
            if result.failed and session.options.fail_fast:
                break
        if any(result.written for result in results.values()):
            columns = list({column: None for row in rows for column in row})
            table = folder.staged(TABLE)
            table.write_bytes(csv_lines([columns, *([r.get(c) for c in columns] for r in rows)]))
            outputs = {"sweep": {"format": "sweep", "files": {TABLE: digest_of_file(table)}}}
            manifest = new_manifest(sweep=[path.name for path in paths], outputs=outputs)
            folder.commit(manifest, [TABLE], session.inputs)
            folder.write_run_record(_run_record(list(results.values())))
    return Sweep(base, results, rows)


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
