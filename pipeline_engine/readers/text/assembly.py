"""From a table's columns to channels on a steady grid."""

import math
from collections.abc import Iterable
from itertools import chain

import numpy as np

from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Signal, channel_position
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.limits import check_gaps
from pipeline_engine.readers.text import TextReader, words
from pipeline_engine.readers.text.cells import Kind
from pipeline_engine.readers.text.doubts import (
    blank_placeholders,
    check_one_rate,
    warn_of_strays,
    without_strays,
    written_twice,
)
from pipeline_engine.readers.text.grid import Floats, Grid
from pipeline_engine.readers.text.header import Column
from pipeline_engine.readers.text.preamble import Preamble
from pipeline_engine.readers.text.table import TableParser
from pipeline_engine.readers.text.time_units import join_clock_parts
from pipeline_engine.readers.text.timing import Timing, find_timing, is_time, may_tell_time
from pipeline_engine.util.errors import counted, listing

_WIDEST_TABLE = 256
"""A table without names that has more columns than this, and than rows, has time across."""
_CLOCK_DRIFT = 1e-3
"""How far, relatively, a device's clock may lie from its nominal rate."""


def assemble(
    sample: Floats,
    blocks: Iterable[Floats],
    parser: TableParser,
    columns: list[Column],
    preamble: Preamble,
    options: TextReader,
) -> Contents:
    """`parser` gave the first block, `sample`. It knows what the columns hold after the others."""
    unnamed = not any(column.name for column in columns)
    wide = unnamed and len(columns) > _WIDEST_TABLE
    told = _told_column(columns, options)
    exact = _time_candidates(columns, parser.kinds, preamble, options, told)
    table, times = _gather(chain([sample], blocks), exact)
    parser.finish()
    if options.time_axis == "last" or (
        wide and not options.time_axis and len(table) < len(columns)
    ):
        return _across(table, parser.kinds, preamble)
    parts = join_clock_parts(times, columns) if told is None else set()
    check_one_rate(times, columns)
    clocks = [at for at in times if is_time(columns[at], parser.kinds[at])]
    if len(copies := written_twice(table, times, clocks)):
        table = np.delete(table, copies, axis=0)
        times = {at: np.delete(values, copies) for at, values in times.items()}
    empty = np.isnan(table).all(axis=1)
    if empty.any():  # Where other rows have a time, these are only empty lines.
        times = {at: values[~empty] for at, values in times.items()}
    timing = find_timing(times, columns, parser.kinds, preamble.fs or options.fs, told)
    if not timing.grid:
        table = _untimed(table, parser)
        if options.time_column is None:
            _warn_of_unread_times(columns, parser.kinds)
    elif empty.any():
        table = table[~empty]
    others = timing.columns | preamble.not_signals | parts
    kept = _signal_columns(columns, parser.kinds, others, options)
    if options.channels is None and not preamble.columns:
        kept = without_strays(kept, sample, table, columns, options.time_column == "none")
    if timing.grid and not (timing.fs or preamble.fs or options.fs):
        raise ValueError(
            f"it states no sampling rate, and its time, in steps of {timing.grid.step:.4g}, no "
            "unit. Give the rate, in Hz, as `fs` under `input`."
        )
    signal = placed(table, kept, timing.grid)
    names = [columns[at].name for at in kept]
    blank_placeholders(signal, names)
    if options.channels is None:
        warn_of_strays(signal, names, timed=bool(timing.grid) or options.time_column == "none")
    tolerance = max(timing.grid.tolerance, _CLOCK_DRIFT) if timing.fs and timing.grid else 1e-6
    return Contents.of(
        signal,
        _rate(timing, preamble.fs, tolerance),
        names,
        [columns[at].unit or preamble.unit for at in kept],
        rate_tolerance=tolerance,
    )


def _across(table: Signal, kinds: list[Kind], preamble: Preamble) -> Contents:
    """Each row is a channel, perhaps with a label in front."""
    signal = table[:, [kind == Kind.NUMBER for kind in kinds]]
    if texts := kinds[1:].count(Kind.TEXT):
        warn(f"text in {counted(texts, 'column')} is left out. Check that no sample is among it.")
    warn_of_strays(signal, [""] * len(signal), timed=False)
    return Contents.of(signal, preamble.fs, units=[preamble.unit] * len(signal))


def _warn_of_unread_times(columns: list[Column], kinds: list[Kind]) -> None:
    for at, (column, kind) in enumerate(zip(columns, kinds, strict=True)):
        if kind == Kind.TEXT and is_time(column, kind):
            warn(f"the time in column {at + 1} has an unknown form, so gaps in it are not found.")


