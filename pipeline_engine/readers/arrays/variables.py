"""NPY, NPZ, MAT and HDF5 files: find the signal, and what the variables beside it say of it."""

import math
import os
import re
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Signal
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.arrays import ArrayReader
from pipeline_engine.readers.arrays.containers import Variable, Variables, texts_of, variables_of
from pipeline_engine.readers.arrays.labchart import is_labchart, read_labchart
from pipeline_engine.readers.damage import library_errors
from pipeline_engine.readers.limits import MAX_CHANNELS, check_channel_count, check_size
from pipeline_engine.util.errors import listing, suggestion

# Matched against the last part of a name, in lower case and with its letters only.
_SIGNAL = re.compile(r"p?signals?|sig|ecg|ekg|pcg|data|val")
_TIME = re.compile(r"t|tm|time(s|ms|stamps?)?")
_RATE = re.compile(r"(fs|sr|srate|sfreq|sampl(e|ing)(rate|freq|frequency))(hz)?")
_CHANNELS = re.compile(r"(channel|lead)s|(ch|channel|lead|sig|signal)names?")
_UNITS = re.compile(r"units?")
_PIECE = 1 << 20
_USUAL_CHANNELS, _MANY_CHANNELS = 16, 64


@dataclass(frozen=True)
class Description:
    """Of one recording: its time axis, its number of channels, and what the file says of it."""

    axis: int
    count: int
    rate: float | None
    names: list[str]
    units: list[str]

    @classmethod
    def of(
        cls, variables: Variables, name: str, shape: tuple[int, ...], options: ArrayReader
    ) -> "Description":
        rate, channels, units = (_beside(variables, name, n) for n in (_RATE, _CHANNELS, _UNITS))
        names = texts_of(channels)
        axis = _time_axis(shape, options, len(names))
        count = math.prod(shape) // shape[axis]
        stated = texts_of(units) * (count if units.size == 1 and count <= MAX_CHANNELS else 1)
        return cls(axis, count, _rate(rate), names, stated)

    def contents(self, signal: Signal) -> Contents:
        names, units = (own if len(own) == self.count else None for own in (self.names, self.units))
        return Contents.of(signal, self.rate, names, units)


def read_array(path: str, options: ArrayReader) -> Contents:
    """The array that holds the signal. Nothing is unpickled."""
    with ExitStack() as resources:
        variables = variables_of(path, resources)
        if is_labchart(variables) and options.variable in (None, "data"):
            return read_labchart(variables, os.path.getsize(path))
        name = signal_name(variables, options)
        variable = variables[name]
        check_is_numbers(name, variable)
        if sum(size > 1 for size in variable.shape) > 2:
            raise ValueError(_many(name, variable, "but a recording has only channels and time"))
        check_size(math.prod(variable.shape), os.path.getsize(path))
        description = Description.of(variables, name, variable.shape, options)
        if options.rows is None:
            _check_is_one_recording(name, variable, description)
        with library_errors("an array"):
            array = variable.array()
        return description.contents(channels_first(array, description.axis, description.count))


def _many(name: str, variable: Variable, doubt: str) -> str:
    return (
        f"`{name}` has the shape {list(variable.shape)}, {doubt}. If its first axis counts "
        "recordings, set `rows: true` under `input`."
    )


def _check_is_one_recording(name: str, variable: Variable, description: Description) -> None:
    """Recordings of one channel each would pass for the channels of one."""
    count, named = description.count, len(description.names)
    if count in (1, named) or variable.shape[0] == 1:
        return
    stacked = len(variable.shape) > 2
    mend = f" If it is one recording of {count:,} channels, set `rows: false`."
    if stacked and (count > _USUAL_CHANNELS or named == 1):
        raise ValueError(_many(name, variable, "with three axes") + mend)
    if count > MAX_CHANNELS:
        raise ValueError(_many(name, variable, f"past the limit of {MAX_CHANNELS:,} channels"))
    if stacked or count > _MANY_CHANNELS:
        warn(_many(name, variable, "and is read as one recording") + mend)


def _is_called(name: str, pattern: re.Pattern[str]) -> bool:
    return bool(pattern.fullmatch(re.sub("[^a-z]", "", name.rpartition("/")[2].lower())))


