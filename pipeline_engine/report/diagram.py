"""The pipeline as a graph: a row for each step, with the lines between them on a rail."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from pipeline_engine.formats.writing import step_name
from pipeline_engine.pipeline.graph import Node
from pipeline_engine.pipeline.models import INPUT
from pipeline_engine.report.markup import Html, bar, duration, folded, note, section, short, tag
from pipeline_engine.report.run import Run
from pipeline_engine.util.errors import counted, listing

_ROW = 56  # Pixels, as `.step` in the style sheet.
_LANE = 20
_WIDEST_RAIL = 120
_EDGES = {"signal": "signal", "events": "borrowed events", "model": "fitted model"}


@dataclass
class _Step:
    id: str
    kind: str
    name: str
    about: str
    counts: list[str]
    takes: list[tuple[str, str]] = field(default_factory=list)
    """The steps above, each with what comes from it. The signal is first."""
    seconds: float | None = None


def pipeline_section(run: Run) -> Html:
    import yaml

    steps = list(_steps(run))
    failures = Counter(failure.stage for failure in run.result.failed)
    longest = max(step.seconds or 0 for step in steps)
    rows = [_row(step, failures[step.id], longest) for step in steps]
    used = {kind for step in steps for _, kind in step.takes}
    key = [tag("span", tag(f"i.edge.{k}"), name) for k, name in _EDGES.items() if k in used]
    settings = yaml.safe_dump(run.result.manifest["pipeline"], sort_keys=False, allow_unicode=True)
    return section(
        "pipeline",
        "Pipeline",
        tag("div.card.graph", _rail(steps), tag("div.steps", rows)),
        tag("p.legend", key),
        note("Computed and cached count recordings. Times are summed over all workers."),
        folded("All settings, with the defaults filled in", tag("pre", short(settings, 100_000))),
    )


def _steps(run: Run) -> Iterator[_Step]:
    """Each output comes right after its stage, which keeps the rail narrow."""
    outputs = defaultdict(list)
    for name, output in run.pipeline.outputs.items():
        format, source = output, str(output.upstream)
        if format.shape != "report":
            files = ", ".join(name + (suffix or "/") for suffix in format.suffixes)
            takes = [(source, "model" if format.shape == "model" else "signal")]
            about = f"output · {output.format}"
            outputs[source].append(_Step(step_name(name), "output", files, about, [], takes))
    simulator = run.pipeline.simulator
    formats = listing(sorted({source.format for source in run.plan.sources}))
    about = f"simulated {simulator.kind}" if simulator else formats
    yield _Step(INPUT, "input", INPUT, about, [counted(len(run.sources), "recording")])
    yield from outputs[INPUT]
    needed = {node.id for node in run.needed}
    settings = {stage["id"]: stage for stage in run.result.manifest["pipeline"]["stages"]}
    for node in run.nodes:
        takes = [(id, "signal") for id in (node.upstream, *node.joined)]
        takes += [(id, "events") for id in node.borrowed.values()]
        takes += [(id, "model") for id in node.models]
        about = _about(node, settings[node.id])
        if node.id in needed:
            seconds = run.result.stages[node.id]["seconds"]
            yield _Step(node.id, "stage", node.id, about, _counts(run, node), takes, seconds)
        else:
            yield _Step(node.id, "idle", node.id, about, ["no output needs it"], takes)
        yield from outputs[node.id]


def _about(node: Node, settings: Mapping[str, Any]) -> str:
    """The stage and its parameters, with those that the file sets first."""
    stage = node.stage
    names = sorted(type(stage).model_fields, key=lambda name: name not in stage.model_fields_set)
    shown = [
        f"{name}: {text}" for name in names if name != "use" and (text := _flow(settings.get(name)))
    ]
    return short(" · ".join([stage.use] * (stage.use != node.id) + shown), 300)


def _flow(value: Any) -> str:
    """A value much as it is written in a file; empty if there is none."""
    if isinstance(value, dict):
        parts = [f"{key}: {text}" for key, part in value.items() if (text := _flow(part))]
        return "{" + ", ".join(parts) + "}" if parts else ""
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _counts(run: Run, node: Node) -> list[str]:
    work = run.result.stages[node.id]
    counts = [f"{work[name]:,} {name}" for name in ("computed", "cached") if work[name]]
    if aside := sum(run.result.set_aside.get(node.id, {}).values()):
        counts.append(f"{aside:,.0f} set aside")
    return counts + [f"gives {run.yield_of(node.id)}"] * (node.id in run.items)


def _row(step: _Step, failures: int, longest: float) -> Html:
    failed = failures > 0 and tag("a.bad", f"{failures:,} failed", href="#problems")
    counts = " · ".join(step.counts)
    time = [duration(step.seconds), bar(step.seconds / longest)] if step.seconds else []
    return tag(
        f"div.step.{step.kind}",
        tag("b", step.name, title=step.name),
        tag("span.about", step.about, title=step.about),
        tag("span.counts", failed, " ", counts, title=counts),
        tag("span.time", time),
    )


def _lanes(steps: list[_Step]) -> dict[str, int]:
    """A step keeps its lane down to the last that takes from it, so no line crosses a dot."""
    last = {parent: row for row, step in enumerate(steps) for parent, _ in step.takes}
    lanes: dict[str, int] = {}
    busy_until: dict[int, int] = {}
    for row, step in enumerate(steps):
        if step.takes and last[step.takes[0][0]] == row:
            lane = lanes[step.takes[0][0]]
        else:
            lane = next(free for free in count() if busy_until.get(free, -1) < row)
        lanes[step.id], busy_until[lane] = lane, last.get(step.id, row)
    return lanes


def _rail(steps: list[_Step]) -> Html:
    lanes = _lanes(steps)
    outermost = max(lanes.values())
    spacing = min(_LANE, _WIDEST_RAIL / max(outermost, 1))
    at = {
        step.id: (round(10 + lanes[step.id] * spacing), row * _ROW + _ROW // 2)
        for row, step in enumerate(steps)
    }
    lines, dots = [], []
    for step in steps:
        x, y = at[step.id]
        for parent, kind in reversed(step.takes):
            (from_x, from_y), bend = at[parent], y - _ROW // 2
            # What is borrowed bows out where it would hide behind the signal's line.
            bow = _LANE // 2 * (kind != "signal" and step.kind != "output" and from_x == x)
            way = f"M{from_x} {from_y}V{y - _ROW}C{from_x + bow} {bend} {x + bow} {bend} {x} {y}"
            lines.append(tag(f"path.edge.{kind}", d=way))
        corner = 2 if step.kind == "output" else 6
        dots.append(tag(f"rect.{step.kind}", x=x - 6, y=y - 6, width=12, height=12, rx=corner))
    told = (f"{step.name} takes {kind} from {id}" for step in steps for id, kind in step.takes)
    size = {"width": round(24 + outermost * spacing), "height": len(steps) * _ROW}
    return tag("svg.rail", lines, dots, role="img", aria_label=listing(told, 50), **size)
