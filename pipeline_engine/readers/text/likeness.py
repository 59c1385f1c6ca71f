"""What a column's numbers look like. A table is a recording only if some look like a signal."""

import re
from collections.abc import Sequence
from enum import Enum

import numpy as np

from pipeline_engine.readers.text import words
from pipeline_engine.readers.text.cells import ENCLOSED, Kind, listed_numbers
from pipeline_engine.readers.text.grid import Floats
from pipeline_engine.readers.text.header import Column
from pipeline_engine.readers.text.time_units import stated_scale
from pipeline_engine.readers.text.timing import is_time

ENOUGH_ROWS = 100
"""Fewer do not show what is usual."""
_MOST_CATEGORIES = 8
_MOST_JUDGED = 20_000


class Look(Enum):
    WAVE = "each value lies near the one before"
    TICKS = "it rises steadily, and perhaps starts again: a clock or a counter"
    CONSTANT = "one value throughout"
    CATEGORY = "a few whole numbers, in no order"
    UNCLEAR = "noise, or too few values to tell"


def look_of(values: Floats) -> Look:
    values = values[:_MOST_JUDGED]
    values = values[np.isfinite(values)]
    if len(values) < 3:
        return Look.UNCLEAR
    steps = np.diff(values)
    if not steps.any():
        return Look.CONSTANT
    if len(values) >= ENOUGH_ROWS and _ticks(values, steps):
        return Look.TICKS
    distinct = len(set(values[:1000].tolist()))
    # Unrelated neighbours differ by twice the variance.
    if len(values) >= 20 and np.mean(steps**2) < values.var():
        return Look.WAVE if distinct > _MOST_CATEGORIES and steps.min() < 0 else Look.UNCLEAR
    few = distinct <= min(_MOST_CATEGORIES, len(values) / 4)
    return Look.CATEGORY if few and (values % 1 == 0).all() else Look.UNCLEAR


def _ticks(values: Floats, steps: Floats) -> bool:
    rises = steps[steps > 0]
    if len(rises) < 20:
        return len(rises) > 0 and steps.min() >= 0 and values[0] > 5e8  # Whole Unix seconds.
    usual = np.median(rises)
    falls = steps < -0.9 * np.ptp(values)  # From its end to its start.
    even = np.mean(abs(rises - usual) <= 0.6 * usual) > 0.95
    waits = np.diff(np.flatnonzero(steps))
    even = (even and np.mean(abs(waits - np.median(waits)) <= 1) > 0.95) or values[0] > 5e8
    return bool(even and falls.mean() < 0.07 and (falls | (steps >= 0)).all())


def is_named_signal(column: Column) -> bool:
    if column.unit in words.VOLTS.values():
        return True
    return words.says(words.SIGNAL, column.name) and not words.says(words.ABOUT, column.name)


def check_no_lists(line: str, cells: list[str]) -> None:
    """Refuse a row that has its samples in one cell: the other cells would pass for the signal."""
    enclosed = [cell.strip('"') for cell in ENCLOSED.findall(line) if cell != line.strip()]
    if any(map(listed_numbers, enclosed + (cells if len(cells) > 1 else []))):
        raise ValueError(
            "its samples stand as a list in one cell of each row. If each row is a recording, "
            "set `input.rows: true`; else save it with a row for each sample."
        )


def check_is_recording(
    rows: list[list[str]], sample: Floats, columns: Sequence[Column], kinds: Sequence[Kind]
) -> None:
    """Refuse a table of records. `rows` are its first cells, and `sample` its first numbers."""
    texts = [at for at, kind in enumerate(kinds) if kind == Kind.TEXT]
    numbers = [at for at, kind in enumerate(kinds) if kind == Kind.NUMBER]
    named = sample[:, [at for at in numbers if is_named_signal(columns[at])]]
    # A table may flag each lead with 0 or 1.
    flags = len(sample) >= 20 and named.shape[1] > 1 and set(named[:1000].flat) == {0, 1}
    if named.shape[1] and not flags:
        return
    if not texts and (len(numbers) < 2 or not any(column.name for column in columns)):
        return
    by_column = {at: look_of(sample[:, at]) for at in numbers}
    looks = set(by_column.values())
    # Whole numbers that rise may just as well be ids.
    timed = len(sample) >= 20 and (
        any(map(is_time, columns, kinds))
        or any(
            look == Look.TICKS and (stated_scale(columns[at]) or (sample[:, at] % 1 > 0).any())
            for at, look in by_column.items()
        )
    )
    if looks <= {Look.CONSTANT, Look.TICKS} and len(sample) >= _MOST_JUDGED:  # It may begin later.
        return
    # Rows that each have a name of their own are records, even where they are sorted by a number.
    named_rows = len(rows) > 2 and any(_are_ids(rows, at) for at in texts)
    if texts and looks <= {Look.CONSTANT, Look.TICKS}:  # All that changes is in the text.
        timed = False
    if (timed and not named_rows) or (Look.WAVE in looks and not (named_rows and len(texts) > 1)):
        return
    if texts or Look.CATEGORY in looks:
        raise ValueError(
            "it looks like a table of labels or measures: no column runs like a signal, or has "
            "the name of one. List it under `input.exclude`, or name its `input.channels`."
        )


def _are_ids(rows: list[list[str]], at: int) -> bool:
    cells = {row[at] for row in rows if len(row) > at and re.match(r"[^\W\d]", row[at])}
    return len(cells) == len(rows)
