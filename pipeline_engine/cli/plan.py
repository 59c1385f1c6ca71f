"""`run-pipeline plan FILE`."""

from argparse import Namespace
from collections.abc import Sequence

from pipeline_engine.cli.printing import complain, say, say_table, short
from pipeline_engine.cli.run import run_options
from pipeline_engine.cli.validate import pipelines_of
from pipeline_engine.formats.manifest import files_of
from pipeline_engine.outputs.differences import Difference, causes
from pipeline_engine.outputs.folder import EDITED, OutputFolder
from pipeline_engine.outputs.forecast import Forecast
from pipeline_engine.outputs.manifest import describe_run
from pipeline_engine.outputs.state import FolderState
from pipeline_engine.outputs.succession import files_to_go
from pipeline_engine.pipeline.graph import Node, Pipeline
from pipeline_engine.pipeline.models import INPUT
from pipeline_engine.runner.session import Session
from pipeline_engine.runner.sweep import folders
from pipeline_engine.util.errors import counted, listing


def main(arguments: Namespace) -> int:
    pipelines, session = pipelines_of(arguments), Session(run_options(arguments))
    session.cache.read_only = True
    base = OutputFolder(session.options.folder(pipelines[0].name))
    paths = folders(pipelines, base.path)
    for pipeline, path in zip(pipelines, paths, strict=True):
        _show(session, pipeline, OutputFolder(path, base) if pipeline.variant else base)
    # What a sweep leaves of a single run, and what any run leaves of an earlier sweep.
    emptied = [each for each in base.combinations if each.path not in paths]
    if pipelines[0].variant and "pipeline" in (base.manifest or ()):
        emptied.append(base)
    for folder in emptied:
        _show_losses(folder, list(files_of(folder.manifest)))
    return 0


def _show(session: Session, pipeline: Pipeline, folder: OutputFolder) -> None:
    plan, warnings = session.plan(pipeline)
    for warning in warnings:
        complain(f"warning: input: {warning}")
    old = folder.manifest or {}
    changes = []
    if "pipeline" in old:
        changes = causes(old, describe_run(plan, session.options.limit, {}))
    state = FolderState(session.cache, folder.path)
    folder.untouched = state.untouched
    forecast = Forecast(plan, session.cache, state, set(old.get("failed", ())))
    say(f"{pipeline.name}: {counted(len(plan.sources), 'recording')}, into {short(folder.path)}")
    otherwise = "it is not in the cache" if session.cache.folder else "`--no-cache`"
    rows, needed = [], pipeline.needed
    for id in pipeline.listed:
        why = "" if id in needed else "no output needs it"
        if forecast.computed[id] or id in forecast.to_fit:
            why = "; ".join(_reasons(pipeline.nodes[id], forecast, changes)) or otherwise
        rows.append((id, len(forecast.computed[id]), why))
    if rows:
        say_table([("stage", "to compute", "why"), *rows], "<><")
    if changes:
        say("Since the last run there:")
        say_table([[change.text] for change in changes], "<")
    if doomed := [source for source in plan.sources if source.fault]:
        say(f"Will fail: {listing(source.id for source in doomed)}")
        say(f"  record {doomed[0].id}: {doomed[0].fault}")
    if again := [source.id for source in plan.sources if source.id in old.get("failed", ())]:
        say(f"Failed last time, and will be tried again: {listing(again)}")
    if forecast.to_write:
        say(f"To write: {listing(forecast.to_write)}")
    loses = old and _show_losses(folder, files_to_go(old, plan))
    if reason := session.objection(plan, folder):
        say(f"The run would be refused: {reason}")
    elif not (loses or forecast.to_write or any(forecast.computed.values())):
        say("Nothing to do: every output is up to date.")


def _show_losses(folder: OutputFolder, going: Sequence[str]) -> bool:
    edited = set(folder.edited())
    removed = [name for name in going if name not in edited and (folder.path / name).exists()]
    kept, left = sorted(edited.difference(going)), sorted(edited.intersection(going))
    for names, fate in (
        (removed, f"To remove from {short(folder.path)}"),
        (kept, f"Edited; to keep in {short(folder.path / EDITED)} and write anew"),
        (left, f"Edited and no longer an output; to leave in {short(folder.path)}"),
    ):
        if names:
            say(f"{fate}, {counted(len(names), 'file')}: {listing(names, 5)}")
    return bool(removed or edited)


def _reasons(node: Node, forecast: Forecast, changes: Sequence[Difference]) -> list[str]:
    own = [c.text.removeprefix(f"stage `{node.id}`: ") for c in changes if c.where == node.id]
    above = [id for id in node.parents if forecast.computed.get(id)]
    fitted = [id for id in node.learned_by if id in forecast.to_fit]
    reasons = own + [f"follows `{id}`" for id in dict.fromkeys(above)]
    reasons += ["it is fitted anew" if id == node.id else f"`{id}` is fitted anew" for id in fitted]
    if any(id in forecast.to_select for id in node.takes.labelled_by):
        reasons.append("only where other items are kept")
    if not own and not above:
        reasons += [change.text for change in changes if change.where in (INPUT, "")]
    return reasons or ["`cache: false`"] * (not node.cache)
