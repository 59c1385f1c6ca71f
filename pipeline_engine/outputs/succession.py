"""May this run take the place of the last one in its folder, and what of that one would go?"""

import os
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pipeline_engine.formats.manifest import Manifest
from pipeline_engine.inputs.discovery import input_paths
from pipeline_engine.outputs.folder import OutputFolder
from pipeline_engine.outputs.manifest import describe_inputs, describe_pipeline
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.planning.plan import Plan
from pipeline_engine.util.digests import digest_of
from pipeline_engine.util.errors import counted, listing

ORIGIN = "origin"
"""Its key in the run's record."""


class Call(NamedTuple):
    """What of the command line can make a run a partial one."""

    base: Path
    """The output folder; for a sweep, that of the whole."""
    limit: int | None
    """Only if the trial does not go to a folder of its own."""
    other_input: bool
    takes_its_fits: bool


def origin(pipeline: Pipeline, base: Path) -> dict[str, str]:
    """Where the file and its data lie, seen from the outputs, so that all may move together."""

    def seen(path: str | Path) -> str:
        with suppress(ValueError):  # On another drive
            return os.path.relpath(path, base)
        return str(path)

    paths = input_paths(pipeline.input, pipeline.folder)
    return {"file": digest_of(seen(pipeline.folder)), "input": digest_of(sorted(map(seen, paths)))}


def objection(plan: Plan, folder: OutputFolder, call: Call) -> str | None:
    """Why the run would destroy more than it replaces. An edit of the file or the data is none."""
    last = folder.last_run
    if not (last and last.manifest):
        return None
    old, pipeline = last.manifest, plan.pipeline
    name, outputs = old["pipeline"]["name"], old["outputs"]

    def moved(what: str) -> bool:
        now = origin(pipeline, call.base)[what]
        return bool(last.run_record.get(ORIGIN, {}).get(what, now) != now)

    if name != pipeline.name:
        same = describe_pipeline(pipeline) | {"name": name} == old["pipeline"]
        other = not same or not _contents(old["inputs"]) <= _contents(describe_inputs(plan))
    else:
        other = bool(outputs.keys() - pipeline.outputs.keys()) and moved("file")
    mend = "Choose another `--out`, or add `--replace`."
    if other:
        which = f"`{name}`" + " in another folder" * (name == pipeline.name)
        what = f"the outputs of another pipeline, {which}: {listing(outputs)}"
        return f"{call.base} holds {what}. {mend}"
    had, has = len(old["inputs"]), len(plan.sources)
    if call.takes_its_fits and recordings_gone(old, plan):
        why = "`--fitted` names it, and this run would replace them with others"
    elif has >= had:
        return None
    elif call.limit and (old.get("limit") or had + 1) > call.limit:
        why = f"a trial with `--limit` would leave {has:,}"
    elif (
        call.other_input
        and moved("input")
        and _contents(describe_inputs(plan)) <= _contents(old["inputs"])
    ):
        why = f"this `--input` would leave {has:,} of them"
    else:
        return None
    return f"{call.base} holds a run on {counted(had, 'recording')}; {why}. {mend}"


def recordings_gone(old: Manifest | None, plan: Plan) -> list[str]:
    now = {source.id for source in plan.sources}
    return [id for id in (old or {}).get("inputs", ()) if id not in now]


def files_to_go(old: Manifest, plan: Plan) -> list[str]:
    """As far as is known before the run: a recording may yet fail, or give fewer windows."""
    pipeline, going = plan.pipeline, []
    sound = {source.id for source in plan.sources if not source.fault}
    for name, output in old["outputs"].items():
        writer = pipeline.outputs.get(name)
        if writer and writer.shape != "files":
            ends = writer.files(pipeline.flow(str(writer.upstream)))
            going += [file for file in output["files"] if file not in [name + e for e in ends]]
        elif writer and writer.format == output["format"]:
            going += [
                file
                for file in output["files"]
                if next(_ids(file.partition("/")[2], old["inputs"]), None) not in sound
            ]
        else:
            going += output["files"]
    return going


def _ids(file: str, known: Collection[str]) -> Iterator[str]:
    """Those that a file may be named after, the longest first."""
    ends = (end for end in reversed(range(len(file))) if file[end] in "./")
    return (file[:end] for end in ends if file[:end] in known)


def _contents(inputs: Manifest) -> set[frozenset[str]]:
    """An id counts from the input's folder, so recordings are known by their digests."""
    return {frozenset(files.values()) for files in inputs.values()}
