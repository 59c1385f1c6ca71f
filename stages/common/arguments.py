"""Check what a plain function is given, by the rules that its stage's model declares."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ValidationError

from pipeline_engine import Floats, bridged, channel_position, in_pipeline, warn

Model = TypeVar("Model", bound=BaseModel)

_SHAPES = ("[time]", "[channels, time]", "[batch, channels, time]")
_LEADS, _MOST_USUAL_CHANNELS = 12, 64


class DefaultInt(int):
    """A function's default, where its model must know that the caller gave no value."""


class DefaultFloat(float):
    """The same for a float."""


def checked(model: type[Model], **parameters: Any) -> Model:
    """The parameters as the model reads them, or a one-line error."""
    parameters = {
        name: _plain(value)
        for name, value in parameters.items()
        if not isinstance(value, DefaultInt | DefaultFloat)
    }
    try:
        return model(**parameters)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it must")
        name = fault["loc"][0] if fault["loc"] else None
        where = f"`{name}` is {parameters[name]!r}: " if name in parameters else ""
        if len(fault["loc"]) > 1 and isinstance(parameters.get(str(name)), list | dict):
            where += f"at `{'.'.join(map(str, fault['loc']))}`, "
        raise ValueError(f"{where}{cause.rstrip('.')}.") from None


def _plain(value: Any) -> Any:
    """The arrays and numbers of NumPy or PyTorch as Python's own."""
    if isinstance(value, list):
        return list(map(_plain, value))
    return value.tolist() if hasattr(value, "tolist") else value


def as_array(signal: Any) -> NDArray[Any]:
    """A list, a tensor or an array as a plain array. What a masked array hides is missing."""
    if hasattr(signal, "detach"):  # NumPy knows no gradients, no other device and no bfloat16.
        signal = signal.detach().cpu()
        if signal.is_floating_point() and signal.element_size() < 4:
            signal = signal.float()
    array = np.asarray(signal)
    if isinstance(signal, np.ndarray) and hasattr(signal, "mask"):
        return np.where(signal.mask, np.nan, array)
    return array


def warn_if_transposed(array: NDArray[Any], name: str = "signal") -> None:
    """Other libraries put time first. Read as channels, that would give nonsense in silence."""
    if array.ndim > 1 and array.shape[-1] == 1 and array.shape[-2] > _LEADS:
        raise ValueError(
            f"the {name} has shape {array.shape}, so each channel has one sample. Time comes "
            "last: transpose it."
        )
    if array.ndim > 1 and array.shape[-2] > max(array.shape[-1], _MOST_USUAL_CHANNELS):
        warn(f"the {name} has more channels than samples. If it is [time, channels], transpose it.")


def one_channel(signal: ArrayLike, channel: int) -> NDArray[Any]:
    """That row of `[channels, time]`. `[time]` counts as one channel."""
    rows = as_array(signal)
    if rows.ndim not in (1, 2) or rows.dtype.kind not in "fiu":
        raise ValueError(
            f"the signal has shape {rows.shape} and type {rows.dtype}. It must be real numbers, "
            "as [time] or [channels, time]."
        )
    rows = np.atleast_2d(rows)
    if len(rows) > max(rows.shape[1], _LEADS):
        raise ValueError(f"the signal has shape {rows.shape}. Transpose it to [channels, time].")
    return rows[channel_position([str(row) for row in range(len(rows))], channel)]


def as_signal(signal: ArrayLike, dimensions: int = 2) -> Floats:
    """A contiguous float32 array if that is what came in, otherwise float64. No infinities.

    It is always read-only, so that a kernel is compiled for one kind of array and not two.
    """
    given = as_array(signal)
    if dimensions == 1 and given.ndim == 2 and len(given) == 1:
        given = given[0]
    if given.dtype.kind not in "fiub":
        raise ValueError(f"the signal holds values of type {given.dtype}. Give real numbers.")
    if not 1 <= given.ndim <= dimensions:
        shapes = " or ".join(_SHAPES[:dimensions])
        raise ValueError(f"the signal has shape {given.shape}, but must be {shapes}.")
    if not given.size:
        raise ValueError(f"the signal has shape {given.shape}, so it holds no samples.")
    precision: Any = np.float32 if given.dtype.type is np.float32 else np.float64
    array: Floats = np.ascontiguousarray(given, precision).view()
    if not in_pipeline():  # A pipeline knows which axis is time.
        warn_if_transposed(array)
    if np.fmin.reduce(array, None) == -np.inf or np.fmax.reduce(array, None) == np.inf:
        raise ValueError("the signal holds infinite values. Mark missing samples as NaN.")
    array.flags.writeable = False
    return array


def as_rows(signal: Floats) -> Floats:
    """A read-only `[rows, time]` view of a contiguous signal."""
    rows = signal.reshape(-1, signal.shape[-1])
    rows.flags.writeable = False
    return rows


def channel_by_channel(
    transform: Callable[[Floats, NDArray[np.bool_]], Floats], signal: Floats
) -> Floats:
    """The rule for gaps, a channel at a time, so that working copies are of one channel only.

    `transform` gets the bridged channel, and which of its samples were missing.
    """
    result = np.empty_like(signal)
    for row, out in zip(as_rows(signal), np.atleast_2d(result), strict=True):
        missing = np.isnan(row)
        out[:] = transform(bridged(row), missing)
        np.copyto(out, np.nan, where=missing)
    return result


def as_rate(fs: float | None) -> float:
    """The sampling rate as a plain number."""
    if fs is None or not 0 < fs < math.inf:
        raise ValueError(f"`fs` is {fs}, but must be the sampling rate in Hz, above 0.")
    return float(fs)