def _told_column(columns: list[Column], options: TextReader) -> int | None:
    if options.time_column in (None, "none"):
        return None
    try:
        return channel_position([column.name for column in columns], options.time_column or 0)
    except ValueError as error:
        raise ValueError(f"for `input.time_column`, {error}") from None


def _time_candidates(
    columns: list[Column],
    kinds: list[Kind],
    preamble: Preamble,
    options: TextReader,
    told: int | None,
) -> list[int]:
    if options.time_column is not None:
        return [] if told is None else [told]
    if preamble.columns:
        return [0] if 0 in preamble.not_signals else []
    wanted = {channel.casefold() for channel in options.channels or () if isinstance(channel, str)}
    return [
        at
        for at, column in enumerate(columns)
        if (column.name or at < 2 or kinds[at] == Kind.CLOCK)
        and column.name.casefold() not in wanted
        and may_tell_time(at, column, kinds[at])
    ]


def _gather(blocks: Iterable[Floats], exact: list[int]) -> tuple[Signal, dict[int, Floats]]:
    """All as float32 `[rows, columns]`, and the columns that may be times as float64."""
    pieces, times = [], []
    for block in blocks:
        pieces.append(block.astype(np.float32))
        times.append(block[:, exact])
    return np.concatenate(pieces), dict(zip(exact, np.concatenate(times).T, strict=True))


def _untimed(table: Signal, parser: TableParser) -> Signal:
    """With no time to go by, nothing tells an empty row from a missing sample."""
    rows = f"it has {counted(parser.empty_rows, 'empty row')} amid the samples"
    if parser.empty_rows and len(parser.kinds) > 1:
        warn(f"{rows}, read as missing. Remove any that only make room.")
    elif 0 < parser.empty_rows < 0.9 * len(table) - 1:  # More are the line ends of two systems.
        warn(f"{rows}, left out. Write `nan` where a sample is missing.")
    return table[: len(table) - parser.bare_rows_at_end]


def _signal_columns(
    columns: list[Column], kinds: list[Kind], others: frozenset[int], options: TextReader
) -> list[int]:
    kept, left_out = [], []
    for at, ((name, _), kind) in enumerate(zip(columns, kinds, strict=True)):
        if at in others or kind == Kind.CLOCK or (kind == Kind.EMPTY and not name):
            continue
        if options.time_column == "none" and words.says(words.TIME, name) and at == 0:
            continue
        personal = words.says(words.PERSONAL, name) and not words.says(words.SIGNAL, name)
        if kind != Kind.TEXT and not personal:
            kept.append(at)
        elif not words.says(words.TIME, name):
            left_out.append(name or f"number {at + 1}")
    if left_out and not kept:
        raise ValueError(
            f"it holds no signal: the cells of {listing(left_out)} are text or personal data. "
            "Write numbers plainly, as `-1.5`, or list it under `input.exclude`."
        )
    if left_out and options.channels is None:
        warn(f"these columns hold text or personal data, and are not read: {listing(left_out)}.")
    return kept


def placed(table: Signal, kept: list[int], grid: Grid | None) -> Signal:
    """These columns as channels, with NaN where the grid has gaps."""
    firsts = grid.firsts.tolist() if grid else [0]
    missing = grid.missing if grid else np.zeros(1)
    if len(missing) > 1:
        jumps = np.diff(missing)
        jump = f"by {jumps.max():.6g} samples in row {firsts[jumps.argmax() + 1] + 1:,}"
        if firsts[-1] == len(table) - 1:
            warn("its last row stands alone after a jump in time. If it is a total, remove it.")
        check_gaps(max(len(kept), 1) * (len(table) + missing[-1]), len(kept) * len(table), jump)
    signal = np.full((len(kept), len(table) + int(missing[-1])), np.nan, np.float32)
    for first, stop, shift in zip(
        firsts, [*firsts[1:], len(table)], map(int, missing), strict=True
    ):
        for row, at in zip(signal, kept, strict=True):
            row[first + shift : stop + shift] = table[first:stop, at]
    return signal


def _rate(timing: Timing, stated: float | None, tolerance: float) -> float | None:
    if stated and timing.fs and not math.isclose(stated, timing.fs, rel_tol=max(tolerance, 0.01)):
        raise ValueError(
            f"it states a rate of {stated:.6g} Hz, but its times show {timing.fs:.6g} Hz. Correct "
            "one, or set `input.time_column: none` to go by the stated rate."
        )
    return stated or timing.fs
