"""Work out from a file's first lines how its table is written, and where it starts."""

import re
from collections import Counter
from dataclasses import dataclass

from pipeline_engine.readers.text.cells import (
    SPACES,
    Kind,
    is_comment,
    kind_of,
    listed_numbers,
    split,
)
from pipeline_engine.readers.text.decimals import comma_is_decimal

HEAD_LINES = 1000
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_DECLARED = re.compile(r"\"?sep=(.)", re.IGNORECASE)
_SAMPLE_LINES = 200
_VALUES = (Kind.NUMBER, Kind.CLOCK)


@dataclass(frozen=True)
class Layout:
    separator: str
    kinds: tuple[Kind, ...]
    """What each column holds; `EMPTY` if the first lines do not show it."""
    start: int
    """How many lines stand above the first row of samples."""
    optional: int = 0
    """How many of the last columns a row may leave out."""


def find_layout(lines: list[str], decimal: str | None) -> Layout:
    """The last of the lines show the table's form, and the first line of that form starts it."""
    filled = [
        line for line in lines if re.search(r"\d|(?i:\bnan\b)", line) and not is_comment(line)
    ]
    sample = filled[-_SAMPLE_LINES:]
    declared = _DECLARED.match(lines[0]) if lines else None
    separator = separator_of(sample, declared[1] if declared else None)
    if separator == "," and not declared and comma_is_decimal(lines, decimal):
        separator = SPACES
    kinds = _column_kinds([list(map(kind_of, split(line, separator))) for line in sample])
    if Kind.NUMBER in kinds:
        for at, line in enumerate(lines):
            if not is_comment(line) and _starts_table(split(line, separator), kinds):
                optional = _optional_columns(lines, at, separator, len(kinds))
                return Layout(separator, kinds + (Kind.EMPTY,) * optional, at, optional)
    raise ValueError(
        f"no table of numbers starts within its first {HEAD_LINES:,} lines. If it is no "
        "recording, list it under `input.exclude`."
    )


def _optional_columns(lines: list[str], start: int, separator: str, width: int) -> int:
    """Some loggers end a row early unless it has, say, a new heart rate. The header names all."""
    names = split(lines[start - 1], separator) if start and separator != SPACES else []
    if len(names) <= width or any(kind_of(name) != Kind.TEXT for name in names):
        return 0
    longer = sum(any(split(line, separator)[width:]) for line in lines[start:])
    return len(names) - width if longer > 1 else 0


def separator_of(sample: list[str], declared: str | None) -> str:
    """The one that leaves the largest share of cells as numbers or times."""

    def share(separator: str) -> float:
        lines = sample[-20:]
        kinds = Counter(kind_of(cell) for line in lines for cell in split(line, separator)[:100])
        return sum(kinds[kind] for kind in _VALUES) / max(kinds.total() - kinds[Kind.EMPTY], 1)

    tail = sample[len(sample) // 2 :]
    offered = _SEPARATORS if declared in (None, '"') else (str(declared), *_SEPARATORS)
    present = [s for s in offered if s == SPACES or 2 * sum(s in t for t in tail) >= len(tail)]
    for separator in present[:-1]:  # Spaces may part the items of a list in one cell.
        cells = split(tail[-1], separator) if tail else []
        if len(cells) > 1 and any(listed_numbers(c) and not re.search("[,;|\t]", c) for c in cells):
            return separator
    shares = [share(separator) for separator in present]
    # Spaces also split titles and dates into numbers, so they must do clearly better.
    return max(zip(present, shares, strict=True), key=lambda p: p[1] - 0.2 * (p[0] == SPACES))[0]


def _column_kinds(rows: list[list[Kind]]) -> tuple[Kind, ...]:
    rows = [row for row in rows if set(row) - {Kind.EMPTY} != {Kind.TEXT}]
    # In a short file, lines such as `Rate,500` may outnumber the samples.
    rows = [row for row in rows if row[0] != Kind.TEXT] or rows
    if not rows:
        return ()
    [(width, _)] = Counter(map(len, rows)).most_common(1)
    kinds = []
    for column in zip(*(row for row in rows if len(row) == width), strict=True):
        seen = Counter(kind for kind in column if kind != Kind.EMPTY)
        kinds.append(seen.most_common(1)[0][0] if seen else Kind.EMPTY)
    if Kind.NUMBER not in kinds:  # The recording starts with a long gap.
        kinds = [Kind.NUMBER if kind == Kind.EMPTY else kind for kind in kinds]
    return tuple(kinds)


def _starts_table(cells: list[str], kinds: tuple[Kind, ...]) -> bool:
    """Also true of a row with a fault, which must be reported and not skipped as a title."""
    values = [cell for cell, kind in zip(cells, kinds, strict=False) if kind in _VALUES]
    found = list(map(kind_of, values))
    fits = len(cells) == len(kinds)
    if all(kind == Kind.EMPTY for kind in found):
        return fits and any(cells) and all(kind_of(cell) == Kind.EMPTY for cell in cells)
    if Kind.TEXT not in found:
        return Kind.NUMBER in found or (fits and len(cells) > 1)
    if found[0] == Kind.TEXT:  # Unlike `time,1,2` and `Rate,512.5`.
        return (
            fits
            and sum(
                k == Kind.NUMBER and not v.isdigit() for k, v in zip(found, values, strict=True)
            )
            > 1
        )
    return fits and found[0] == next(kind for kind in kinds if kind in _VALUES)
