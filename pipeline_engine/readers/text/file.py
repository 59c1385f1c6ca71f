"""From a text file's bytes to its layout, its columns and its samples."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, zip_longest
from typing import TextIO

import numpy as np

from pipeline_engine.core.notes import warn
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.text import TextReader
from pipeline_engine.readers.text.assembly import assemble
from pipeline_engine.readers.text.cells import Kind, kind_of, split
from pipeline_engine.readers.text.doubts import check_a_column_for_each_channel
from pipeline_engine.readers.text.header import UNKNOWN_UNIT, Column, find_columns
from pipeline_engine.readers.text.layout import HEAD_LINES, Layout, find_layout
from pipeline_engine.readers.text.preamble import device_preamble, stated
from pipeline_engine.readers.text.table import TableParser
from pipeline_engine.util.encoding import encoding_of

MAX_LINE = 1 << 22
_BLOCK = 1 << 20
_LARGE_BYTES = 1 << 24
_SAMPLE_ROWS = 100


def read_text(path: str, options: TextReader) -> Contents:
    """The columns that hold a signal, with NaN where time jumps."""
    with _open_text(path) as file:
        blocks = _blocks(file)
        first = next(blocks, "").lstrip("\ufeff")
        if _lines_are_quoted(first):
            first, blocks = first.replace('"', ""), (block.replace('"', "") for block in blocks)
        head = first.split("\n", HEAD_LINES)[:-1]
        device = device_preamble(head)
        decimal = options.decimal or (device.decimal if device else None)
        layout = (device and device.layout) or find_layout(head, decimal)
        if device:
            columns = _device_columns(device.columns, layout)
        else:
            columns = find_columns(head[: layout.start], layout)
            layout = replace(layout, start=_first_row(head, layout, columns))
            rows = [split(line, layout.separator) for line in head[layout.start :][:_SAMPLE_ROWS]]
            check_a_column_for_each_channel(rows, columns, layout.kinds)
            columns = _with_doubtful_clocks(rows, columns)
        parser = TableParser(layout, decimal, large=os.path.getsize(path) > _LARGE_BYTES)
        tables = map(parser.parse, chain([first.split("\n", layout.start)[-1]], blocks))
        with np.errstate(over="ignore", invalid="ignore"):
            return assemble(
                tables, parser, columns, device or stated(head[: layout.start]), options
            )


def _open_text(path: str) -> TextIO:
    with open(path, "rb") as file:
        start = file.read(_BLOCK)
    if start.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise ValueError("it is a workbook or an archive, not text. Unpack it, or save it as CSV.")
    return open(path, encoding=encoding_of(start, whole=False), errors="replace")


def _blocks(file: TextIO) -> Iterator[str]:
    """Whole lines, each ending in a line feed."""
    while block := file.read(_BLOCK):
        rest = file.readline(MAX_LINE)
        if len(rest) == MAX_LINE:
            raise ValueError(
                f"a line has more than {MAX_LINE:,} characters. Save it with a row for each sample."
            )
        if block := (block + rest).rstrip("\0\x1a"):  # What some recorders fill a file up with.
            yield block.removesuffix("\n") + "\n"


def _lines_are_quoted(block: str) -> bool:
    """A spreadsheet that expects another separator takes each line for one cell, and quotes it."""
    last = block.rsplit("\n", 21)[-21:-1]
    if not all(re.fullmatch(r'"[^"]*[,;\t][^"]*"', line) for line in last):
        return False
    return any(re.match(r'"-?\d', line) and kind_of(line[1:-1]) == Kind.TEXT for line in last)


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
    if (
        len(names) == 1
        or len(rows) < _SAMPLE_ROWS - 1
        or [row[:1] for row in rows[:2]] == [["1"], ["2"]]
    ):
        return False
    warn(f"line {layout.start + 1} only numbers the columns, so it is not read as samples.")
    return True
