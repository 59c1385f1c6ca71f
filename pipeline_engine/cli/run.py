"""`run-pipeline FILE`."""

import re
import sys
from argparse import Namespace
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any

from pipeline_engine.cli.printing import complain, say, say_table, short
from pipeline_engine.cli.validate import options_of, pipelines_of
from pipeline_engine.execution.run_record import Message
from pipeline_engine.formats.writing import RUN_RECORD
from pipeline_engine.outputs.result import Result
from pipeline_engine.runner.options import Options
from pipeline_engine.runner.running import run_pipelines
from pipeline_engine.runner.sweep import TABLE, Sweep
from pipeline_engine.util.errors import cause, counted, listing

_MOST_MESSAGES = 20
_MOST_COLUMNS = 8
_MOST_CLASSES = 30


def main(arguments: Namespace) -> int:
    started = perf_counter()
    options, pipelines = run_options(arguments), pipelines_of(arguments)
    outcome = run_pipelines(pipelines, options, options.folder(pipelines[0].name))
    results = list(outcome.results.values()) if isinstance(outcome, Sweep) else [outcome]
    _warn(list(dict.fromkeys(warning for result in results for warning in result.warnings)))
    show_failures(list(dict.fromkeys(outcome.failed)), arguments.debug)
    try:
        if isinstance(outcome, Sweep):
            _compare(outcome)
        else:
            _summarize(outcome, perf_counter() - started, arguments)
        if gone := list(dict.fromkeys(id for result in results for id in result._gone)):
            say(f"Dropped {counted(len(gone), 'recording')} of the last run: {listing(gone, 5)}")
        if removed := outcome.removed:
            say(f"Removed {counted(len(removed), 'file')} of the last run: {listing(removed, 5)}")
        sys.stdout.flush()
    except OSError as error:  # The outputs stand, so the status is not 2.
        complain(f"warning: the summary cannot be printed: {cause(error)}")
    return int(bool(outcome.failed))


def run_options(arguments: Namespace) -> Options:
    other_input = arguments.input is not None
    return replace(options_of(arguments), replace=arguments.replace, other_input=other_input)


def show_failures(failed: Sequence[Message], debug: bool) -> None:
    """Those of the same stage and words are shown once."""
    alike: dict[tuple[str, str], list[Message]] = defaultdict(list)
    for failure in failed:
        alike[failure.stage, failure.message].append(failure)
    groups = list(alike.values())
    for first, *others in groups[:_MOST_MESSAGES]:
        complain(f"{first.traceback if debug else ''}{first}{_likewise(others)}")
    if rest := sum(map(len, groups[_MOST_MESSAGES:])):
        complain(f"... and {rest:,} more failures, in {RUN_RECORD}.")


def _likewise(others: Sequence[Message]) -> str:
    return f" Likewise: {listing((other.record for other in others), 4)}." if others else ""


def _warn(warnings: Sequence[Message]) -> None:
    """Those that differ only in their numbers are shown once."""
    alike: dict[tuple[str, str], list[Message]] = defaultdict(list)
    for warning in (warning for warning in warnings if not warning.set_aside):
        pattern = re.sub(r"\d[\d,.]*", "", warning.message) if warning.record else warning.message
        alike[warning.stage, pattern].append(warning)
    for first, *others in list(alike.values())[:_MOST_MESSAGES]:
        complain(f"warning: {first}{_likewise(others)}")
    if len(alike) > _MOST_MESSAGES:
        complain(f"... and more warnings, in {RUN_RECORD}.")


