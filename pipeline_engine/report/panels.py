"""One stage's work on one recording. What is drawn follows from its flow and its values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline_engine.core.parameters import Refers, references
from pipeline_engine.core.recording import Recording
from pipeline_engine.pipeline.graph import Node
from pipeline_engine.report.axes import Axis
from pipeline_engine.report.choice import evenly
from pipeline_engine.report.discretion import HIDDEN, is_code
from pipeline_engine.report.marks import MOST_MARKS, Mark, Palette
from pipeline_engine.report.markup import Html, duration, join, number, short, tag
from pipeline_engine.report.plots import (
    Stretch,
    mask_plot,
    overlay,
    overview,
    stretch_plot,
    stretch_s,
)
from pipeline_engine.util.errors import counted

Items = Sequence[Recording]


_OVERLAID, _OVERLAID_IF_LONG = 20, 4
_MOST_VIEWS = 5
_MOST_MEASURES = 10


@dataclass
class Painter:
    """Draws the same moment and channel at every stage, as far as each stage keeps them."""

    moment_s: float
    channel: str
    palette: Palette

    def input(self, recording: Recording) -> Html:
        stretch = self._stretch(recording, windows=False)
        close = stretch_plot("As read", stretch, self.palette, list(recording.events))
        return join(overview(recording, stretch.x, self.palette), close)

    def stage(self, node: Node, before: Items, after: Items) -> Html:
        new = self._nearest(after)
        old = next((i for i in before if (i.window, i.view) == (new.window, new.view)), None)
        if old is None or node.stage.gives == "windows":
            old = self._nearest(before, sum(new.span_s) / 2)
        if node.labels:
            target = node.gives.targets.get(node.id)
            if not (target and target.per_sample):
                return join(_measures(old, new))
            stretch = self._stretch(new, node.gives.windows)
            return mask_plot("Mask", stretch, node.id, target.classes, self.palette)
        if node.stage.gives == "views":
            return self._views(node, old, [item for item in after if item.window == new.window])
        if node.stage.gives == "windows":
            return join(self._cuts(node, old, new, after), self._overlay(node, "Windows", after))
        measures = _measures(old, new)
        if _same_signal(old, new):
            tables = _tables(node, new)
            stretch = self._stretch(new, node.gives.windows, tables)
            marked = node.stage.adds_table or node.borrowed
            return join(
                measures, bool(marked) and stretch_plot("Signal", stretch, self.palette, tables)
            )
        if node.gives.windows and _is_short(new):
            kept = {item.window for item in after}
            earlier = [item for item in before if item.window in kept] or before
            pair = self._overlay(node, "Before", earlier), self._overlay(node, "After", after)
            return join(measures, tag("div.beside", *pair))
        return join(measures, self._change(node, old, new))

    def _nearest(self, items: Items, moment_s: float | None = None) -> Recording:
        moment_s = self.moment_s if moment_s is None else moment_s
        return min(items, key=lambda item: abs(sum(item.span_s) / 2 - moment_s))

    def _row(self, item: Recording, tables: Sequence[str] = ()) -> int:
        """Our channel's. If the events are all of other channels, the first of them is ours."""
        if tables and tables[0] in item.events:
            marked = list(dict.fromkeys(item.events[tables[0]].channel.tolist()))
            if marked and not {"", self.channel} & set(marked):
                self.channel = marked[0]
        return item.channels.index(self.channel) if self.channel in item.channels else 0

    def _stretch(
        self,
        item: Recording,
        windows: bool,
        tables: Sequence[str] = (),
        around: tuple[float, float] | None = None,
    ) -> Stretch:
        """`around` is a moment and a width. A window's time counts from its own start."""
        moment_s, width = around or (self.moment_s, stretch_s(item))
        length = max(item.length, 1) / item.fs
        width = min(width, length)
        start = min(max(moment_s - item.start_s - width / 2, 0), length - width)
        origin, label = (0, "time in the window (s)") if windows else (item.start_s, "time (s)")
        x = Axis(origin + start, origin + start + width, label)
        return Stretch(item, self._row(item, tables), x, origin)

    def _beside(self, stretch: Stretch, item: Recording, windows: bool) -> Stretch:
        """The same seconds and channel of another item."""
        name = stretch.item.channels[stretch.row]
        row = item.channels.index(name) if name in item.channels else self._row(item)
        return Stretch(item, row, stretch.x, 0 if windows else item.start_s)

    def _change(self, node: Node, old: Recording, new: Recording) -> Html:
        tables = [node.id] if node.stage.adds_table else list(filter(None, [node.gives.newest]))
        after = self._stretch(new, node.gives.windows, tables)
        before = self._beside(after, old, node.gives.windows)
        return join(
            stretch_plot("Before", before, self.palette, style="before"),
            stretch_plot("After", after, self.palette, tables),
        )

    def _cuts(self, node: Node, old: Recording, new: Recording, windows: Items) -> Html:
        """Where the windows lie in the signal that they were cut from."""
        start, end = new.span_s
        middle = (start + end) / 2
        width = max(stretch_s(old), 4 * (end - start))
        near = abs(middle - self.moment_s) < width / 4
        tables = _named_tables(node)
        around = self.moment_s if near else middle, width
        stretch = self._stretch(old, node.takes.windows, tables, around)
        shift = stretch.origin - old.start_s
        spans = [
            Mark(w.span_s[0] + shift, w.span_s[1] + shift, w.type) for w in windows if not w.view
        ]
        seen = [span for span in spans if span.end > stretch.x.low and span.start < stretch.x.high]
        tables = tables if _is_short(new) else []  # Too many to tell apart.
        return stretch_plot(
            "Before", stretch, self.palette, tables, style="before", windows=seen[:MOST_MARKS]
        )

    def _overlay(self, node: Node, title: str, items: Items) -> Html:
        """Windows from all over the recording. Rare types are among them, and lie on top."""
        windows = [item for item in items if item.view == items[0].view]
        most = _OVERLAID if _is_short(windows[0]) else _OVERLAID_IF_LONG
        one_of_each = list({window.type: window for window in windows}.values())[: most // 2]
        others = [window for window in windows if window not in one_of_each]
        chosen = evenly(others, most - len(one_of_each)) + one_of_each
        flow = node.takes if title == "Before" else node.gives
        title += f": {len(chosen)} of {len(windows):,} overlaid"
        if not all(map(_is_short, chosen)):
            title += f", the first {duration(stretch_s(chosen[0]))}"
        rows = [(window, self._row(window)) for window in chosen]
        return overlay(title, rows, self.palette, flow.standardized)

    def _views(self, node: Node, original: Recording, views: Items) -> Html:
        """All on one scale, so that a change of gain shows."""
        tables = list(filter(None, [node.gives.newest]))
        first = self._stretch(original, node.gives.windows, tables)
        shown = [self._beside(first, view, node.gives.windows) for view in views[:_MOST_VIEWS]]
        y = Axis.around(stretch.samples for stretch in (first, *shown))
        plots = [stretch_plot("Original", first, self.palette, tables, style="before", y=y)]
        for stretch in shown:
            plot = stretch_plot(f"View {stretch.item.view}", stretch, self.palette, tables, y=y)
            plots.append(tag("div", plot, _measures(original, stretch.item)))
        return tag("div.beside", plots)


def facts(items: Items, noun: str, table: str | None = None) -> str:
    """`12 windows · 2 channels · 360 Hz · 700 ms`, with ranges where the items differ."""
    parts = [counted(len(items), noun)] * (noun != "recording" or len(items) != 1)
    parts.append(counted(len(items[0].channels), "channel"))
    for values, text in (
        ([item.fs for item in items], lambda fs: f"{number(fs)} Hz"),
        ([item.length / item.fs for item in items], duration),
    ):
        parts.append(" to ".join(dict.fromkeys([text(min(values)), text(max(values))])))
    if table:
        parts.append(counted(sum(len(item.events.get(table, ())) for item in items), "event"))
    return " · ".join(parts)


def _is_short(item: Recording) -> bool:
    return item.length / item.fs <= stretch_s(item)


def _same_signal(old: Recording, new: Recording) -> bool:
    """Bit by bit, so that NaN equals NaN."""
    if (old.fs, old.channels, old.units) != (new.fs, new.channels, new.units):
        return False
    return all(map(np.array_equal, old.signal.view(np.uint32), new.signal.view(np.uint32)))


def _named_tables(node: Node) -> list[str]:
    named = [value for _, kind, value in references(node.stage) if kind is Refers.EVENTS and value]
    return [name for value in named for name in ([value] if isinstance(value, str) else value)]


def _tables(node: Node, item: Recording) -> list[str]:
    """The table that a stage adds, those that it reads, and the input's to compare them with."""
    own = [node.id] * bool(node.stage.adds_table)
    annotations = [name for name in item.events if name not in node.gives.tables]
    return list(dict.fromkeys([*own, *_named_tables(node), *annotations]))


def _measures(old: Recording, new: Recording) -> Html | None:
    added = [(k, v) for k, v in new.shown_measures.items() if old.measures.get(k) != v and v != ""]
    chips = [
        tag(
            "span",
            short(k, 40),
            " ",
            tag(
                "b", number(v) if not isinstance(v, str) or is_code(v.replace(";", "")) else HIDDEN
            ),
        )
        for k, v in added[:_MOST_MEASURES]
    ]
    return tag("p.chips", chips) if chips else None
