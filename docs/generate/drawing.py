"""Draw rows of signals into a small PNG."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from docs.generate.marks import mark_events, shade
from pipeline_engine import Recording

GIVEN, MADE, FAINT = "#4a5058", "#0b62b8", "#c4c8ce"
_STYLE = {
    "font.size": 8.5,
    "lines.linewidth": 0.9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#9aa0a8",
    "xtick.color": GIVEN,
    "ytick.color": GIVEN,
}
_FEW_SAMPLES = 400
_MOST_NUMBERS = 7


@dataclass(frozen=True)
class Trace:
    """A recording against time, with its newest events."""

    title: str
    recording: Recording
    original: Recording | None = None
    """Drawn faintly behind it."""
    windows: Sequence[Recording] = ()
    own_scale: bool = False
    remark: str = ""
    shown_s: tuple[float, float] | None = None


@dataclass(frozen=True)
class Tiles:
    """Windows side by side."""

    title: str
    windows: Sequence[Recording]
    label: Callable[[Recording], str] = lambda window: ""
    places: int = 0


@dataclass(frozen=True)
class Overlay:
    """Windows on top of each other, against their sample numbers."""

    title: str
    windows: Sequence[Recording]


Row = Trace | Tiles | Overlay


def draw(rows: Sequence[Row], path: Path) -> None:
    traces = [row for row in rows if isinstance(row, Trace)]
    height = 1.5 if traces and len(traces[0].recording.channels) > 1 else 1.0
    with rc_context(_STYLE):
        figure = Figure((8, 0.45 + height * max(len(rows), 1.4)), dpi=130, layout="constrained")
        canvas = FigureCanvasAgg(figure)
        grid = figure.subplots(len(rows), squeeze=False)[:, 0]
        for position, (row, axes) in enumerate(zip(rows, grid, strict=True)):
            colour = GIVEN if row.title in ("before", "partner", "labels", "truth") else MADE
            match row:
                case Trace():
                    _trace(axes, row, colour, traces)
                    if position == len(traces) - 1:
                        axes.set_xlabel("seconds", loc="right", labelpad=1, color=GIVEN)
                    else:
                        axes.tick_params(labelbottom=False)
                case Tiles():
                    _tiles(axes, row, colour)
                case Overlay():
                    _overlay(axes, row, colour)
            axes.set_ylabel(f"{row.title}\n{axes.get_ylabel()}".strip(), color=colour)
        figure.align_ylabels()
        canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    picture.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


def _shown(row: Trace, recording: Recording) -> Recording:
    if row.shown_s is None:
        return recording
    return recording.cut(*(round(second * recording.fs) for second in row.shown_s))


def _trace(axes: Axes, row: Trace, colour: str, all_rows: Sequence[Trace]) -> None:
    recording = _shown(row, row.recording)
    everything = [_shown(other, other.recording) for other in all_rows]
    axes.set_xlim(min(r.start_s for r in everything), max(map(_end_s, everything)))
    if recording.bands:
        _spectrogram(axes, recording)
        return
    alike = [r for r in everything if r.units[0] == recording.units[0] and not row.own_scale]
    alike = [r for r in alike if not r.bands]
    values = np.concatenate([r.signal.ravel() for r in alike or [recording]])
    low, high = np.nanmin(values), np.nanmax(values)
    offsets = -0.95 * (high - low) * np.arange(len(recording.channels))

    dots = "." if everything[0].length < _FEW_SAMPLES else ""
    for line, ink in ((row.original, FAINT), (row.recording, colour)):
        if line is not None:
            line = _shown(row, line)
            time = line.start_s + np.arange(line.length) / line.fs
            axes.plot(time, line.signal.T + offsets, color=ink, marker=dots, markersize=3)
    if len(offsets) > 1:
        axes.set_yticks(offsets, recording.channels)
    else:
        axes.locator_params(axis="y", nbins=3)
        axes.set_ylabel("no unit" if recording.units[0] == "1" else recording.units[0])
    labelled = any(r.events for r in everything)
    room = (high - low) * np.array([0.08, 0.35 if labelled else 0.08])
    axes.set_ylim(low + offsets[-1] - room[0], high + room[1])
    for window in row.windows:
        shade(axes, window.start_s, _end_s(window), MADE, 0.06)
    mark_events(axes, recording)
    if remark := row.remark or _measured(row.recording, all_rows[0].recording):
        axes.set_title(remark, loc="right", color=colour, fontsize="medium", pad=2)


def _measured(recording: Recording, before: Recording) -> str:
    """The first few numbers that it has gained: columns of its own, or of its middle event."""
    new = {n: v for n, v in recording.shown_measures.items() if n not in before.measures}
    if recording.events and recording is not before:
        new |= {
            name: values[len(values) // 2] for name, values in recording.table().columns.items()
        }
    numbers = [(name, value) for name, value in new.items() if not isinstance(value, str)]
    return ", ".join(f"{name} {value:.4g}" for name, value in numbers[:_MOST_NUMBERS])


def _spectrogram(axes: Axes, recording: Recording) -> None:
    """Of the first channel."""
    time = recording.seconds(np.arange(recording.length))
    rows = recording.signal[: len(recording.bands)]
    axes.pcolormesh(time, recording.bands, rows, cmap=colormaps["Blues"].resampled(8))
    axes.locator_params(axis="y", nbins=3)
    axes.set_ylabel("Hz")


def _end_s(recording: Recording) -> float:
    return recording.start_s + recording.length / recording.fs


def _tiles(axes: Axes, row: Tiles, colour: str) -> None:
    pitch = 1.12 * max(window.length for window in row.windows)
    for window in row.windows:
        start = window.window * pitch
        axes.plot(start + np.arange(window.length), window.signal[0], color=colour)
        shade(axes, start, start + window.length, colour, 0.06)
        place = (start + window.length / 2, 1.03)
        across = axes.get_xaxis_transform()
        axes.text(*place, row.label(window), transform=across, ha="center", color=colour)
    places = range(row.places or len(row.windows))
    axes.set_xticks([(n + 0.45) * pitch for n in places], [f"window {n}" for n in places])
    axes.tick_params(bottom=False)
    axes.spines["bottom"].set_visible(False)
    axes.locator_params(axis="y", nbins=3)
    axes.set(xlim=(-0.03 * pitch, (len(places) - 0.1) * pitch), ylabel=row.windows[0].units[0])


def _overlay(axes: Axes, row: Overlay, colour: str) -> None:
    for window in row.windows:
        axes.plot(window.signal[0], color=colour, alpha=0.6)
    longest = max(window.length for window in row.windows)
    axes.locator_params(axis="y", nbins=3)
    axes.set(xlim=(0, longest), ylabel=row.windows[0].units[0])
    axes.set_xlabel("samples", loc="right", labelpad=1, color=GIVEN)
