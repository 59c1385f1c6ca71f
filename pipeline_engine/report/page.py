"""The writer of the `report` format: the page's frame, and its sections in order."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline_engine.report.classes import training_set_section
from pipeline_engine.report.descriptions import Description
from pipeline_engine.report.diagram import pipeline_section
from pipeline_engine.report.examples import examples_section
from pipeline_engine.report.markup import Html, duration, short, tag
from pipeline_engine.report.measurements import measurements_section
from pipeline_engine.report.methods import methods_section
from pipeline_engine.report.problems import problems_section, warnings_of
from pipeline_engine.report.quality import quality_section
from pipeline_engine.report.run import Run
from pipeline_engine.report.scores import scores_section
from pipeline_engine.util.errors import counted

if TYPE_CHECKING:
    from pipeline_engine.outputs.result import Result
    from pipeline_engine.planning.plan import Plan

_TITLES = {"labels": "Training set"}
# The policy has the browser refuse every script and every request.
_HEAD = Html(
    '<meta charset="utf-8">'
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
)


def write(
    result: "Result", plan: "Plan", descriptions: Mapping[str, Description], path: Path
) -> None:
    # Workers finish in any order.
    run = Run(result, plan, dict(sorted(descriptions.items())))
    sections = {
        "pipeline": pipeline_section(run),
        "problems": problems_section(run),
        "labels": training_set_section(run),
        "measurements": measurements_section(run),
        "signals": examples_section(run),
        "quality": quality_section(run),
        "scores": scores_section(run),
        "methods": methods_section(run),
    }
    links = [
        tag("a", _TITLES.get(id, id.capitalize()), href=f"#{id}")
        for id, part in sections.items()
        if part
    ]
    style = Html(Path(__file__).with_name("style.css").read_text(encoding="utf-8"))
    head = tag("head", _HEAD, tag("title", f"{run.pipeline.name} · report"), tag("style", style))
    body = tag("body", _header(run), tag("nav", links), tag("main", *sections.values()))
    path.write_bytes(f"<!doctype html>\n{tag('html', head, body, lang='en')}\n".encode())


def _header(run: Run) -> Html:
    manifest, result = run.result.manifest, run.result
    about = [f"cardiopipe {manifest['libraries']['cardiopipe']}", f"seed {run.pipeline.seed}"]
    about += [f"{name} = {short(value)}" for name, value in run.pipeline.variant.items()]
    about += [f"a trial with --limit {manifest['limit']}"] * manifest["trial"]
    warnings = len(warnings_of(run))
    seconds = sum(stage["seconds"] for stage in result.stages.values())
    aside = round(sum(sum(reasons.values()) for reasons in result.set_aside.values()))
    tiles = [_tile(counted(len(run.sources), "recording"))]
    for stage in [id for id in run.delivered if not run.pipeline.flow(id).whole][-2:]:
        tiles.append(_tile(run.yield_of(stage)))
    tiles += [
        _tile(f"{len(run.failed):,} failed", "bad" * bool(run.failed)),
        _tile(counted(warnings, "warning"), "warned" * bool(warnings)),
        _tile(f"{aside:,} set aside"),
        tag("p.card", tag("b", duration(seconds)), " in stages"),
    ]
    return tag(
        "header",
        tag("h1", run.pipeline.name),
        tag("p.note", " · ".join(about)),
        tag("div.tiles", tiles),
    )


def _tile(text: str, style: str = "") -> Html:
    count, _, thing = text.partition(" ")
    return tag(f"p.card.{style}", tag("b", count), " ", thing)
