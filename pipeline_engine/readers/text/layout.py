"""Work out from a file's first lines how its table is written, and where it starts."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from pipeline_engine.readers.text.cells import (
    GROUPED,
    SPACES,
    Kind,
    is_comment,
    kind_of,
    plain,
    split,
)

_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_DECLARED = re.compile(r"\"?sep=(.)", re.IGNORECASE)
_SAMPLE_LINES = 200
_VALUES = (Kind.NUMBER, Kind.CLOCK)
_ONE_COMMA = re.compile(r"([-+]?\d+)(?:,(\d+)(?:[eE][-+]?\d+)?)?|,?|nan", re.IGNORECASE)
_ASK_DECIMAL = 'Set `input.decimal` to "," or ".".'


@dataclass(frozen=True)
class Layout:
    separator: str
    kinds: tuple[Kind, ...]
    """What each column holds; `EMPTY` if the first lines do not show it."""
    start: int
    """How many lines stand above the first row of samples."""


def find_layout(lines: list[str], decimal: str | None) -> Layout:
    """The last of the lines show the table's form, and the first line of that form starts it."""
    filled = [line for line in lines if re.search(r"\d", line) and not is_comment(line)]
    sample = filled[-_SAMPLE_LINES:]
    declared = _DECLARED.match(lines[0]) if lines else None
    separator = _separator(sample, declared[1] if declared else None)
    if separator == "," and not declared and _comma_is_decimal(lines, decimal):
        separator = SPACES
    kinds = _column_kinds([list(map(kind_of, split(line, separator))) for line in sample])
    if Kind.NUMBER in kinds:
        for at, line in enumerate(lines):
            if not is_comment(line) and _starts_table(split(line, separator), kinds):
                return Layout(separator, kinds, at)
    raise ValueError(
        f"its first {len(lines):,} lines hold no table of numbers. If it is no recording, list "
        "it under `input.exclude`."
    )


def _separator(sample: list[str], declared: str | None) -> str:
    """The one that leaves the largest share of cells as numbers or times."""

    def share(separator: str) -> float:
        lines = sample[-20:]
        kinds = Counter(kind_of(cell) for line in lines for cell in split(line, separator)[:100])
        return sum(kinds[kind] for kind in _VALUES) / max(kinds.total() - kinds[Kind.EMPTY], 1)

    tail = sample[len(sample) // 2 :]
    offered = _SEPARATORS if declared in (None, '"') else (str(declared), *_SEPARATORS)
    present = [s for s in offered if s == SPACES or 2 * sum(s in t for t in tail) >= len(tail)]
    shares = [share(separator) for separator in present]
    # Spaces also split titles and dates into numbers, so they must do clearly better.
    return max(zip(present, shares, strict=True), key=lambda p: p[1] - 0.2 * (p[0] == SPACES))[0]


def _comma_is_decimal(lines: list[str], decimal: str | None) -> bool:
    """Whether rows such as `12,5` are one column. Raises if nothing tells."""
    rows = [plain(line.strip()) for line in lines if line.strip() and not is_comment(line)]
    first = next((at for at, row in enumerate(rows) if _ONE_COMMA.fullmatch(row)), len(rows))
    found = [_ONE_COMMA.fullmatch(row) for row in rows[first:]]
    pairs = [(match[1], match[2]) for match in found if match and match[1]]
    others = [row for row, match in zip(rows[first:], found, strict=True) if not match]
    if not pairs or any(re.match(r"[-+\d.,]+$", row) for row in others) or len(others) > len(pairs):
        return False
    if decimal:
        return decimal == ","
    fractions = [fraction for _, fraction in pairs if fraction]
    above = split(rows[first - 1], ",") if first else []
    if len(above) == 2 and all(kind_of(cell) == Kind.TEXT for cell in above):
        return False
    if any(whole == "-0" or not part or re.match(r"0\d", part) for whole, part in pairs):
        return True
    counts = len(pairs) > 3 and all(float(a) < float(b) for (a, _), (b, _) in pairwise(pairs))
    # Fractions of many different values would include some with a leading zero.
    if counts or (len(set(fractions)) > 10 and len(fractions) >= 100):
        return False
    if len(above) == 1:
        return True
    raise ValueError(f"its rows could be two whole numbers, or one with a comma. {_ASK_DECIMAL}")


def _column_kinds(rows: list[list[Kind]]) -> tuple[Kind, ...]:
    rows = [row for row in rows if Kind.NUMBER in row or Kind.CLOCK in row]
    # In a short file, lines such as `Rate,500` may outnumber the samples.
    rows = [row for row in rows if row[0] != Kind.TEXT] or rows
    if not rows:
        return ()
    [(width, _)] = Counter(map(len, rows)).most_common(1)
    kinds = []
    for column in zip(*(row for row in rows if len(row) == width), strict=True):
        seen = Counter(kind for kind in column if kind != Kind.EMPTY)
        kinds.append(seen.most_common(1)[0][0] if seen else Kind.EMPTY)
    return tuple(kinds)


def _starts_table(cells: list[str], kinds: tuple[Kind, ...]) -> bool:
    """Also true of a row with a fault, which must be reported and not skipped as a title."""
    found = [kind_of(cell) for cell, kind in zip(cells, kinds, strict=False) if kind in _VALUES]
    if not any(cell for cell in cells):
        return False
    if all(kind == Kind.EMPTY for kind in found):
        return len(cells) == len(kinds) and all(kind_of(cell) == Kind.EMPTY for cell in cells)
    expected = next(kind for kind in kinds if kind in _VALUES)
    if Kind.TEXT not in found:
        return Kind.NUMBER in found or len(cells) == len(kinds) > 1
    return len(cells) == len(kinds) and found[0] == expected and len(found) > 1


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that these cells use, or None if they are all whole numbers."""
    numbers = [plain(cell) for cell in cells if kind_of(cell) == Kind.NUMBER]
    marked = [cell for cell in numbers if "." in cell or "," in cell]
    if not marked:
        return None
    # `1,250` may have a decimal comma or a mark between thousands; `0,25` leaves no doubt.
    votes = Counter(
        mark
        for cell in marked
        for mark, other in (".,", ",.")
        if (GROUPED[mark].fullmatch(cell) or other not in cell)
        and not GROUPED[other].fullmatch(cell)
    )
    if votes:
        return votes.most_common(1)[0][0]
    if any(re.fullmatch(r"[-+]?\d{3}", cell) for cell in numbers):
        raise ValueError(f"its numbers could have three decimals or be thousands. {_ASK_DECIMAL}")
    return "." if "." in marked[0] else ","
