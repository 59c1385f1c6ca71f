"""CSV cells that a spreadsheet never takes for a formula."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import groupby, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

_DANGEROUS = ("=", "+", "-", "@", "\t", "\r", "\n")
_SPECIAL = re.compile('[",\r\n]')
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
    return encoded(",".join(quoted(cell(value)) for value in row) for row in rows)


def csv_columns(columns: Sequence[Any], rows: int) -> bytes:
    """The same of columns, each an array or one value for all rows."""
    cells = [_cells(c) if isinstance(c, np.ndarray) else quoted(cell(c)) for c in columns]
    runs: list[Iterable[str]] = []
    for alike, run in groupby(cells, lambda each: isinstance(each, str)):
        neighbours: list[Any] = list(run)
        runs += [repeat(",".join(neighbours), rows)] if alike else neighbours
    return encoded(map(",".join, zip(*runs, strict=True)))


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _SPECIAL.search(text) else text


def encoded(lines: Iterable[str]) -> bytes:
    return "\n".join([*lines, ""]).encode(errors="backslashreplace")


def _cells(column: NDArray[Any]) -> str | Iterable[str]:
    """One cell, if all are alike."""
    values = column.tolist()
    if len(values) == 1 or (values and column.dtype != object and (column == column[0]).all()):
        return quoted(cell(values[0]))
    if column.dtype.kind == "f":
        return [repr(value).removesuffix(".0") if value == value else "" for value in values]
    if column.dtype != object:
        return map(str, values)
    words = {word: quoted(cell(word)) for word in set(values) if isinstance(word, str)}
    return [words[value] if value in words else cell(value) for value in values]
