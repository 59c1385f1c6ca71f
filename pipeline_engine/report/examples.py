"""A few recordings, each followed through all stages."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pipeline_engine.config.models import INPUT
from pipeline_engine.errors import PipelineError, counted
from pipeline_engine.graph import Node
from pipeline_engine.recording import Recording
from pipeline_engine.report.marks import Palette
from pipeline_engine.report.markup import Html, note, prose, section, short, tag
from pipeline_engine.report.panels import Items, Painter, evenly, facts
from pipeline_engine.report.plots import MOST_CHANNELS, stretch_s
from pipeline_engine.report.quality import worst_recordings
from pipeline_engine.report.run import Run

_OF_EACH_KIND = 3
_MOST_STAGES = 24
_MOST_PANELS = 60
_MOST_BYTES = 100_000_000  # Of input files. Without a cache, all that is shown is computed again.


def examples_section(run: Run) -> Html:
    # A stage that only feeds a model has not seen every recording.
    seen = set(run.pipeline.lineage(run.items))
    nodes = [node for node in run.nodes if node.id in seen]
    drawn, palette = nodes[:_MOST_STAGES], Palette()
    cards = []
    for id, (fault, first) in _chosen(run, _MOST_PANELS // (len(drawn) + 1)).items():
        split = run.sources[id].split
        badges = [
            bool(split) and tag("span.badge", split),
            bool(fault) and tag("span.badge.poor", fault),
        ]
        summary = tag("summary", tag("b", short(id)), badges)
        panels = list(_panels(run, id, drawn, palette, poor=bool(fault)))
        cards.append(tag("details.card.example", summary, panels, open="" if first else None))
    return section(
        "signals",
        "Signals",
        cards or note("Every recording failed somewhere, so none is drawn."),
        len(nodes) > len(drawn)
        and note(f"The first {len(drawn)} of {len(nodes)} stages are drawn."),
    )


def _chosen(run: Run, most: int) -> dict[str, tuple[str, bool]]:
    """Ordinary recordings and then the worst, each with what is wrong and whether it is open.

    One that failed is never computed again here: it may have killed its worker.
    """
    sound = [id for id in run.sources if id in run.descriptions and id not in run.failed]
    worst = {id: why for id, why in worst_recordings(run, _OF_EACH_KIND) if id not in run.failed}
    filled = [id for id in sound if not run.descriptions[id].is_empty]
    if len(filled) > 1:
        filled = [id for id in filled if id not in worst] or [id for id in worst if id in filled][
            -1:
        ]
    ordinary = _across_splits(run, filled or sound)
    turns = (
        ids[turn]
        for turn in range(_OF_EACH_KIND)
        for ids in (ordinary, list(worst))
        if turn < len(ids)
    )
    kept, size = [], 0
    for id in list(dict.fromkeys(turns))[:most]:
        size += run.sources[id].size
        if size <= _MOST_BYTES or not kept or (id in worst and len(kept) == 1):
            kept.append(id)
    kept.sort(key=lambda id: id not in ordinary)
    return {id: (worst.get(id, ""), id == kept[0]) for id in kept}


def _across_splits(run: Run, ids: Sequence[str]) -> list[str]:
    """The first of each split, starting with `train`, which stages tend to work on; then others."""
    firsts = {run.sources[id].split: id for id in reversed(ids)}
    chosen = [firsts[split] for split in run.splits if split in firsts]
    return list(dict.fromkeys(chosen + evenly(ids, _OF_EACH_KIND)))[:_OF_EACH_KIND]


def _panels(run: Run, id: str, nodes: list[Node], palette: Palette, poor: bool) -> Iterator[Html]:
    said = defaultdict(list)
    for warning in run.result.warnings:
        if warning.record == id:
            said[warning.stage].append(tag("p.said", prose(short(warning.message, 400))))
    try:
        values = {INPUT: _items(run, INPUT, id)}
        painter = _painter(values[INPUT][0], palette, poor)
        about = facts(values[INPUT], "recording")
        yield _panel(INPUT, about, said[INPUT][:3], painter.input(values[INPUT][0]))
        takers = Counter(node.source for node in nodes)
        for node in nodes:
            before = values[node.source]
            takers[node.source] -= 1
            if not takers[node.source]:
                del values[node.source]  # A day of signal is large.
            if not before or node.passes_on(run.sources[id].split):
                after = before
                if before:
                    yield _panel(node.id, "passes this recording on as it is")
            else:
                after = _items(run, node.id, id)
                yield _stage_panel(run, node, painter, before, after, said[node.id][:3])
            if takers[node.id]:
                values[node.id] = after
    except PipelineError as error:
        yield note(f"The rest cannot be drawn: {short(error, 400)}")


def _stage_panel(
    run: Run, node: Node, painter: Painter, before: Items, after: Items, said: list[Html]
) -> Html:
    if not after:
        return _panel(
            node.id, f"leaves nothing of {counted(len(before), run.noun(node.source))}", said
        )
    about = facts(after, run.noun(node.id), node.id if node.stage.adds_table else None)
    if not all(item.signal.size for item in (*before, *after)):
        return _panel(node.id, about, said, note("An item has no samples."))
    drawing = painter.stage(node, before, after)
    return _panel(node.id, about, said, drawing or note("The signal is unchanged."))


def _panel(name: str, about: str, *content: object) -> Html:
    return tag(
        "article", tag("h3", short(name), " ", tag("small", about)), *content, data_stage=name
    )


def _items(run: Run, stage: str, id: str) -> Items:
    value = run.result.value(stage, id)
    return [value] if isinstance(value, Recording) else value


def _painter(recording: Recording, palette: Palette, poor: bool) -> Painter:
    """For the middle of the first channel that moves; of a poor recording, for its oddest stretch.

    That is one with a gap, or else the one whose range is least like its channel's usual range.
    """
    size = max(1, min(round(stretch_s(recording) * recording.fs), recording.length))
    signal = recording.signal[:MOST_CHANNELS, : recording.length // size * size]
    blocks = signal.reshape(len(signal), -1, size)
    with np.errstate(all="ignore"):
        high, low = np.fmax.reduce(blocks, axis=2), np.fmin.reduce(blocks, axis=2)
        ranges = np.nan_to_num(high.astype(np.float64) - low, nan=0, posinf=0)
        row, middle = int(ranges.any(axis=1).argmax()), recording.length / 2
        if poor:
            usual = np.median(ranges, axis=1, keepdims=True)
            oddness = np.nan_to_num(abs(ranges - usual) / (ranges + usual))
            oddness += 2 * (np.isnan(blocks.min(axis=2)) & (ranges > 0))
            row, block = divmod(int(oddness.argmax()), oddness.shape[1])
            middle = (block + 0.5) * size
    return Painter(recording.start_s + middle / recording.fs, recording.channels[row], palette)
