"""NPY, NPZ, MAT and HDF5 files: find the signal, and what the variables beside it say of it."""

import math
import os
import re
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.core.recording import Signal
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.arrays import ArrayReader
from pipeline_engine.readers.arrays.containers import Variable, Variables, variables_of
from pipeline_engine.readers.damage import decoded, library_errors
from pipeline_engine.readers.limits import check_channel_count, check_size
from pipeline_engine.util.errors import listing, suggestion

# Matched against the last part of a name, in lower case and with its letters only.
_SIGNAL = re.compile(r"p?signals?|sig|ecg|ekg|pcg|data|val")
_TIME = re.compile(r"t|tm|time(s|ms|stamps?)?")
_RATE = re.compile(r"(fs|sr|srate|sfreq|sampl(e|ing)(rate|freq|frequency))(hz)?")
_CHANNELS = re.compile(r"(channel|lead)s|(ch|channel|lead|sig|signal)names?")
_UNITS = re.compile(r"units?")
_PIECE = 1 << 20


def read_array(path: str, options: ArrayReader) -> Contents:
    """The array that holds the signal. Nothing is unpickled."""
    with ExitStack() as resources:
        variables = variables_of(path, resources)
        name = _signal_name(variables, options.variable)
        variable = variables[name]
        _check_is_signal(name, variable)
        check_size(math.prod(variable.shape), os.path.getsize(path))
        rate, channels, units = (_beside(variables, name, n) for n in (_RATE, _CHANNELS, _UNITS))
        names = _texts(channels)
        axis = _time_axis(variable.shape, options, len(names))
        count = math.prod(variable.shape) // variable.shape[axis]
        check_channel_count(count)
        with library_errors("an array"):
            signal = _channels_first(variable.array(), axis, count)
    stated = _texts(units) * (count if units.size == 1 else 1)
    return Contents.of(
        signal,
        _rate(rate),
        names if len(names) == count else None,
        stated if len(stated) == count else None,
    )


def _is_called(name: str, pattern: re.Pattern[str]) -> bool:
    return bool(pattern.fullmatch(re.sub("[^a-z]", "", name.rpartition("/")[2].lower())))


def _signal_name(variables: Variables, wanted: str | None) -> str:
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
    likely = [name for name in arrays if _is_called(name, _SIGNAL)] or arrays
    if len(likely) == 1:
        return likely[0]
    if not arrays:
        raise ValueError("it holds no array of numbers. List it under `input.exclude`.")
    raise ValueError(
        "several arrays could be the signal. Name one with `input.variable`: "
        f"{listing(f'{name} {list(variables[name].shape)}' for name in arrays)}."
    )


def _check_is_signal(name: str, variable: Variable) -> None:
    if variable.dtype.hasobject:
        raise ValueError(
            f"`{name}` holds objects, not numbers, and a pickle is never loaded since it can run "
            "code. Save the signal as a plain array."
        )
    if variable.dtype.kind not in "iuf":
        raise ValueError(f"`{name}` holds {variable.dtype.name}. Save it as plain real numbers.")
    if not variable.shape or min(variable.shape) < 1:
        raise ValueError(f"`{name}` holds no samples. List the file under `input.exclude`.")
    if sum(size > 1 for size in variable.shape) > 2:
        raise ValueError(
            f"`{name}` has the shape {list(variable.shape)}, but a recording has only channels "
            "and time. Save each recording in a file of its own."
        )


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


def _texts(values: NDArray[Any]) -> list[str]:
    texts = [decoded(value) if isinstance(value, bytes) else value for value in values.tolist()]
    return [text.strip() for text in texts if isinstance(text, str)]


def _rate(values: NDArray[Any]) -> float | None:
    try:
        # By way of text, so that 512.508 stays that where it was stored as float32.
        rates = {float(text) for text in _texts(values) or map(str, values)}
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


def _channels_first(array: Any, axis: int, count: int) -> Signal:
    """A stretch at a time, so that wide numbers on disk are never in memory all at once."""
    signal = np.empty((count, array.shape[axis]), np.float32)
    step = max(_PIECE // count, 1)
    for start in range(0, signal.shape[1], step):
        piece = array[(slice(None),) * axis + (slice(start, start + step),)]
        with np.errstate(over="ignore", invalid="ignore"):
            signal[:, start : start + step] = np.moveaxis(piece, axis, -1).reshape(count, -1)
    return signal
