"""The kinds of picture: a whole recording, a stretch of one channel, and windows overlaid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pipeline_engine.core.events import Events
from pipeline_engine.core.gaps import Floats
from pipeline_engine.core.recording import Recording
from pipeline_engine.report.axes import Axis, Frame, figure
from pipeline_engine.report.marks import (
    LABEL_ROOM,
    LANE,
    MOST_MARKS,
    Mark,
    Palette,
    in_lane,
    marks_of,
    on_plot,
)
from pipeline_engine.report.markup import Html, number, short, tag
from pipeline_engine.report.pictures import picture_of
from pipeline_engine.report.traces import Trace, line_with_gaps, lines

MOST_CHANNELS = 12
_STRETCH_S = 5.0
_LEAST_SAMPLES = 250  # Five seconds of a slow signal would show nothing.
_MOST_LANES = 3


def stretch_s(item: Recording) -> float:
    """How much of an item a plot shows at most."""
    return max(_STRETCH_S, _LEAST_SAMPLES / item.fs)


@dataclass(frozen=True)
class Stretch:
    """The part of one channel that lies on an axis of seconds."""

    item: Recording
    row: int
    x: Axis
    origin: float
    """Where the item's first sample is on that axis."""

    @property
    def bounds(self) -> tuple[int, int]:
        ends = (round((end - self.origin) * self.item.fs) for end in (self.x.low, self.x.high))
        first, end = (min(max(sample, 0), self.item.length) for sample in ends)
        return first, end

    @property
    def samples(self) -> Floats:
        return self.item.signal[self.row, slice(*self.bounds)]

    @property
    def grid(self) -> tuple[float, float]:
        """The place of its first sample, and the step to the next."""
        return self.origin + self.bounds[0] / self.item.fs, 1 / self.item.fs

    def events(self, table: str) -> Events:
        """Those of this channel, and those of none."""
        found = self.item.events.get(table, Events.of()).cut(*self.bounds)
        return found[(found.channel == "") | (found.channel == self.item.channels[self.row])]


def stretch_plot(
    title: str,
    stretch: Stretch,
    palette: Palette,
    tables: Sequence[str] = (),
    *,
    style: str = "after",
    y: Axis | None = None,
    windows: Sequence[Mark] = (),
) -> Html:
    """The first of `tables` with events here is drawn on the line, and the next ones below it."""
    if stretch.item.bands:
        return _spectrogram(title, stretch, palette, tables)
    trace = Trace.of(stretch.samples, *stretch.grid)
    found = [(name, events) for name in tables if len(events := stretch.events(name))]
    found = found[: 1 + _MOST_LANES]
    strips = [(name, marks_of(events, stretch.samples, *stretch.grid)) for name, events in found]
    strips += [("windows", list(windows))] * bool(windows)
    types = [mark.type for _, marks in strips for mark in marks if mark.type]
    title = f"{title} · {_channel(stretch.item, stretch.row)}"
    frame = Frame(stretch.x, y or Axis.around([trace.values]), top=6 + LABEL_ROOM * bool(found))
    behind: list[Html] = []
    in_front: list[Html] = []
    if found:
        name, marks = strips.pop(0)
        behind, in_front = on_plot(frame, marks, palette)
        title += f" · events of {short(name)}"
    for lane, (name, marks) in enumerate(strips):
        in_front += in_lane(frame, name, marks, palette, frame.bottom + lane * LANE)
    crowded = any(len(events) > MOST_MARKS for _, events in found)
    remarks = [f"the first {MOST_MARKS} events are marked"] * crowded
    return figure(
        title,
        stretch.x,
        frame.bottom + len(strips) * LANE,
        [frame.grid(), behind, line_with_gaps(frame, trace, style), in_front],
        legend=palette.legend(types, bool(trace.gaps), *remarks),
    )


