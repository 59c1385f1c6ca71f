"""Tables that parse without a fault, and yet are not one row a sample and one column a channel."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Signal
from pipeline_engine.readers.text import words
from pipeline_engine.readers.text.cells import Kind
from pipeline_engine.readers.text.grid import Floats
from pipeline_engine.readers.text.header import Column
from pipeline_engine.readers.text.likeness import ENOUGH_ROWS, Look, is_named_signal, look_of
from pipeline_engine.readers.text.time_units import stated_scale
from pipeline_engine.util.errors import counted, listing

_PLACEHOLDERS = np.array([999, 9999, 99999, 999999, 32767, 32768, 65535, 2**23, 2**31, 2**32], "f4")


def check_a_column_for_each_channel(
    rows: list[list[str]], columns: Sequence[Column], kinds: Sequence[Kind]
) -> None:
    """Refuse a table in which the channels take turns, with a column that says whose turn it is."""
    by_column = zip_longest(*rows, fillvalue="")
    for at, (column, kind, cells) in enumerate(zip(columns, kinds, by_column, strict=False)):
        turn = len(set(cells))
        labels = kind == Kind.TEXT or words.says(words.CHANNEL, column.name)
        in_turns = 1 < turn <= len(cells) / 4 and cells[turn:] == cells[:-turn] and all(cells)
        if labels and in_turns and any(k == Kind.NUMBER for k in kinds[at + 1 :]):
            raise ValueError(
                f"its rows take turns among {turn} channels, which column {at + 1} names. "
                "Save it with a column for each channel."
            )


def check_one_rate(times: Mapping[int, Floats], columns: Sequence[Column]) -> None:
    """Refuse a table in which each signal has a time of its own, unless these keep pace."""
    firsts: dict[tuple[str, float | None], tuple[int, float]] = {}
    for at, values in times.items():
        column, steps = columns[at], np.diff(values[:ENOUGH_ROWS])
        scale = stated_scale(column)
        timed = scale or words.says(words.TIME, column.name)
        if timed and len(steps) > 1 and 0 < steps.max() < 3 * steps.min():
            kind = "".join(words.words_of(column.name)[:1]), scale
            other, its_step = firsts.setdefault(kind, (at, steps.mean()))
            thousands = np.log10(steps.mean() / its_step) / 3  # Units that are not stated.
            # Neighbours are two clocks for the same rows.
            if at > other + 1 and abs(thousands - np.rint(thousands)) > 0.01:
                raise ValueError(
                    f"the times in columns {other + 1} and {at + 1} show different rates. "
                    "Save signals of one rate in each file."
                )


def written_twice(
    table: Signal, times: Mapping[int, Floats], clocks: Sequence[int]
) -> NDArray[np.intp]:
    """The rows that copy the one before, if no other rows share their time."""
    values = np.delete(table[:100_000], list(times), axis=1) if clocks else table[:0]
    for at in clocks:
        same = times[at][1:] == times[at][:-1]
        rows = np.flatnonzero(same) + 1
        if not 0 < len(rows) < 0.9 * len(same):
            continue
        # Coarse times beside a signal that seldom changes would look the same.
        changes = (abs(np.diff(values, axis=0))[~same[: len(values) - 1]] > 0).sum(axis=1) > 0
        lively = 2 * changes.sum() > len(changes)
        if lively and np.array_equal(table[rows], table[rows - 1], equal_nan=True):
            warn(f"it has {counted(len(rows), 'row')} written twice. The copies are left out.")
            return rows
    return np.empty(0, np.intp)


def warn_of_strays(signal: Signal, names: Sequence[str], timed: bool) -> None:
    """Of numbers that came into the channels, but hardly are samples."""
    if signal.shape[1] < ENOUGH_ROWS or not len(signal):
        return
    labels = np.array([name or f"ch{row}" for row, name in enumerate(names)])
    known = np.array([np.count_nonzero(~np.isnan(row)) for row in signal])
    if (sparse := known < known.max() / 100).any():
        warn(f"{listing(labels[sparse])}: nearly all cells are empty. Choose `input.channels`.")
    if timed:
        return
    rest = signal[:, 2:]
    low, high = np.fmin.reduce(rest, axis=1), np.fmax.reduce(rest, axis=1)
    if (abs(signal[:, 0] - (low + high) / 2) > 10 * (high - low)).all() and (high > low).all():
        warn("its first row lies far from all others. If it is a count or a time, remove it.")


def without_strays(
    kept: list[int], sample: Floats, table: Signal, columns: Sequence[Column], only_warn: bool
) -> list[int]:
    """Leave out the clocks, counters and settings among the channels, wherever they stand."""
    strays, settings = {}, 0
    for position, at in enumerate(kept):
        measured = columns[at].unit not in ("", "ticks", "samples", "Hz", "hz")
        if is_named_signal(columns[at]) or (measured and not stated_scale(columns[at])):
            continue
        name = columns[at].name or (f"ch{position}" if at == kept[-1] else f"column {at + 1}")
        if len(kept) > 1 and look_of(sample[:, at]) == Look.TICKS:
            strays[at] = f"{name} rises steadily, as a clock or a counter does"
            for part in _coarser_parts(sample, at):
                if part in kept and not is_named_signal(columns[part]):
                    strays[part] = f"column {part + 1} has its hours or minutes"
        elif words.says(words.SETTING, name) and (table[:, at] == table[0, at]).all():
            strays[at], settings = f"{name} has one value, as a setting does", settings + 1
    found = "; ".join(list(strays.values())[:5])
    if len(strays) == len(kept) and settings and len(table) > 2:
        raise ValueError(f"it holds no signal: {found}. List it under `input.exclude`.")
    if not strays or len(strays) == len(kept):
        return kept
    if only_warn:
        warn(f"{found}. Leave out what is no signal with `input.channels`.")
        return kept
    warn(f"{found}. Such columns are left out, unless `input.channels` lists them.")
    return [at for at in kept if at not in strays]


def _coarser_parts(sample: Floats, at: int) -> range:
    """The two columns before one of seconds, if they change only when that starts again."""
    clock = sample[:, max(at - 2, 0) : at + 1]
    steps = np.diff(clock, axis=0)
    fits = at >= 2 and ((clock >= 0) & (clock <= 60)).all() and not (clock[:, :2] % 1).any()
    return range(at - 2, at) if fits and not steps[steps[:, 2] >= 0, :2].any() else range(0)


def blank_placeholders(signal: Signal, names: Sequence[str]) -> None:
    """A value such as -9999, far beyond all the others, stands for a missing sample."""
    for at, row in enumerate(signal if signal.shape[1] >= ENOUGH_ROWS else ()):
        for end in {np.fmin.reduce(row), np.fmax.reduce(row)}:
            if abs(end) in _PLACEHOLDERS and len(rest := row[(row != end) & np.isfinite(row)]):
                span = np.ptp(rest)
                varied = len(np.unique(rest[:100_000])) > 16  # Not the codes of a marker.
                if varied and abs(end - np.median(rest)) > 10 * span:
                    row[row == end] = np.nan
                    warn(
                        f"{names[at] or f'ch{at}'} has {end:.10g} far beyond all its other values. "
                        "That is taken for a placeholder, and read as missing."
                    )
