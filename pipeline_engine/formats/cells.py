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
        return _decimals(column) or [cell(value) for value in values]
    if column.dtype != object:
        return map(str, values)
    words = {word: quoted(cell(word)) for word in set(values) if isinstance(word, str)}
    return [words[value] if value in words else cell(value) for value in values]


def _decimals(column: NDArray[Any]) -> list[str] | None:
    """As `cell`, for times: numbers of nine decimals at most. Spelling each takes far longer."""
    plain = (column == 0) | ((column >= 1e-4) & (column < 1e6))
    if not (
        len(column) and plain.all() and ((ticks := np.rint(column * 1e9)) / 1e9 == column).all()
    ):
        return None
    wholes, parts = np.divmod(ticks.astype(np.int64), 10**9)
    # A letter for each place: six digits, the point, nine digits and a line feed.
    digits = np.empty((17, len(column)), np.uint8)
    kept = np.ones(digits.shape, bool)
    for number, places in ((wholes, range(5, -1, -1)), (parts, range(15, 6, -1))):
        rest = number.astype(np.uint32)
        for place in places:
            tenth = rest // 10
            digits[place], rest = rest - 10 * tenth, tenth
    kept[:5] = np.logical_or.accumulate(digits[:5] > 0)
    kept[15:6:-1] = np.logical_or.accumulate(digits[15:6:-1] > 0)
    kept[6] = parts > 0
    digits += ord("0")
    digits[6], digits[16] = ord("."), ord("\n")
    return digits.T[kept.T].tobytes().decode().splitlines()
