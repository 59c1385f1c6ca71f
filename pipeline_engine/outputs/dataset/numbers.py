"""Numbers as people and their programs type them."""

import math
import re
from collections.abc import Sequence

_MISSING = ("", "na", "n/a", "#n/a", "<na>", "null", "none", "unknown", "?", ".", "-")
_WORDS = dict.fromkeys(_MISSING, math.nan) | {"true": 1.0, "false": 0.0}
_COMMA = re.compile(r"[-+]?(\d*|\d{1,3}(\.\d{3})+),\d+(e[-+]?\d+)?")
_POINT = re.compile(r"[-+]?(\d*|\d{1,3}(,\d{3})+)\.\d+(e[-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
"""Such as `1,234`: it may be a decimal, or have its thousands marked."""


def as_floats(cells: Sequence[str]) -> list[float]:
    """The cells of one column, which between them show what a comma and a point mean."""
    texts = [cell.strip().casefold().replace("\N{MINUS SIGN}", "-") for cell in cells]
    clear = [text for text in texts if not _GROUPED.fullmatch(text)]
    commas, points = (any(map(form.fullmatch, clear)) for form in (_COMMA, _POINT))
    numbers = []
    for cell, text in zip(cells, texts, strict=True):
        if grouped := _GROUPED.fullmatch(text):
            if commas == points and (commas or grouped[1] == ","):
                raise ValueError(
                    f"`{cell}` may be a decimal, or a number with its thousands marked"
                )
            decimal_comma = commas
        else:
            decimal_comma = bool(_COMMA.fullmatch(text))
        if decimal_comma:
            text = text.replace(".", "").replace(",", ".")
        elif grouped or _POINT.fullmatch(text):
            text = text.replace(",", "")
        try:
            numbers.append(_WORDS[text] if text in _WORDS else float(text))
        except ValueError:
            raise ValueError(f"`{cell}` is none") from None
    return numbers
