"""HTML in which all text is escaped, unless it was built here."""

import re
from collections.abc import Iterable, Sequence
from html import escape
from numbers import Integral, Real
from typing import Any

import numpy as np

_BINS = 24
_LONGEST_NAME = 80
_CONTROLS = re.compile("[\0-\x08\x0b-\x1f\x7f\ud800-\udfff]")


class Html(str):
    """Markup that goes into the page as it is."""

    __slots__ = ()


def join(*parts: object) -> Html:
    """Markup, text and lists of either. `None` and `False` are left out."""
    return Html("".join(map(_markup, parts)))


def tag(element: str, *children: object, **attributes: object) -> Html:
    """`name.class.class`, as in CSS. In an attribute's name `_` stands for `-`."""
    name, *classes = element.split(".")
    given = {"class": " ".join(filter(None, classes)) or None, **attributes}
    written = "".join(
        f' {key.replace("_", "-")}="{_text(value)}"'
        for key, value in given.items()
        if value is not None
    )
    return Html(f"<{name}{written}>{join(*children)}</{name}>")


def section(id: str, title: str, *content: object) -> Html:
    return tag("section", tag("h2", title), *content, id=id)


def note(text: str) -> Html:
    return tag("p.note", prose(text))


def folded(summary: object, *content: object) -> Html:
    return tag("details", tag("summary", summary), *content)


def table(head: Sequence[object], rows: Iterable[Sequence[object]]) -> Html:
    """The first column names each row. A wide table scrolls by itself, not the page."""
    body = [
        tag("tr", tag("th", name, scope="row"), [tag("td", cell) for cell in cells])
        for name, *cells in rows
    ]
    top = tag("tr", [tag("th", name, scope="col") for name in head])
    return tag("div.scrolls", tag("table", tag("thead", top), tag("tbody", body)))


def bar(share: float) -> Html:
    return tag("span.bar", tag("i", style=f"width:{100 * min(max(share, 0), 1):.1f}%"))


def histogram(values: Any, low: float, weights: Any = None) -> Html:
    """From `low` to the highest value, in the height of a line."""
    high = values.max()
    bins = (
        ((values / 2 - low / 2) / (high / 2 - low / 2 or 1) * _BINS).astype(int).clip(0, _BINS - 1)
    )
    counts = np.bincount(bins, weights, _BINS)
    # One among thousands must still show.
    heights = (
        np.where(counts > 0, np.maximum(2, 22 * counts // counts.max()), 0).astype(int).tolist()
    )
    bars = [tag("rect", x=6 * i, y=22 - h, width=5, height=h) for i, h in enumerate(heights) if h]
    told = f"Histogram from {number(low)} to {number(high)}"
    return tag("svg.spread", tag("title", told), bars, width=6 * _BINS, height=22, role="img")


def prose(text: str) -> Html:
    """A message, with what stands between backticks set as code."""
    parts = re.split("`([^`]+)`", text)
    return join([tag("code", part) if index % 2 else part for index, part in enumerate(parts)])


def short(text: object, most: int = _LONGEST_NAME) -> str:
    """Without its middle if it is too long, since ids differ at their end."""
    whole = str(text)
    return whole if len(whole) <= most else f"{whole[: most // 2]}…{whole[-(most // 2) :]}"


def number(value: object) -> str:
    """Whole numbers in full, and others to three or four digits."""
    if value is None or value != value:
        return "–"
    if not isinstance(value, Real) or isinstance(value, bool):
        return short(value)
    if isinstance(value, Integral) or 1000 <= abs(float(value)) < 1e12:
        return f"{value:,.0f}"
    return f"{value:.3g}" if abs(float(value)) < 1 else f"{value:.4g}"


def duration(seconds: float) -> str:
    for unit, size, least in (("h", 3600, 7200), ("min", 60, 120), ("s", 1, 0.9995)):
        if seconds >= least:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1000:.3g} ms"


def _markup(part: object) -> str:
    if isinstance(part, Html):
        return part
    if isinstance(part, list):
        return join(*part)
    return "" if part is None or part is False else _text(part)


def _text(value: object) -> str:
    # Surrogates stand for bytes of a file's name that are not UTF-8.
    return escape(_CONTROLS.sub("\ufffd", str(value)))
