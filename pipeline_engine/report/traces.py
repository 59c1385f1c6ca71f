"""Samples as SVG lines, whose size does not depend on how many samples there are."""

from dataclasses import dataclass

import numpy as np

from pipeline_engine.gaps import Floats, runs
from pipeline_engine.report.axes import Frame
from pipeline_engine.report.markup import Html, join, tag

_ACROSS, _DOWN = 2000, 400  # The grid of whole numbers that points are rounded to.


@dataclass(frozen=True)
class Trace:
    values: Floats
    """NaN where the line breaks."""
    places: Floats
    gaps: list[tuple[float, float]]

    @classmethod
    def of(cls, samples: Floats, start: float, step: float, columns: int = 500) -> "Trace":
        """A long signal keeps the lowest and highest value of each column, so no peak is lost.

        A column counts as a gap if any of its samples is missing or infinite.
        """
        if len(samples) <= 2 * columns:
            edges, whole = np.arange(len(samples) + 1), np.isfinite(samples)
            values, places = samples, edges[:-1] * 1.0
        else:
            edges = np.linspace(0, len(samples), columns + 1).astype(np.intp)
            firsts, lasts = edges[:-1], edges[1:] - 1
            low, high = np.fmin.reduceat(samples, firsts), np.fmax.reduceat(samples, firsts)
            whole = np.isfinite(np.minimum.reduceat(samples, firsts)) & np.isfinite(high)
            falls = samples[lasts] < samples[firsts]
            values = np.where(falls, [high, low], [low, high]).T.ravel()
            places = np.column_stack([3 * firsts + lasts, firsts + 3 * lasts]).ravel() / 4
        borders = start + step * edges
        gaps = [(borders[first], borders[end]) for first, end in zip(*runs(~whole), strict=True)]
        values = np.where(np.isfinite(values), values, np.nan).astype(np.float64)
        return cls(values, start + step * places, gaps)

    def path(self, frame: Frame) -> str:
        """A piece of line for each stretch between gaps. A lone sample is a dot."""
        x, y = frame.x, frame.y
        across = (self.places - x.low) / (x.high - x.low) * _ACROSS
        down = (y.high - self.values) / (y.high - y.low) * _DOWN
        pieces = []
        for first, end in zip(*runs(~np.isnan(self.values)), strict=True):
            points = np.rint([across[first:end], down[first:end]]).astype(int).T
            moves = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())) or "0 0"
            pieces.append(f"M{points[0, 0]} {points[0, 1]}l{moves.replace(' -', '-')}")
        return "".join(pieces)


def lines(frame: Frame, traces: list[tuple[Trace, str]]) -> Html:
    """Each trace, with its CSS classes."""
    paths = [tag(f"path.{style}", d=trace.path(frame)) for trace, style in traces]
    box = {"viewBox": f"0 0 {_ACROSS} {_DOWN}", "preserveAspectRatio": "none"}
    return tag("svg.lines", paths, y=frame.top, height=frame.height, **box)


def line_with_gaps(frame: Frame, trace: Trace, style: str) -> Html:
    shades = [frame.band("rect.gap", start, end) for start, end in trace.gaps]
    return join(shades, lines(frame, [(trace, style)]))
