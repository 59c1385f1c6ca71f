"""One recording through its stages, for a notebook."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pipeline_engine.core.recording import Recording, Windows
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.util.errors import PipelineError, counted

_MOST_CHANNELS, _MOST_OVERLAID, _MOST_LABELS = 3, 200, 60
Stretch = tuple[float, float]


def figure(
    id: str,
    values: Iterable[tuple[str, Recording | Windows]],
    rows: int,
    pipeline: Pipeline,
    stretch: Stretch,
) -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise PipelineError(
            "`plot` needs Matplotlib. Install it with: pip install 'cardiopipe[plot]'"
        ) from None

    class Shown(Figure):
        def _repr_png_(self) -> bytes:  # A notebook shows it, also where pyplot was never loaded.
            from io import BytesIO

            self.savefig(picture := BytesIO(), format="png")
            return picture.getvalue()

    drawn = Shown(figsize=(11, 0.4 + 1.8 * rows), layout="constrained")
    drawn.suptitle(id)
    for axes, (stage, value) in zip(drawn.subplots(rows, squeeze=False)[:, 0], values, strict=True):
        items = [value] if isinstance(value, Recording) else value
        inside = [i for i in items if i.span_s[0] < stretch[1] and i.span_s[1] > stretch[0]]
        flow = pipeline.flow(stage)
        title = (
            f"{stage}: {counted(len(inside), 'item')}" if not flow.whole or not inside else stage
        )
        axes.set_title(title, loc="left", fontsize="medium")
        axes.spines[["top", "right"]].set_visible(False)
        if inside and inside[0].bands:
            _spectrogram(axes, inside[0], stretch)
        elif flow.windows:
            _overlay(axes, inside[:_MOST_OVERLAID])
        elif inside:
            _signals(
                axes,
                inside[:_MOST_CHANNELS],
                stretch,
                stage if stage in inside[0].events else flow.newest,
            )
    return drawn


def _part(item: Recording, stretch: Stretch) -> Recording:
    start, stop = (min(max(round((t - item.start_s) * item.fs), 0), item.length) for t in stretch)
    return item.cut(start, stop)


def _signals(axes: Any, items: Sequence[Recording], stretch: Stretch, newest: str | None) -> None:
    """Some channels of a recording, or the first channel of some views."""
    parts = [_part(item, stretch) for item in items]
    first = parts[0]
    times = first.start_s + np.arange(first.length) / first.fs
    if len(parts) > 1:
        lines = [(f"view {part.view}", part.signal[0]) for part in parts]
    else:
        lines = list(zip(first.channels, first.signal[:_MOST_CHANNELS], strict=False))
    for name, row in lines:
        axes.plot(times, row, linewidth=0.7, label=name)
    if first.events:
        table = first.table(newest if newest in first.events else None)
        table = table[np.array([name in ("", first.channels[0]) for name in table.channel], bool)]
        starts, ends = (first.start_s + at / first.fs for at in (table.sample, table.end))
        axes.plot(starts, first.signal[0, table.sample], "k.", markersize=4)
        for start, end, type in (
            zip(starts, ends, table.type, strict=True) if len(table) <= _MOST_LABELS else ()
        ):
            axes.text(
                start,
                1,
                type,
                transform=axes.get_xaxis_transform(),
                va="top",
                fontsize=7,
                parse_math=False,
            )
            if end > start:
                axes.axvspan(
                    start,
                    end,
                    alpha=0.1,
                    linewidth=0,
                    color=f"C{sorted(set(table.type)).index(type)}",
                )
    axes.set(xlim=stretch, xlabel="time (s)", ylabel=first.units[0].removesuffix("1"))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")


def _overlay(axes: Any, windows: Sequence[Recording]) -> None:
    types = list(dict.fromkeys(window.type for window in windows))
    handles = {}
    for window in windows:
        times = np.arange(window.length) / window.fs
        colour = f"C{types.index(window.type)}"
        [handles[window.type]] = axes.plot(
            times, window.signal[0], colour, linewidth=0.7, alpha=0.6
        )
    axes.set(xlabel="time in the window (s)", ylabel=windows[0].channels[0] if windows else "")
    if any(types):
        axes.legend(
            handles.values(),
            handles,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            frameon=False,
            fontsize="small",
        )


def _spectrogram(axes: Any, item: Recording, stretch: Stretch) -> None:
    part = _part(item, stretch)
    times = part.start_s + np.arange(part.length) / part.fs
    axes.pcolormesh(times, part.bands, part.signal[: len(part.bands)], rasterized=True)
    axes.set(xlabel="time (s)", ylabel=f"{part.channels[0]}, band")
