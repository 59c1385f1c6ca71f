"""A few recordings, each followed through all stages."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from pipeline_engine.core.items import batches_of
from pipeline_engine.core.recording import Recording
from pipeline_engine.core.timeline import Timeline, with_borrowed
from pipeline_engine.pipeline.graph import Node
from pipeline_engine.pipeline.models import INPUT
from pipeline_engine.report.choice import chosen_recordings
from pipeline_engine.report.marks import Palette
from pipeline_engine.report.markup import Html, note, prose, section, short, tag
from pipeline_engine.report.panels import Items, Painter, facts
from pipeline_engine.report.plots import MOST_CHANNELS, stretch_s
from pipeline_engine.report.run import Run
from pipeline_engine.util.errors import PipelineError, counted

_MOST_STAGES = 24
_MOST_PANELS = 60
_MOST_WARNINGS = 3


def examples_section(run: Run) -> Html:
    # A stage that only feeds a model has not seen every recording.
    seen = set(run.pipeline.lineage(run.items))
    nodes = [node for node in run.nodes if node.id in seen]
    drawn, palette = nodes[:_MOST_STAGES], Palette()
    parts: list[Html] = []
    for id, fault in chosen_recordings(run, _MOST_PANELS // (len(drawn) + 1)).items():
        texts = {"span.badge": run.sources[id].split, "span.badge.poor": fault}
        badges = [tag(element, text) for element, text in texts.items() if text]
        summary = tag("summary", tag("b", short(id)), badges)
        panels = list(_panels(run, id, drawn, palette, poor=bool(fault)))
        parts.append(tag("details.card.example", summary, panels, open=None if parts else ""))
    if not parts:
        parts.append(note("Every recording failed somewhere, so none is drawn."))
    elif len(nodes) > len(drawn):
        parts.append(note(f"The first {len(drawn)} of {len(nodes):,} stages are drawn."))
    return section("signals", "Signals", parts)


def _panels(run: Run, id: str, nodes: list[Node], palette: Palette, poor: bool) -> Iterator[Html]:
    said: dict[str, list[Html]] = defaultdict(list)
    for warning in run.result.warnings:
        if warning.record == id and len(said[warning.stage]) < _MOST_WARNINGS:
            said[warning.stage].append(
                tag("p.said", prose(short(run.discreet(warning.message), 400)))
            )
    in_turn = map(_as_items, run.result.values([INPUT, *(node.id for node in nodes)], id))
    try:
        values = {INPUT: next(in_turn)}
        painter = _painter(values[INPUT][0], palette, poor)
        about = facts(values[INPUT], "recording")
        yield _panel(INPUT, about, said[INPUT], painter.input(values[INPUT][0]))
        takers = Counter(parent for node in nodes for parent in node.parents)
        for node in nodes:
            before, after = values[node.upstream], next(in_turn)
            if before and node.passes_on(run.sources[id].split):
                yield _panel(node.id, "passes this recording on as it is")
            elif before:
                lent = {t: Timeline.of(batches_of(values[n]), t) for t, n in node.borrowed.items()}
                before = (
                    [i for b in batches_of(before) for i in with_borrowed(b, lent)]
                    if lent
                    else before
                )
                yield _stage_panel(run, node, painter, before, after, said[node.id])
            takers.subtract(node.parents)
            # A day of signal is large, so keep only what a later stage takes.
            values = {n: items for n, items in (values | {node.id: after}).items() if takers[n]}
    except PipelineError as error:
        yield note(f"The rest cannot be drawn: {short(run.discreet(str(error)), 400)}")


def _stage_panel(
    run: Run, node: Node, painter: Painter, before: Items, after: Items, said: list[Html]
) -> Html:
    if not after:
        taken = counted(len(before), run.noun(node.upstream))
        return _panel(node.id, f"leaves nothing of {taken}", said)
    about = facts(after, run.noun(node.id), node.id if node.stage.adds_table else None)
    if not all(item.signal.size for item in (*before, *after)):
        return _panel(node.id, about, said, note("An item has no samples."))
    drawing = painter.stage(node, before, after)
    return _panel(node.id, about, said, drawing or note("The signal is unchanged."))


def _panel(name: str, about: str, *content: object) -> Html:
    heading = tag("h3", short(name), " ", tag("small", about))
    return tag("article", heading, *content, data_stage=name)


def _as_items(value: Recording | Items) -> Items:
    return [value] if isinstance(value, Recording) else value


def _painter(recording: Recording, palette: Palette, poor: bool) -> Painter:
    """For the middle of the first channel that is annotated, or else that moves.

    A poor recording is shown at its oddest stretch: one with a gap, or else the one whose range
    is least like its channel's usual range.
    """
    if not recording.signal.size:
        raise PipelineError("the recording has no samples.")
    annotated = {name for table in recording.events.values() for name in table.channel.tolist()}
    size = min(round(stretch_s(recording) * recording.fs), recording.length)
    signal = recording.signal[:MOST_CHANNELS, : recording.length // size * size]
    blocks = signal.reshape(len(signal), -1, size)
    with np.errstate(all="ignore"):
        high, low = np.fmax.reduce(blocks, axis=2), np.fmin.reduce(blocks, axis=2)
        ranges = np.nan_to_num(high.astype(np.float64) - low, nan=0, posinf=0)
        appeal = ranges.any(axis=1) + 2 * np.isin(recording.channels[:MOST_CHANNELS], [*annotated])
        row, middle = int(appeal.argmax()), recording.length / 2
        if poor:
            usual = np.median(ranges, axis=1, keepdims=True)
            oddness = np.nan_to_num(abs(ranges - usual) / (ranges + usual))
            oddness += 2 * (np.isnan(blocks.min(axis=2)) & (ranges > 0))
            row, block = divmod(int(oddness.argmax()), oddness.shape[1])
            middle = (block + 0.5) * size
    return Painter(recording.start_s + middle / recording.fs, recording.channels[row], palette)
