"""From a text file's bytes to its layout, its columns and its samples."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from pipeline_engine.core.notes import listening, warn
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.text import BARD, LABCHART, TextReader
from pipeline_engine.readers.text.assembly import assemble
from pipeline_engine.readers.text.cells import Kind, is_mark, kind_of, number, split
from pipeline_engine.readers.text.doubts import check_a_column_for_each_channel
from pipeline_engine.readers.text.grid import Floats
from pipeline_engine.readers.text.header import UNKNOWN_UNIT, Column, find_columns
from pipeline_engine.readers.text.laboratory import read_bard, read_labchart
from pipeline_engine.readers.text.layout import HEAD_LINES, Layout, find_layout
from pipeline_engine.readers.text.likeness import (
    ENOUGH_ROWS,
    Look,
    check_is_recording,
    check_no_lists,
    is_named_signal,
    look_of,
)
from pipeline_engine.readers.text.opening import blocks_of, open_text
from pipeline_engine.readers.text.preamble import Preamble, device_preamble, stated
from pipeline_engine.readers.text.table import TableParser
from pipeline_engine.readers.text.timing import is_time

_BLOCK = 1 << 20
_LARGE_BYTES = 1 << 24
_SAMPLE_ROWS = 100
_MOST_USUAL_CHANNELS = 64
_UNIX_TIME = r"1\d{9}(\d{3})*([.,]\d+)?|1\.\d+[eE]\+?0?(9|12)"


class _Table(NamedTuple):
    """What the first block shows."""

    parser: TableParser
    columns: list[Column]
    preamble: Preamble
    sample: Floats


def text_blocks(path: str) -> Iterator[str]:
    with open_text(path) as file:
        yield from blocks_of(file, path, _BLOCK)


def read_text(path: str, options: TextReader) -> Contents:
    """The columns that hold a signal, with NaN where time jumps."""
    large = os.path.getsize(path) > _LARGE_BYTES
    blocks = options.blocks(path)
    first = next(blocks)
    with np.errstate(over="ignore", invalid="ignore"):
        if BARD.match(first):
            return read_bard(chain([first], blocks), large)
        if LABCHART.match(first):
            return read_labchart(chain([first], blocks), options.decimal, large)
        parser, columns, preamble, sample = _table(first, options, large)
        return assemble(sample, map(parser.parse, blocks), parser, columns, preamble, options)


def shows_signal(start: str, options: TextReader) -> bool:
    """Whether a text starts as a recording does, and not merely as nothing else."""
    if BARD.match(start) or LABCHART.match(start):
        return True
    if options.has_members:
        return any(len(re.findall(r"\d[,;\s]", line)) > 15 for line in start.split("\n", 50)[:50])
    try:
        with listening(), np.errstate(over="ignore", invalid="ignore"):
            lenient = options.model_copy(update={"channels": None, "time_column": None})
            parser, columns, preamble, sample = _table(start, lenient, False, few_rows=True)
            looks = [look_of(values) for values in sample.T]
    except ValueError:
        return False
    numbers = [c for c, kind in zip(columns, parser.kinds, strict=True) if kind == Kind.NUMBER]
    plain = Kind.TEXT not in parser.kinds and not any(column.name for column in columns)
    timed = any(map(is_time, columns, parser.kinds))
    return bool(
        preamble.fs
        or Look.WAVE in looks
        or (any(map(is_named_signal, numbers)) and (timed or Kind.TEXT not in parser.kinds))
        or (plain and sample.size >= ENOUGH_ROWS and not {Look.CATEGORY, Look.TICKS} >= set(looks))
    )


def _table(first: str, options: TextReader, large: bool, few_rows: bool = False) -> _Table:
    head, places, marks = _head(first)
    device = device_preamble(head)
    decimal = options.decimal or (device.decimal if device else None)
    layout = (device and device.layout) or find_layout(head, decimal)
    rows = []
    if device:
        columns = _device_columns(device.columns, layout)
    else:
        columns = find_columns(head[: layout.start], layout)
        layout = replace(layout, start=_first_row(head, layout, columns))
        layout = replace(layout, start=layout.start + _is_placeholder(head, layout))
        rows = [split(line, layout.separator) for line in head[layout.start :][:_SAMPLE_ROWS]]
        if options.channels is None:
            for line, cells in zip(head[layout.start :][:3], rows, strict=False):
                check_no_lists(line, cells)
        check_a_column_for_each_channel(rows, columns, layout.kinds)
        columns = _with_doubtful_clocks(rows, columns)
        named = any(column.name for column in columns)
        if len(columns) > _MOST_USUAL_CHANNELS and not named and options.rows is None:
            warn(
                f"it has {len(columns):,} columns and no header, and is read as one recording. If "
                "each row is a recording or a beat, set `input.rows: true`; if not, `rows: false`."
            )
    preamble = device or stated(head[: layout.start])
    start = places[layout.start - 1] + 1 if layout.start else 0
    parser = TableParser(replace(layout, start=start), decimal, large, marks)
    body = first.split("\n", start)[-1]
    # Whether it is a recording does not hang on a fault further down, which reading reports.
    sample = parser.parse("\n".join(body.split("\n")[:-1][:200]) + "\n" if few_rows else body)
    across = options.time_axis == "last" or len(columns) > max(len(sample), _MOST_USUAL_CHANNELS)
    if not (device or across) and options.channels is None:
        check_is_recording([row for row in rows if any(row)], sample, columns, parser.kinds)
    return _Table(parser, columns, preamble, sample)


def _head(first: str) -> tuple[list[str], list[int], frozenset[str]]:
    """The first lines but the marks of a loose electrode, where they stand, and those marks.

    Besides the usual ones, a few words that stand in line after line are such a mark.
    """
    lines = first.split("\n", HEAD_LINES)[:-1]
    words = [line.strip() for line in lines if not re.search(r"[\d,;\t]", line)]
    repeated = {a for a, b, c in zip(words, words[1:], words[2:], strict=False) if a == b == c}
    marks = {line for line in repeated if kind_of(line) == Kind.TEXT and line[0] not in "#%/-=_*"}
    marks = {mark for mark in marks if f"{mark}\n" * 3 in "\n".join(map(str.strip, [*lines, ""]))}
    marks |= set(filter(is_mark, words))
    if not marks:
        return lines, list(range(len(lines))), frozenset()
    lines = first.split("\n")[:-1]
    places = [at for at, line in enumerate(lines) if line.strip() not in marks][:HEAD_LINES]
    return [lines[at] for at in places], places, frozenset(marks)


def _is_placeholder(head: list[str], layout: Layout) -> bool:
    """A first row of zeros, also for the date or the clock, is from before the first sample."""
    first, second, *_ = (
        *(split(line, layout.separator) for line in head[layout.start :][:2]),
        [],
        [],
    )
    if len(first) < 2 or not all(re.fullmatch(r"0([.,]0+)?", cell) for cell in first):
        return False
    if not any(kind_of(c) == Kind.CLOCK or re.fullmatch(_UNIX_TIME, c) for c in second):
        return False
    warn(
        f"line {layout.start + 1} has only zeros, also for its time, so it is not read as samples."
    )
    return True


def _with_doubtful_clocks(rows: list[list[str]], columns: list[Column]) -> list[Column]:
    return [
        column._replace(unit=UNKNOWN_UNIT)
        if not column.unit and all(re.fullmatch(r"\d\d?:\d\d", cell) for cell in cells)
        else column
        for column, cells in zip(columns, zip_longest(*rows, fillvalue=""), strict=False)
    ] + columns[max(map(len, rows), default=0) :]


def _device_columns(columns: list[Column], layout: Layout) -> list[Column]:
    extra = layout.kinds[len(columns) :]
    if len(layout.kinds) < len(columns) or any(kind != Kind.EMPTY for kind in extra):
        raise ValueError(
            f"its rows have {len(layout.kinds)} cells, but this device's export has "
            f"{len(columns)}. Use the file as it was exported, not as a spreadsheet saved it."
        )
    return columns + [Column()] * len(extra)


def _first_row(head: list[str], layout: Layout, columns: list[Column]) -> int:
    start = layout.start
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
    never = values.min() > 0 or values.max() < 0
    return bool(jump > 2 * steps.max() or (never and jump > 5 * np.median(steps)))
