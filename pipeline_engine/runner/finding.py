"""From a validated pipeline to its plan: find its recordings, but none of its own outputs."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from pipeline_engine.cache.store import Cache
from pipeline_engine.core.notes import listening
from pipeline_engine.inputs.collect import collect_sources, list_sources
from pipeline_engine.inputs.description import tables_of
from pipeline_engine.inputs.discovery import input_paths
from pipeline_engine.inputs.files import Absent, missing_part
from pipeline_engine.inputs.fingerprints import FileMemo
from pipeline_engine.outputs.fits import take_fits
from pipeline_engine.outputs.folder import OutputFolder
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.planning.columns import check_columns
from pipeline_engine.planning.plan import Plan
from pipeline_engine.runner.options import Options


def plan_run(pipeline: Pipeline, cache: Cache, options: Options) -> tuple[Plan, list[str]]:
    """With the warnings that finding the recordings gave."""
    is_ours = _own_files(pipeline, options)
    try:
        with listening() as heard:
            sources = collect_sources(pipeline, cache, is_ours, options.limit)
    except Absent as error:
        message = f"{error} {how_to_name_data(pipeline)}".rstrip()
        # A misspelt variable may be the cause.
        raise Absent("\n".join([*pipeline.warnings, message])) from None
    check_columns(pipeline, sources)
    plan = Plan(pipeline, sources, cache)
    if options.fitted is not None:
        take_fits(plan, Path(options.fitted).expanduser())
    return plan, heard


def how_to_name_data(pipeline: Pipeline) -> str:
    """A sentence, if the file takes the place of its data from `vars`."""
    ways = [f"`vars.{n}` in the file, or `--set vars.{n}=FOLDER`" for n in pipeline.data_variables]
    return f"Say where the data is with {'; '.join(ways)}." if ways else ""


def check_against_data(pipelines: Sequence[Pipeline], options: Options) -> list[str]:
    """Try tables, patterns and splits on the recordings, if they are here. Gives the warnings."""
    said: list[str] = []
    listed, sources = None, []
    for pipeline in pipelines:
        described = any(
            each.metadata or each.split or each.pattern or isinstance(each.annotations, dict)
            for each in pipeline.input.data_sets.values()
        )
        if not described and not any(node.labels for node in pipeline.nodes.values()):
            continue
        try:
            if listed != pipeline.input:
                with listening() as heard:
                    sources = list_sources(pipeline, FileMemo(), _own_files(pipeline, options))
                listed, said = pipeline.input, said + heard
        except Absent as error:
            if not any(map(missing_part, input_paths(pipeline.input, pipeline.folder))):
                said.append(f"{error} A run would stop here.")
            continue
        check_columns(pipeline, sources)
    return list(dict.fromkeys(said))


def input_files(plan: Plan) -> list[str]:
    pipeline = plan.pipeline
    named = [*tables_of(pipeline).values(), *map(pipeline.path, plan.signatures.files)]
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
