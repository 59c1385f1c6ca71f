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
from pipeline_engine.readers.text.cells import Kind, split
from pipeline_engine.readers.text.doubts import check_a_column_for_each_channel
from pipeline_engine.readers.text.grid import Floats
from pipeline_engine.readers.text.header import UNKNOWN_UNIT, Column, find_columns
from pipeline_engine.readers.text.laboratory import read_bard, read_labchart
from pipeline_engine.readers.text.layout import Layout, find_layout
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
from pipeline_engine.readers.text.start import first_row, head_of
from pipeline_engine.readers.text.table import TableParser
from pipeline_engine.readers.text.timing import is_time

_BLOCK = 1 << 20
_LARGE_BYTES = 1 << 24
_SAMPLE_ROWS = 100
_MOST_USUAL_CHANNELS = 64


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
    head, places, marks = head_of(first)
    device = device_preamble(head)
    decimal = options.decimal or (device.decimal if device else None)
    layout = (device and device.layout) or find_layout(head, decimal)
    rows = []
    if device:
        columns = _device_columns(device.columns, layout)
    else:
        columns = find_columns(head[: layout.start], layout)
        layout = replace(layout, start=first_row(head, layout, columns))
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
