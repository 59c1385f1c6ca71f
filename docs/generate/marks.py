"""Events on a picture: points as dots, and states and waves as bands."""

import numpy as np
from matplotlib.axes import Axes

from pipeline_engine import Recording

_ORANGE, _GREEN, _PURPLE, _GREY = "#d95f02", "#16895f", "#8250c4", "#6b7280"
_COLOURS = {"S2": _GREEN, "SYS": _GREY, "DIA": _GREY, "p": _GREEN, "t": _PURPLE}
_COLOURS |= {"1": _GREEN, "3": _PURPLE, "-1": "#4a5058"}  # A mask's values


def mark_events(axes: Axes, recording: Recording) -> None:
    """Those of the newest table."""
    if not recording.events:
        return
    events = recording.table()
    starts, ends = (recording.start_s + at / recording.fs for at in (events.sample, events.end))
    for row, kind in enumerate(events.type):
        if kind in ("(", ")"):
            continue
        colour, start, end = _COLOURS.get(kind, _ORANGE), starts[row], ends[row]
        if end > start:
            if colour != _GREY:
                shade(axes, start, end, colour)
            if end - start > np.ptp(axes.get_xlim()) / 90:
                _label(axes, (start + end) / 2, kind, colour)
        elif events.note[row]:
            axes.axvline(start, color=colour)
            _label(axes, start, f" {events.note[row]}", colour, "left")
        else:
            axes.plot(start, recording.signal[0, events.sample[row]], "o", color=colour, ms=3.5)
            _label(axes, start, kind, colour)
            if list(events.type[max(row - 1, 0) : row + 2 : 2]) == ["(", ")"]:
                shade(axes, starts[row - 1], starts[row + 1], colour)


def shade(axes: Axes, start: float, end: float, colour: str, strength: float = 0.16) -> None:
    axes.axvspan(start, end, facecolor=(colour, strength), edgecolor=(colour, 0.35), linewidth=0.5)


def _label(axes: Axes, time: float, text: str, colour: str, side: str = "center") -> None:
    axes.text(
        time, 0.98, text, transform=axes.get_xaxis_transform(), color=colour, ha=side, va="top"
    )
