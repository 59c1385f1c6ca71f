"""Which columns tell time or count rows, and what they say of the rate and of gaps."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pipeline_engine.notes import warn
from pipeline_engine.readers.rates import simplest_rate
from pipeline_engine.readers.text import words
from pipeline_engine.readers.text.cells import Kind
from pipeline_engine.readers.text.grid import Floats, Grid, NoGridError, fit_grid
from pipeline_engine.readers.text.header import Column

_SCALES = (1.0, 1e-3, 1e-6, 1e-9)
_UNIX_TIMES_S = (6e8, 4e9)
_SLOWEST_PLAIN_STEP_S = 0.05
"""Up to this step, a time without a unit is in seconds. Above it, milliseconds are as likely."""
_AGREEMENT = 0.01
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
    timed = kind == Kind.CLOCK or _stated_scale(column) is not None
    return kind != Kind.TEXT and (timed or named or (at < 2 and not signal))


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
    faults = []
    for at, values in candidates.items():
        column, clock = columns[at], kinds[at] == Kind.CLOCK
        scale = 1.0 if clock else _stated_scale(column)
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
                if sure if named else leading and not column.name and _mostly_steady(values):
                    found.add(at)
                    faults.append(f"the time in column {at + 1} {fault}")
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
    counts = _unwrapped_counter(values) if scale is None else None
    grid = fit_grid(values if counts is None else counts)
    if scale is None and not _is_counter_name(column):
        scale = _likely_scale(values[0], grid.step, known_fs, counts is not None)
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


def _stated_scale(column: Column) -> float | None:
    """The seconds in one unit: `t [ms]`, `time_ms` or just `ms`."""
    ending = words.words_of(column.name)[-1:] or [""]
    return words.SECONDS.get(column.unit.lower() or ending[0])


def _likely_scale(first: float, step: float, fs: float | None, counts: bool) -> float | None:
    """For a time without a unit; None where only `fs` can tell."""
    for scale in _SCALES:
        if _UNIX_TIMES_S[0] < first * scale < _UNIX_TIMES_S[1] and step * scale < 0.5:
            return scale
    for scale in _SCALES if fs and not counts else ():
        if math.isclose(step * scale, 1 / (fs or 1), rel_tol=_AGREEMENT):
            return scale
    return 1.0 if step <= _SLOWEST_PLAIN_STEP_S else None


def _unwrapped_counter(values: Floats) -> Floats | None:
    """A column that mostly goes up by one, counted on where it starts again."""
    steps = np.diff(values)
    if not len(steps) or not np.isfinite(steps).all() or np.mean(steps == 1) < 0.8:
        return None
    if steps.min() < 0:
        turn = values.max() - values.min() + 1
        if np.log2(turn) % 1 and np.log10(turn) % 1:
            return None
        steps[steps < 0] += turn
    return np.concatenate([[0], steps.cumsum()]) if steps.min() > 0 else None


def _mostly_steady(values: Floats) -> bool:
    steps = np.diff(values)
    usual = np.median(steps[np.isfinite(steps)]) if np.isfinite(steps).any() else 0
    return bool(usual > 0 and np.mean(abs(steps - usual) <= usual / 2) > 0.95)
