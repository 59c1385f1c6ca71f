"""The seconds in one unit of a time column: as its header states, or as its values show."""

import math

import numpy as np

from pipeline_engine.core.notes import warn
from pipeline_engine.readers.text import words
from pipeline_engine.readers.text.grid import Floats, NoGridError
from pipeline_engine.readers.text.header import Column

_DAY = 86400.0
_SCALES = (1.0, 1e-3, 1e-6, 1e-9)
_UNIX_TIMES_S = (5.9e8, 4e9)
"""From so early that Polar's clocks, which count from 2000 and start in 2019, are among them."""
_DAY_NUMBERS = ((3e4, 6e4), (7.2e5, 7.6e5))
"""Today's dates as Excel and MATLAB count them."""
_PLAIN_STEPS_S = (4e-6, 0.05)
"""Within these, a time without a unit is in seconds. Outside, other units are as likely."""
_SLOWEST_IN_MINUTES = 2900
"""A higher rate may be one of 50 Hz or more, with the time in minutes."""
_AGREEMENT = 0.01


def stated_scale(column: Column) -> float | None:
    """`t [ms]`, `time_ms`, `milliSec`, `ms_elapsed` or just `ms`."""
    name = words.words_of(column.name) or [""]
    if column.unit:
        return words.SECONDS.get("".join(words.words_of(column.unit)))
    if scale := words.SECONDS.get("".join(name[-2:])) or words.SECONDS.get(name[-1]):
        return scale
    # Not `min` or `second`, which also start other names.
    scale = words.SECONDS.get(name[0], 1) if words.says(words.TIME, column.name) else 1
    return scale if scale < 1 else None


def likely_scale(
    column: Column, first: float, step: float, fs: float | None, counts: bool
) -> float | None:
    """For a time without a known unit; None where only `fs` can tell."""
    for scale in _SCALES:
        if _UNIX_TIMES_S[0] < first * scale < _UNIX_TIMES_S[1] and step * scale < 0.5:
            return scale
    for scale in (*_SCALES, 60.0, 3600.0, _DAY) if fs and not counts else ():
        if math.isclose(step * scale, 1 / (fs or 1), rel_tol=_AGREEMENT):
            return scale
    if step < _PLAIN_STEPS_S[0]:
        return _DAY if any(low < first < high for low, high in _DAY_NUMBERS) else None
    if step > _PLAIN_STEPS_S[1] or column.unit:
        return None
    return 1.0 if 1 / step < _SLOWEST_IN_MINUTES or _is_rate_of_sound(1 / step) else None


def _is_rate_of_sound(rate: float) -> bool:
    """Minutes at 250 Hz would be seconds at 15,000 Hz, at which nobody records."""
    for base in (1000, 1024, 11025):
        times = round(rate / base)
        if times and math.isclose(rate, times * base, rel_tol=1e-3):
            if times * base % 60 or base == 11025 or times % 48 == 0:
                return True
            if base == 1000 and times in (3, 6, 12, 24):
                warn(
                    f"its time has no unit, and is read as seconds: {times * base} Hz. If it is "
                    f"minutes, give `fs: {times * base // 60}`; if not, `fs: {times * base}`."
                )
                return True
    return False


def join_clock_parts(times: dict[int, Floats], columns: list[Column]) -> set[int]:
    """Add columns of hours, minutes and seconds up, into the last of them. Gives the others."""
    scales = {at: _part_scale(columns[at]) for at in times}
    parts: list[int] = []
    for at, scale in scales.items():
        before = (scales[parts[-1]] or 0) if parts and parts[-1] == at - 1 else 0
        values = times[at][np.isfinite(times[at])]
        if scale and scale < before and (values * scale <= before).all():
            parts.append(at)
        elif len(parts) > 1:
            break
        else:
            parts = [at] if scale and scale < _DAY else []
        if parts and (values % 1).any():  # Only the last part has a fraction.
            if len(parts) > 1:
                break
            parts = []
    if len(parts) < 2:
        return set()
    seconds = np.sum([times[at] * (scales[at] or 0) for at in parts], axis=0)
    turn = {3600.0: _DAY, 60.0: 3600.0}.get(scales[parts[0]] or 0, 60.0)
    times[parts[-1]] = seconds + turn * np.cumsum(np.diff(seconds, prepend=0) < -0.75 * turn)
    columns[parts[-1]] = Column("time", "s")
    dates = [at for at, column in enumerate(columns) if words.says(words.CALENDAR, column.name)]
    for at in (*dates, *parts[:-1]):
        times.pop(at, None)
    return {*dates, *parts[:-1]}


def _part_scale(column: Column) -> float | None:
    return stated_scale(column) or words.CLOCK_PARTS.get(column.name.lower())


def is_absurd(first: float, scale: float) -> bool:
    """Such as Unix time in milliseconds under a header that says seconds."""
    return first * scale > 5e11


def check_not_a_clock(values: Floats) -> None:
    """Taken for a number, 105959 to 110000 would be a gap at the end of each minute."""
    for unit in (1, 1000):
        if values[0] >= 1e4 * unit and (seconds := values / unit % 100).max() < 60:
            turns = np.flatnonzero(np.diff(seconds) < 0)
            if len(turns) and (seconds[turns] >= 59).all() and (seconds[turns + 1] < 1).all():
                raise NoGridError("is a clock time without its colons")
