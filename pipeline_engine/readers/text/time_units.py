"""The seconds in one unit of a time column: as its header states, or as its values show."""

import math

import numpy as np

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
    return 1.0 if step <= _PLAIN_STEPS_S[1] and not column.unit else None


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
