"""Whether a comma marks decimals, thousands, or the next cell. Where nothing tells, ask."""

import re
from collections import Counter
from itertools import pairwise, zip_longest

from pipeline_engine.core.notes import warn
from pipeline_engine.readers.text import words
from pipeline_engine.readers.text.cells import Kind, is_comment, kind_of, number, plain, split

_ONE_NUMBER = re.compile(r"([-+]?\d+)(?:,(\d+)(?:e[-+]?\d+)?)?|,|nan", re.IGNORECASE)
_MANY = 15
_ASK = 'Set `input.decimal` to "," or ".".'


def decimal_mark(rows: list[list[str]], separator: str) -> str | None:
    """The mark that these rows use, or None if they hold only whole numbers."""
    votes: Counter[str] = Counter()
    doubtful, mixed, many = "", False, False
    for column in zip_longest(*rows, fillvalue=""):
        numbers = [plain(cell) for cell in column if kind_of(cell) == Kind.NUMBER]
        # `1,250` may have a decimal comma or a mark between thousands; `0,25` leaves no doubt.
        for cell in numbers:
            possible = [mark for mark in ".," if number(cell, mark) is not None]
            if len(possible) == 1:
                votes[possible[0]] += 1
        if marks := re.search("[.,]", "".join(numbers)):
            doubtful = marks[0]
            # Whatever writes 1.250 with its last zero would not write 3 without decimals.
            zeros = any(doubtful in cell and cell.endswith("0") for cell in numbers)
            # And of many values with three decimals at most, some would have fewer.
            rising = numbers == sorted(numbers, key=lambda cell: (len(cell), cell))  # A time.
            many |= sum(doubtful in cell for cell in numbers) >= _MANY and not rising
            whole = r"[-+]?\d{1,3}" if zeros or many else r"[-+]?\d{3}"
            mixed |= any(re.fullmatch(whole, cell) for cell in numbers)
    if votes:
        return votes.most_common(1)[0][0]
    if mixed:
        raise ValueError(f"its numbers could have three decimals, or be thousands. {_ASK}")
    if many and doubtful != ("," if separator == ";" else "."):
        warn(f"`{doubtful}` is read as the decimal mark, but could mark thousands. {_ASK}")
    return doubtful or None


def comma_is_decimal(lines: list[str], decimal: str | None) -> bool:
    """Whether rows such as `12,5` are one column."""
    rows = [plain(line.strip()) for line in lines if line.strip() and not is_comment(line)]
    found = [_ONE_NUMBER.fullmatch(row) for row in rows]
    first = next((at for at, match in enumerate(found) if match and match[1]), len(rows))
    pairs = [(match[1], match[2]) for match in found if match and match[1]]
    others = (split(row, ",") for row, match in zip(rows, found, strict=True) if not match)
    if not pairs or any(set(map(kind_of, cells)) <= {Kind.NUMBER, Kind.EMPTY} for cells in others):
        return False
    if decimal:
        return decimal == ","
    fractions = [fraction for _, fraction in pairs if fraction]
    padded = any(whole == "-0" or re.match(r"0\d", part or "") for whole, part in pairs)
    above = split(rows[first - 1], ",") if first else []
    if len(above) == 2 and all(kind_of(cell) == Kind.TEXT for cell in above):
        if not padded:
            return False
    elif padded:
        return True
    elif _are_two_columns(pairs, fractions):
        return False
    elif len(fractions) < len(pairs) or (len(above) == 1 and _names_one_signal(above[0])):
        return True
    raise ValueError(f"its rows could be two whole numbers, or one with a comma. {_ASK}")


def _are_two_columns(pairs: list[tuple[str, str]], fractions: list[str]) -> bool:
    """The first would be a counter; or as fractions, some of so many would start with a zero."""
    counts = len(pairs) > 3 and all(float(a) < float(b) for (a, _), (b, _) in pairwise(pairs))
    return counts or (len(set(fractions)) > 10 and len(fractions) >= 100)


def _names_one_signal(line: str) -> bool:
    return words.says(words.SIGNAL, line) and not re.search(r"\s[a-z]{3}", line)
