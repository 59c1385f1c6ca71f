"""Events on a plot: points as dots, and events with a duration, such as states, as bands."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pipeline_engine.core.events import Events
from pipeline_engine.core.gaps import Floats
from pipeline_engine.report.axes import Frame
from pipeline_engine.report.markup import Html, short, tag

MOST_MARKS = 150
LABEL_ROOM = 16
LANE = 28
_COLOURS = 8  # `.c0` to `.c7` in the style sheet.
_LETTER = 0.8  # The percentage of a wide plot that a letter takes.
_MOST_IN_LEGEND = 12


@dataclass
class Palette:
    """A type keeps its colour down the page."""

    _seen: dict[str, int] = field(default_factory=dict)

    def __call__(self, type: str) -> str:
        return f"c{self._seen.setdefault(type, len(self._seen)) % _COLOURS}"

    def legend(self, types: Iterable[str], gaps: bool = False, *remarks: str) -> Html | None:
        names = sorted(set(types))[:_MOST_IN_LEGEND]
        keys = [tag("span", tag(f"i.{self(n)}"), short(n, 24) or "unlabelled") for n in names]
        keys += [tag("span", tag("i.gap"), "missing")] * gaps + [tag("span", r) for r in remarks]
        return tag("p.legend", keys) if keys else None


class Mark(NamedTuple):
    start: float
    end: float
    type: str
    value: float = np.nan
    """The signal at its start."""


def marks_of(events: Events, samples: Floats, start: float, step: float) -> list[Mark]:
    """`events` count from the first of `samples`."""
    kept = events[:MOST_MARKS]
    return [
        Mark(start + step * first, start + step * end, str(type), float(samples[first]))
        for first, end, type in zip(kept.sample, kept.end, kept.type, strict=True)
        if first < len(samples)
    ]


def on_plot(frame: Frame, marks: list[Mark], palette: Palette) -> tuple[list[Html], list[Html]]:
    """What goes behind the line, and what goes in front of it."""
    behind, in_front = [], list(_labels(frame, marks, palette, frame.top - 5))
    for mark in marks:
        colour, x = palette(mark.type), f"{frame.x.percent(mark.start)}%"
        if mark.end > mark.start:
            behind.append(frame.band(f"rect.state.{colour}", mark.start, mark.end))
            behind.append(frame.band(f"rect.cap.{colour}", mark.start, mark.end, height=3))
        else:
            y = frame.down(mark.value) if np.isfinite(mark.value) else frame.top
            in_front.append(tag(f"circle.{colour}", cx=x, cy=y, r=3))
    return behind, in_front


def in_lane(frame: Frame, name: str, marks: list[Mark], palette: Palette, top: int) -> list[Html]:
    """A strip below the plot, for comparing other events with those on it."""
    parts = [tag("text.left", short(name, 8), tag("title", name), x=-6, y=top + 19)]
    for mark in marks:
        element = f"rect.strip.{palette(mark.type)}"
        parts.append(frame.band(element, mark.start, mark.end, y=top + 15, height=9))
    return [*parts, *_labels(frame, marks, palette, top + 12)]


def _labels(frame: Frame, marks: list[Mark], palette: Palette, y: int) -> Iterator[Html]:
    """One that is wider than its band, or would run into the last, is left to the legend."""
    free_from = -_LETTER
    for mark in marks:
        text = short(mark.type, 12)
        left, right = frame.x.percent(mark.start), frame.x.percent(mark.end)
        middle, half = (left + right) / 2, len(text) * _LETTER / 2
        if mark.end > mark.start and right - left < 2 * half:
            continue
        if text and free_from <= middle - half and middle + half <= 100 + _LETTER:
            free_from = middle + half
            yield tag(f"text.label.{palette(mark.type)}", text, x=f"{middle:.2f}%", y=y)