def _summarize(result: Result, seconds: float, arguments: Namespace) -> None:
    failed = list(dict.fromkeys(failure.record for failure in result.failed if failure.record))
    name, trial = result.manifest["pipeline"]["name"], " (a trial)" * result.manifest["trial"]
    say(f"{name}{trial}: {counted(len(result.recordings), 'recording')} in {seconds:.1f} s")
    if result.stages:
        rows = [
            (id, s["computed"], s["cached"], f"{s['seconds']:.2f}")
            for id, s in result.stages.items()
        ]
        say_table([("stage", "computed", "cached", "seconds"), *rows], "<>>>")
    fits = result.manifest["fits"]
    for stage, fit in fits.items():
        where = f" in {arguments.fitted}" if arguments.fitted else ""
        say(f"{stage} was fitted on {counted(fit['recordings'], 'recording')}{where}.")
    if fits and not arguments.fitted and (arguments.input or arguments.limit):
        say("To prepare these recordings as those of an earlier run, add `--fitted ITS_FOLDER`.")
    for stage, reasons in result.set_aside.items():
        say(f"Set aside by {stage}: {listing((f'{n:,} ({why})' for why, n in reasons.items()), 5)}")
    for stage, by_split in result.scores.items():
        flow = result._plan.pipeline.flow(stage)
        if target := flow.targets.get(stage):
            items = "views" if flow.views else "windows" if flow.windows else "recordings"
            say(f"Classes at stage `{stage}`, in {'events' if target.per_sample else items}:")
            _count_classes(target.classes, by_split)
            continue
        for split, scores in by_split.items():
            figures = (f"{name} {_figure(value)}" for name, value in scores.items())
            say(f"{stage}, {split} recordings: {listing(figures, _MOST_COLUMNS)}")
    if failed:
        unscored = " (left out of the scores)" * bool(result.scores)
        say(f"{counted(len(failed), 'recording')} failed{unscored}: {listing(failed)}")
    if not result.written:
        say(f"No output was changed. See {short(result.folder / RUN_RECORD)}")
        return
    say(f"Outputs in {short(result.folder)}")
    outputs = result.manifest["outputs"]
    say_table([(path.name, _contents(outputs[n])) for n, path in result.outputs.items()], "<<")


def _count_classes(classes: Sequence[str], by_split: dict[str, dict[str, Any]]) -> None:
    """A row for each class, a column for each split, and then what was of no class."""
    total = by_split["all"]
    rows = [[name, *(_figure(own.get(name, 0)) for own in by_split.values())] for name in classes]
    had = [row for row in rows if total.get(row[0])]  # A warning names the others.
    say_table([["class", *by_split], *had[:_MOST_CLASSES]], "<" + ">" * len(by_split))
    if had[_MOST_CLASSES:]:
        say(f"  ... and {len(had) - _MOST_CLASSES:,} more, in {RUN_RECORD}.")
    if others := [f"{name} {_figure(n)}" for name, n in total.items() if name not in classes]:
        start = "".join(others[0].partition(": ")[:2])  # What they share is said once.
        rest = (other.removeprefix(start) for other in others[1:])
        say(f"  {listing([others[0], *rest], _MOST_COLUMNS)}")


def _contents(output: dict[str, Any]) -> str:
    if "shape" in output:
        targets = output.get("targets") or {}
        shapes = (f"target `{id}` {tuple(each['shape'])}" for id, each in targets.items())
        return ", ".join([str(tuple(output["shape"])), *shapes])
    if "rows" in output:
        return counted(output["rows"], "row")
    in_a_folder = not output["files"] or "/" in next(iter(output["files"]))
    return counted(len(output["files"]), "file") if in_a_folder else ""


def _compare(sweep: Sweep) -> None:
    if not any(result.written for result in sweep.results.values()):
        say(f"No output was changed. See each {RUN_RECORD} below {short(sweep.folder)}")
        return
    say(f"{counted(len(sweep.results), 'combination')} in {short(sweep.folder)}; see {TABLE} there")
    columns = [name for name in sweep.rows[0] if name not in ("folder", "recordings")]
    varying = [c for c in columns if len({str(row.get(c)) for row in sweep.rows}) > 1]
    shown = (varying or columns)[:_MOST_COLUMNS]
    rows = ([_figure(row.get(column)) for column in shown] for row in sweep.rows)
    say_table([shown, *rows], ">" * len(shown))


def _figure(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value.is_integer() else f"{value:.4g}"
    return "-" if value is None else f"{value:,}" if isinstance(value, int) else str(value)
