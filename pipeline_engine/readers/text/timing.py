"""Which columns tell time or count rows, and what they say of the rate and of gaps."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pipeline_engine.core.notes import warn
from pipeline_engine.readers.rates import simplest_rate
from pipeline_engine.readers.text import words
from pipeline_engine.readers.text.cells import Kind
from pipeline_engine.readers.text.grid import Floats, Grid, NoGridError, fit_grid
from pipeline_engine.readers.text.header import UNKNOWN_UNIT, Column
from pipeline_engine.readers.text.time_units import (
    check_not_a_clock,
    is_absurd,
    likely_scale,
    stated_scale,
)

_FEWEST_ROWS = 8


class Timing(NamedTuple):
    columns: frozenset[int] = frozenset()
    """Those that are no channels."""
    grid: Grid | None = None
    fs: float | None = None


class _Reading(NamedTuple):
    """A column, taken as a time."""

    column: int
    grid: Grid
    scale: float | None
    """The seconds in one of its units, if that is known."""
    counts: bool

    def inexactness(self) -> tuple[bool, bool, float]:
        return self.scale is None, not self.grid.rounded, self.grid.tolerance


def may_tell_time(at: int, column: Column, kind: Kind) -> bool:
    """Whether a column is worth keeping at full precision."""
    named = words.says(words.TIME, column.name) or _is_counter_name(column)
    signal = column.unit in words.VOLTS.values() or words.says(words.SIGNAL, column.name)
    timed = kind == Kind.CLOCK or stated_scale(column) is not None
    timed |= column.name.lower() in words.CLOCK_PARTS
    return kind != Kind.TEXT and (timed or named or (at < 2 and not signal))


def is_time(column: Column, kind: Kind) -> bool:
    """By its name or its form alone."""
    return kind == Kind.CLOCK or _is_time_name(column)


def find_timing(
    candidates: Mapping[int, Floats],
    columns: Sequence[Column],
    kinds: Sequence[Kind],
    known_fs: float | None,
    told: int | None,
) -> Timing:
    """Every time and counter is left out of the channels; the most exact one sets the grid."""
    found: set[int] = set()
    readings: list[_Reading] = []
    faults, doubts = [], []
    for at, values in candidates.items():
        column, clock = columns[at], kinds[at] == Kind.CLOCK
        scale = 1.0 if clock and column.unit != UNKNOWN_UNIT else stated_scale(column)
        # Beside a time, T is a temperature.
        named = (
            clock or at == told or (_is_time_name(column) and not (found and column.name == "T"))
        )
        leading = found >= set(range(at)) and at + 1 < len(columns)
        if len(values) < 2:
            found.update([at] if named else [])
        elif named or leading or scale or _is_counter_name(column):
            try:
                reading = _reading(at, values, column, scale, known_fs)
            except NoGridError as fault:
                # `QT time` goes up and down, and is a channel.
                sure = clock or at in (0, told) or np.mean(np.diff(values) < 0) < 0.1
                likely = leading and (scale or not column.name) and _mostly_steady(values)
                if sure if named else likely:
                    found.add(at)
                    faults.append(f"the time in column {at + 1} {fault}")
                elif _is_counter_name(column) and np.mean(np.diff(values) == 1) > 0.8:
                    found.add(at)
                    doubts.append(f"the counter in column {at + 1} does not count evenly")
                continue
            if named or _passes_for_time(reading, values, column):
                found.add(at)
                readings.append(reading)
    best = min(readings, key=_Reading.inexactness, default=None)
    if faults and not (best and (best.scale or known_fs)):
        raise ValueError(
            f"{faults[0]}. Correct it, or set `input.time_column: none` and give `fs` to take the "
            "rows as they come."
        )
    if best is None:
        if doubts:
            warn(f"{doubts[0]}, so samples may be missing. The rows are read as they come.")
        return Timing(frozenset(found))
    grid = best.grid
    if not grid.rounded:
        warn(
            f"its times stray up to {grid.stray / grid.step:.2g} samples from a steady rate. "
            "The rows are read as evenly spaced."
        )
    fs = simplest_rate(1 / (grid.step * best.scale), grid.tolerance) if best.scale else None
    return Timing(frozenset(found), grid, fs)


def _reading(
    at: int, values: Floats, column: Column, scale: float | None, known_fs: float | None
) -> _Reading:
    check_not_a_clock(values)
    if scale and is_absurd(values[0], scale):
        scale = None
    counts = _unwrapped_counter(values) if scale is None else None
    grid = fit_grid(values if counts is None else counts)
    if scale is None and not _is_counter_name(column):
        scale = likely_scale(column, values[0], grid.step, known_fs, counts is not None)
    return _Reading(at, grid, scale, counts is not None)


def _passes_for_time(reading: _Reading, values: Floats, column: Column) -> bool:
    """By its values alone. A marker or a level may also happen never to fall."""
    rises = np.count_nonzero(np.diff(values)) >= max(len(values) // 20, 2)
    telling = reading.scale or _is_counter_name(column) or len(values) >= _FEWEST_ROWS
    if not (reading.grid.rounded and rises and telling):
        return False
    if not (reading.scale or reading.counts or _is_counter_name(column)):
        warn(
            f"column {reading.column + 1} rises steadily, so it is taken for the time. If it is "
            "a channel, set `input.time_column: none`."
        )
    return True


def _is_time_name(column: Column) -> bool:
    return words.says(words.TIME, column.name) and column.unit not in words.VOLTS.values()


def _is_counter_name(column: Column) -> bool:
    return (
        bool(column.name) and words.says(words.COUNTER, column.name) and not _is_time_name(column)
    )


def _unwrapped_counter(values: Floats) -> Floats | None:
    """A column that mostly goes up by one, counted on where it starts again."""
    steps = np.diff(values)
    if not len(steps) or not np.isfinite(steps).all() or np.mean(steps == 1) < 0.8:
        return None
    if steps.min() < 0:
        turn = values.max() - values.min() + 1
        often = turn > 30 and np.count_nonzero(steps == 1 - turn) > 1
        if np.log2(turn) % 1 and np.log10(turn) % 1 and not often:
            return None
        steps[steps < 0] += turn
    return np.concatenate([[0], steps.cumsum()]) if steps.min() > 0 else None


def _mostly_steady(values: Floats) -> bool:
    steps = np.diff(values)
    usual = np.median(steps[np.isfinite(steps)]) if np.isfinite(steps).any() else 0
    return bool(usual > 0 and np.mean(abs(steps - usual) <= usual / 2) > 0.95)
