"""Samples as SVG lines, whose size does not depend on how many samples there are."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.core.gaps import Floats, runs
from pipeline_engine.report.axes import Frame
from pipeline_engine.report.markup import Html, join, tag

_ACROSS, _DOWN = 2000, 400  # The grid of whole numbers that points are rounded to.
_SOLID_FROM = 100  # Samples in a column. A line through so many would be a moiré.


@dataclass(frozen=True)
class Trace:
    values: Floats
    """NaN where the line breaks."""
    places: Floats
    gaps: list[tuple[float, float]]
    solid: bool
    """Whether it is drawn as the area between each column's two values."""

    @classmethod
    def of(cls, samples: Floats, start: float, step: float, columns: int = 500) -> "Trace":
        """A long signal keeps the lowest and highest sample of each column, so no peak is lost.

        A column counts as a gap if any of its samples is missing or infinite.
        """
        length = len(samples)
        size = 1 if length <= 2 * columns else math.ceil(length / columns)
        firsts = np.arange(0, length, size)
        kept = firsts if size == 1 else _extremes(samples, size)
        lowest, highest = (way.reduceat(samples, firsts) for way in (np.minimum, np.maximum))
        borders = start + step * np.append(firsts, length)
        broken = ~(np.isfinite(lowest) & np.isfinite(highest))
        gaps = [(borders[first], borders[end]) for first, end in zip(*runs(broken), strict=True)]
        values = np.where(np.isfinite(samples[kept]), samples[kept], np.nan).astype(np.float64)
        if solid := size >= _SOLID_FROM:
            pairs = values.reshape(-1, 2)
            values = np.column_stack([pairs.min(axis=1), pairs.max(axis=1)]).ravel()
        return cls(values, start + step * kept, gaps, solid)

    def path(self, frame: Frame) -> str:
        """A piece of line for each stretch between gaps. A lone sample is a dot."""
        x, y = frame.x, frame.y
        across = (self.places - x.low) / (x.high - x.low) * _ACROSS
        down = (y.high - self.values) / (y.high - y.low) * _DOWN
        pieces = []
        for first, end in zip(*runs(~np.isnan(self.values)), strict=True):
            points = np.rint([across[first:end], down[first:end]]).astype(int).T
            if self.solid:  # Out along the lowest, and back along the highest.
                points = np.concatenate([points[::2], points[::-2]])
            moves = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())) or "0 0"
            pieces.append(f"M{points[0, 0]} {points[0, 1]}l{moves.replace(' -', '-')}")
        return "".join(pieces)


def lines(frame: Frame, traces: list[tuple[Trace, str]]) -> Html:
    """Each trace, with its CSS classes."""
    paths = [tag(f"path.{style}{'.solid' * t.solid}", d=t.path(frame)) for t, style in traces]
    box = {"viewBox": f"0 0 {_ACROSS} {_DOWN}", "preserveAspectRatio": "none"}
    return tag("svg.lines", paths, y=frame.top, height=frame.height, **box)


def line_with_gaps(frame: Frame, trace: Trace, style: str) -> Html:
    shades = [frame.band("rect.gap", start, end) for start, end in trace.gaps]
    return join(shades, lines(frame, [(trace, style)]))


def _extremes(samples: Floats, size: int) -> NDArray[np.intp]:
    """Where the lowest and the highest of each `size` samples are, in order of time."""
    rest = len(samples) // size * size
    found = []
    for first, rows in ((0, samples[:rest].reshape(-1, size)), (rest, samples[None, rest:])):
        if rows.size:
            ends = (way.reduce(rows, axis=1, keepdims=True) for way in (np.fmin, np.fmax))
            within = np.column_stack([(rows == end).argmax(axis=1) for end in ends])
            found.append(np.sort(within) + first + size * np.arange(len(rows))[:, None])
    return np.concatenate(found).ravel()
