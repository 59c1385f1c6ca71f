"""Take what the run in another folder has learned: `--fitted`."""

from pathlib import Path
from typing import Any

from pipeline_engine.core.parameters import Refers, references
from pipeline_engine.formats.manifest import Manifest, read_manifest
from pipeline_engine.outputs.differences import changes
from pipeline_engine.outputs.manifest import describe_run, describe_stage
from pipeline_engine.planning.plan import Plan
from pipeline_engine.util.errors import PipelineError, listing


def take_fits(plan: Plan, folder: Path) -> None:
    """Fill in `plan.learned`, if each fitted stage and all above it are as they were there."""
    manifest, pipeline = read_manifest(folder), plan.pipeline
    if "pipeline" not in manifest:
        raise PipelineError(f"{folder} holds a sweep. Give one of its folders as `--fitted`.")
    fits = manifest.get("fits", {})
    for id in pipeline.needed:
        node = pipeline.nodes[id]
        if not node.fit or node.labels:
            continue
        if id not in fits:
            has = f"It has those of {listing(fits)}. Correct the id, or run" if fits else "Run"
            raise PipelineError(
                f"{folder} has no fit of stage `{id}`. {has} the pipeline on its training data "
                "again, and give that folder as `--fitted`."
            )
        if difference := _difference(plan, manifest, id):
            raise PipelineError(
                f"stage `{id}` cannot take the fit in {folder}: {difference}. Use the settings of "
                "that run, or fit anew without `--fitted`."
            )
        plan.learned[id], plan.fits[id] = fits[id]["learned"], fits[id]


def _difference(plan: Plan, manifest: Manifest, fitted: str) -> str | None:
    pipeline, before = plan.pipeline, {each["id"]: each for each in manifest["pipeline"]["stages"]}
    files = describe_run(plan, None, {})["named_files"]
    for id in reversed(pipeline.lineage([fitted], models=True)):
        if id not in before:
            return f"stage `{id}` is new"
        now = describe_stage(pipeline, id)
        named = list(references(pipeline.nodes[id].stage))
        # There need be no training split now.
        free: dict[Any, None] = dict.fromkeys(
            ["cache", *(at[0] for at, kind, _ in named if kind is Refers.FIT_SPLIT)]
        )
        if change := next(changes(before[id] | free, now | free), None):
            return f"in stage `{id}`, {change}"
        for name in (name for name in files if name in str(now)):
            if manifest["named_files"].get(name, files[name]) != files[name]:
                return f"the file {name} changed"
    return None