def mask_plot(
    title: str, stretch: Stretch, id: str, classes: Sequence[str], palette: Palette
) -> Html:
    """The signal, with the classes of one of its targets as bands."""
    item, mask = stretch.item, stretch.item.targets[id]
    row = mask[min(stretch.row // (len(item.bands) or 1), len(mask) - 1)]
    starts = np.flatnonzero(np.diff(row, prepend=row[:1] + 1))
    names = np.array(["", *classes, "ignored"], object)[row[starts]]
    table = Events.of(starts, names, end=[*starts[1:], len(row)])[names != ""]
    return stretch_plot(
        title, replace(stretch, item=item.replace(events={id: table})), palette, [id]
    )


def _spectrogram(title: str, stretch: Stretch, palette: Palette, tables: Sequence[str]) -> Html:
    item, count = stretch.item, len(stretch.item.bands)
    first = stretch.row // count * count
    frames = item.signal[first : first + count, slice(*stretch.bounds)]
    frame = Frame(stretch.x, Axis(0, count))
    start, step = stretch.grid
    layers: list[object] = [
        tag("text.left", number(item.bands[band]), x=-6, y=frame.down(band + 0.5))
        for band in sorted({0, count // 2, count - 1})
    ]
    if frames.size:
        place: dict[str, Any] = {"href": picture_of(frames), "preserveAspectRatio": "none"}
        layers.append(frame.band("image", start, start + step * frames.shape[1], **place))
    found = [(name, events) for name in tables if len(events := stretch.events(name))][:1]
    for name, events in found:
        marks = marks_of(events, stretch.samples, *stretch.grid)
        layers += in_lane(frame, name, marks, palette, frame.bottom)
    legend = palette.legend(type for _, events in found for type in events.type if type)
    title += f" · {short(item.channels[first], 40)}, {count} bands"
    return figure(title, stretch.x, frame.bottom + LANE * len(found), layers, legend=legend)


def overlay(
    title: str, windows: Sequence[tuple[Recording, int]], palette: Palette, in_samples: bool
) -> Html:
    """Each window with its row. Of long ones only the start is drawn."""
    if (first := windows[0][0]).bands:
        x = Axis(0, min(stretch_s(first), first.length / first.fs), "time in the window (s)")
        return _spectrogram(
            title.partition(":")[0] + ": one of them", Stretch(*windows[0], x, 0), palette, ()
        )
    pieces = [(w, w.signal[row, : round(stretch_s(w) * w.fs)]) for w, row in windows]
    steps = [1 if in_samples else 1000 / window.fs for window, _ in pieces]
    end = max(step * max(len(part), 1) for step, (_, part) in zip(steps, pieces, strict=True))
    x = Axis(0, end, "sample of the window" if in_samples else "time in the window (ms)")
    types = {window.type for window, _ in windows}
    columns = max(100, 1200 // len(windows))
    traces = [
        (Trace.of(part, 0, step, columns), "faint." + (palette(w.type) if any(types) else "after"))
        for step, (w, part) in zip(steps, pieces, strict=True)
    ]
    frame = Frame(x, Axis.around(trace.values for trace, _ in traces), height=150)
    return figure(
        f"{title} · {_channel(*windows[0])}",
        x,
        frame.bottom,
        [frame.grid(), lines(frame, traces)],
        legend=palette.legend(types if any(types) else ()),
    )


def overview(recording: Recording, shown: Axis, palette: Palette) -> Html:
    """All of a recording, a row for each channel, with the stretch that is `shown` shaded."""
    seconds = max(recording.length, 1) / recording.fs
    unit, size = ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 300 else ("s", 1)
    start = recording.start_s / size
    x = Axis(start, start + seconds / size, f"time ({unit})")
    rows = min(len(recording.channels), MOST_CHANNELS)
    height, columns = (56, 500) if rows <= 3 else (26, 250)
    whole = Frame(x, Axis(0, 1), rows * height)
    layers = [whole.band("rect.shown", shown.low / size, shown.high / size)]
    gaps = False
    for row, name in enumerate(recording.channels[:rows]):
        trace = Trace.of(recording.signal[row], start, 1 / recording.fs / size, columns)
        frame = Frame(x, Axis.around([trace.values]), height, whole.top + row * height)
        label = tag("text.left", short(name, 8), x=-6, y=frame.top + height // 2)
        layers += [
            label,
            line_with_gaps(frame, trace, "before"),
            _range(frame, trace, recording, row),
        ]
        gaps |= bool(trace.gaps)
    title = "The whole recording, each channel on its own scale. The shaded stretch follows"
    if rows < len(recording.channels):
        title += f" · the first {rows} of {len(recording.channels):,} channels"
    return figure(title, x, whole.bottom, layers, legend=palette.legend((), gaps))


def _range(frame: Frame, trace: Trace, recording: Recording, row: int) -> Html:
    """A row has no room for an axis, so its range shows under the pointer."""
    values = trace.values[~np.isnan(trace.values)]
    span = f"{number(values.min())} to {number(values.max())}" if len(values) else "no samples"
    told = tag("title", f"{_channel(recording, row)}: {span}")
    return frame.band("rect.clear", frame.x.low, frame.x.high, told)


def _channel(item: Recording, row: int) -> str:
    unit = {"": "unit not stated", "1": "no unit"}.get(item.units[row], item.units[row])
    return f"{short(item.channels[row], 40)} ({short(unit, 20)})"
