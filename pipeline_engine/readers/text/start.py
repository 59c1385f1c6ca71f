"""Where the samples start: below rows of numbers that are none, and with marks that are gaps."""

import re

import numpy as np

from pipeline_engine.core.notes import warn
from pipeline_engine.readers.text.cells import Kind, is_comment, is_mark, kind_of, number, split
from pipeline_engine.readers.text.header import Column
from pipeline_engine.readers.text.layout import HEAD_LINES, Layout

_SAMPLE_ROWS = 100
_OF_A_ROW = re.compile(r"[\d,;\t]")
_UNIX_TIME = re.compile(r"1\d{9}(\d{3})*([.,]\d+)?|1\.\d+[eE]\+?0?(9|12)")


def head_of(first: str) -> tuple[list[str], list[int], frozenset[str]]:
    """The first lines but the marks of a loose electrode, where they stand, and those marks.

    Besides the usual ones, a text without digits that stands in line after line is such a mark.
    """
    lines = first.split("\n", HEAD_LINES)[:-1]
    texts = ["" if _OF_A_ROW.search(line) else line.strip() for line in lines]
    repeated = {a for a, b, c in zip(texts, texts[1:], texts[2:], strict=False) if a == b == c}
    marks = {t for t in repeated if kind_of(t) == Kind.TEXT and not is_comment(t) and len(t) < 40}
    marks.update(filter(is_mark, set(texts)))
    if not marks:
        return lines, list(range(len(lines))), frozenset()
    lines = first.split("\n")[:-1]
    places = [at for at, line in enumerate(lines) if line.strip() not in marks][:HEAD_LINES]
    return [lines[at] for at in places], places, frozenset(marks)


def _is_placeholder(head: list[str], layout: Layout) -> bool:
    """A first row of zeros, also for the date or the clock, is from before the first sample."""
    first, second = (split(line, layout.separator) for line in [*head[layout.start :], "", ""][:2])
    pairs = [pair for pair in zip(first, second, strict=False) if kind_of(pair[0]) != Kind.CLOCK]
    if len(pairs) < 2 or not all(re.fullmatch(r"0([.,]0+)?", cell) for cell, _ in pairs):
        return False
    if not any(kind_of(below) == Kind.CLOCK or _UNIX_TIME.fullmatch(below) for _, below in pairs):
        return False
    warn(f"line {layout.start + 1} has only zeros, also for its time, so it is not read.")
    return True


def first_row(head: list[str], layout: Layout, columns: list[Column]) -> int:
    """How many lines of the head stand above the first sample."""
    start = layout.start
    if _is_placeholder(head, layout):
        return start + 1
    if not any(column.name for column in columns):
        return start + _numbers_columns(head, layout)
    if any(line.strip().endswith("msec/sample") for line in head[:start]):
        counts = split(head[start], layout.separator)  # AcqKnowledge gives each channel's length.
        return start + all(
            cell.isdecimal() and float(cell) >= len(head) - start - 1
            for cell in filter(None, counts)
        )
    # Below a header, a row of empty cells is a sample that every channel misses.
    while head[start - 1].strip(" ") and not any(split(head[start - 1], layout.separator)):
        start -= 1
    return start


def _numbers_columns(head: list[str], layout: Layout) -> bool:
    """Whether the first row is pandas' `0,1,2`, and no row of samples."""
    first, *rows = (split(line, layout.separator) for line in head[layout.start :][:_SAMPLE_ROWS])
    names = first[1:] if not first[0] else first
    if names != [str(at) for at in range(len(names))]:
        return False
    cells = [cell for row in rows for cell in row[-len(names) :] if cell]
    decimals = bool(cells) and all(re.search(r"[.,e]", cell) for cell in cells)
    # A lone 0 is a sample, unless the file would have written that as 0.0.
    if not first[0] or (decimals and (len(names) > 1 or any(c[-1] == "0" for c in cells))):
        return True
    if len(rows) < _SAMPLE_ROWS - 1 or [row[:1] for row in rows[:2]] == [["1"], ["2"]]:
        return False
    if len(names) == 1 and not _is_far_from_zero(head[layout.start + 1 :]):
        return False
    warn(f"line {layout.start + 1} only numbers the columns, so it is not read as samples.")
    return True


def _is_far_from_zero(lines: list[str]) -> bool:
    """Whether this signal could hardly have been at 0 a sample earlier."""
    numbers = [number(line.strip(), "," if "," in line else ".") for line in lines]
    values = np.array([value for value in numbers if value is not None and np.isfinite(value)])
    if len(values) < 3:
        return False
    steps, jump = abs(np.diff(values)), abs(values[0])
    never = (values.min() > 0 or values.max() < 0) and jump > 5 * np.median(steps)
    return bool(never or jump > 3 * max(steps[:10].max(), np.quantile(steps, 0.9)))