def signal_name(variables: Variables, options: ArrayReader) -> str:
    wanted = options.variable
    if wanted is not None and list(variables) != ["array"]:
        for spelling in (wanted.strip("/"), wanted.replace(".", "/")):
            if spelling in variables:
                return spelling
        raise ValueError(f"it has no variable `{wanted}`. {suggestion(wanted, variables)}")
    if len(variables) == 1:
        return next(iter(variables))
    arrays = [
        name
        for name, variable in variables.items()
        if variable.dtype.kind in "iuf" and math.prod(variable.shape) > 1
        if not any(_is_called(name, other) for other in (_TIME, _RATE, _CHANNELS))
    ]
    axes = {name: sum(size > 1 for size in variables[name].shape) for name in arrays}
    stacks = [name for name in arrays if len(variables[name].shape) > 2 and axes[name] > 1]
    if options.rows:
        arrays = stacks or [name for name in arrays if axes[name] > 1] or arrays
    likely = [name for name in arrays if _is_called(name, _SIGNAL)] or arrays
    if len(likely) == 1:
        return likely[0]
    if not arrays:
        raise ValueError("it holds no array of numbers. List it under `input.exclude`.")
    if len(stacks) == 1 and axes[stacks[0]] > 2 and all(axes[n] < 2 for n in {*arrays} - {*stacks}):
        return stacks[0]  # Recordings and their labels. Its shape says what to do.
    raise ValueError(
        "several arrays could be the signal. Name one with `input.variable`: "
        f"{listing(f'{name} {list(variables[name].shape)}' for name in arrays)}."
        + (" For many recordings in one, set `rows: true`." if stacks and not options.rows else "")
    )


def check_is_numbers(name: str, variable: Variable) -> None:
    if variable.dtype.hasobject:
        raise ValueError(
            f"`{name}` holds objects, not numbers, and a pickle is never loaded since it can run "
            "code. Save the signal as a plain array."
        )
    if variable.dtype.kind not in "iuf":
        raise ValueError(f"`{name}` holds {variable.dtype.name}. Save it as plain real numbers.")
    if not variable.shape or min(variable.shape) < 1:
        raise ValueError(f"`{name}` holds no samples. List the file under `input.exclude`.")


def _beside(variables: Variables, signal: str, pattern: re.Pattern[str]) -> NDArray[Any]:
    """The small variable of such a name that is nearest: on the signal, or in a group above."""
    levels = signal.split("/")
    for depth in range(len(levels), -1, -1):
        for name, variable in variables.items():
            near = name.split("/")[:-1] == levels[:depth] and name != signal
            small = math.prod(variable.shape) * max(variable.dtype.itemsize, 8) <= _PIECE
            if near and small and _is_called(name, pattern) and not variable.dtype.hasobject:
                with library_errors("an array"):
                    return np.ravel(variable.array()[()])
    return np.empty(0)


def _rate(values: NDArray[Any]) -> float | None:
    try:
        # By way of text, so that 512.508 stays that where it was stored as float32.
        rates = {float(text) for text in texts_of(values) or map(str, values)}
    except ValueError:
        return None
    if len(rates) > 1:
        raise ValueError("it states several rates. Save signals of one rate in each file.")
    return rates.pop() if rates else None


def _time_axis(shape: tuple[int, ...], options: ArrayReader, named: int) -> int:
    axes = [axis for axis, size in enumerate(shape) if size > 1]
    if len(shape) == 2 and (options.time_axis or named > 1):
        axes = [0, 1]
    if len(axes) < 2:
        return axes[0] if axes else 0
    first, last = axes
    if options.time_axis:
        return first if options.time_axis == "first" else last
    if shape[first] == shape[last]:
        raise ValueError(f"its shape is {list(shape)}. Say which is time with `input.time_axis`.")
    if named in (shape[first], shape[last]):
        return first if named == shape[last] else last
    return first if shape[first] > shape[last] else last


def channels_first(array: Any, axis: int, count: int) -> Signal:
    """A stretch at a time, so that wide numbers on disk are never in memory all at once."""
    check_channel_count(count)
    signal = np.empty((count, array.shape[axis]), np.float32)
    step = max(_PIECE // count, 1)
    for start in range(0, signal.shape[1], step):
        with library_errors("an array"):
            piece = array[(slice(None),) * axis + (slice(start, start + step),)]
        with np.errstate(over="ignore", invalid="ignore"):
            signal[:, start : start + step] = np.moveaxis(piece, axis, -1).reshape(count, -1)
    return signal
