"""Axes, and the frame of a plot.

Places across are percentages and places down are pixels, so that a plot fits any width and its
text keeps its size.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pipeline_engine.core.gaps import Floats
from pipeline_engine.report.markup import Html, tag

_BELOW = 34  # Pixels for the numbers and the name of the horizontal axis.


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    label: str = ""

    @classmethod
    def around(cls, signals: Iterable[Floats], label: str = "") -> "Axis":
        """With room for all finite values, also if there are none or all are alike."""
        finite = [kept for signal in signals if (kept := signal[np.isfinite(signal)]).size]
        low = min((float(values.min()) for values in finite), default=0.0)
        high = max((float(values.max()) for values in finite), default=0.0)
        margin = 0.06 * (high - low) or abs(high) or 1.0
        return cls(low - margin, high + margin, label)

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)

    def percent(self, value: float) -> float:
        """How far along it a value is; one beyond it is at its end."""
        return round(100 * min(max(self.share(value), 0), 1), 2)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Round values, each with its text."""
        least = (self.high - self.low) / most
        power = 10.0 ** math.floor(math.log10(least))
        step = next(size * power for size in (1, 2, 5, 10) if size * power >= least * 0.999)
        first, last = math.ceil(self.low / step - 1e-6), math.floor(self.high / step + 1e-6)
        digits = len(str(max(abs(first), abs(last)))) + 1
        style = ".10g" if 1e-4 <= step < 1e5 else f".{digits}g"
        return [(n * step, f"{n * step:{style}}".replace("-", "−")) for n in range(first, last + 1)]


@dataclass(frozen=True)
class Frame:
    x: Axis
    y: Axis
    height: int = 104
    top: int = 6

    @property
    def bottom(self) -> int:
        return self.top + self.height

    def down(self, value: float) -> float:
        return round(self.bottom - self.height * self.y.share(value), 1)

    def band(self, element: str, start: float, end: float, *content: object, **place: int) -> Html:
        """A rectangle from one value across to another; by default of the plot's height."""
        left, right = self.x.percent(start), self.x.percent(end)
        place = {"y": self.top, "height": self.height} | place
        return tag(element, *content, x=f"{left}%", width=f"{max(right - left, 0.1):.2f}%", **place)

    def grid(self) -> list[Html]:
        """With the numbers of the vertical axis."""
        parts = []
        for value, text in self.y.ticks(6):
            y = self.down(value)
            parts += [tag("line.grid", x2="100%", y1=y, y2=y), tag("text.left", text, x=-6, y=y)]
        return parts


def figure(title: str, x: Axis, bottom: int, *layers: object, legend: object = None) -> Html:
    """The layers, over a horizontal axis that lies `bottom` pixels down."""
    axis = [tag("line.axis", x2="100%", y1=bottom, y2=bottom)]
    for value, text in x.ticks(6):
        at = f"{x.percent(value)}%"
        axis.append(tag("line.axis", x1=at, x2=at, y1=bottom, y2=bottom + 4))
        axis.append(tag("text", text, x=at, y=bottom + 16))
    axis.append(tag("text.name", x.label, x="100%", y=bottom + 30))
    drawing = tag("svg.plot", *layers, axis, height=bottom + _BELOW, role="img", aria_label=title)
    return tag("figure", tag("figcaption", title), drawing, legend)
