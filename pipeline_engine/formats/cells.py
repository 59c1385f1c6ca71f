"""CSV cells that a spreadsheet never takes for a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

_DANGEROUS = ("=", "+", "-", "@", "\t", "\r", "\n")
_HARMLESS = re.compile(r"[-+=@]|[-+](\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")


def cell(value: Any) -> str:
    """Text that could start a formula gets a leading `'`. Lone signs and numbers cannot."""
    if isinstance(value, str):
        return f"'{value}" if _needs_quote(value) else value
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value)


def text_of(cell: str) -> str:
    """The text that went into a cell."""
    return cell[1:] if cell.startswith("'") and _needs_quote(cell) else cell


def _needs_quote(text: str) -> bool:
    bare = text.lstrip("' ")
    return bare.startswith(_DANGEROUS) and not _HARMLESS.fullmatch(bare)


def csv_lines(rows: Iterable[Sequence[Any]]) -> bytes:
    """Rows as UTF-8 with line feeds, the same on every system."""
    text = io.StringIO()
    # With its usual line end, the writer also quotes a lone carriage return.
    writer = csv.writer(text)
    for row in rows:
        writer.writerow(map(cell, row))
        text.seek(text.tell() - 2)
        text.write("\n")
    text.truncate()
    return text.getvalue().encode(errors="backslashreplace")
