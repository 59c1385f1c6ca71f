"""Check what a plain function is given, by the rules that its stage's model declares."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ValidationError

from pipeline_engine.gaps import Floats, bridged

Model = TypeVar("Model", bound=BaseModel)

_SHAPES = ("[time]", "[channels, time]", "[batch, channels, time]")


def checked(model: type[Model], **parameters: Any) -> Model:
    """The parameters as the model reads them, or a one-line error."""
    try:
        return model(**parameters)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it must")
        name = fault["loc"][0] if fault["loc"] else None
        where = f"`{name}` is {parameters[name]!r}: " if name in parameters else ""
        raise ValueError(f"{where}{cause.rstrip('.')}.") from None


def as_signal(signal: ArrayLike, dimensions: int = 2) -> Floats:
    """A contiguous float32 array if that is what came in, otherwise float64. No infinities.

    It is always read-only, so that a kernel is compiled for one kind of array and not two.
    """
    given = np.asanyarray(signal)
    if given.dtype.kind not in "fiub":
        raise ValueError(f"the signal holds values of type {given.dtype}. Give real numbers.")
    if not 1 <= given.ndim <= dimensions:
        shapes = " or ".join(_SHAPES[:dimensions])
        raise ValueError(f"the signal has shape {given.shape}, but must be {shapes}.")
    if not given.size:
        raise ValueError(f"the signal has shape {given.shape}, so it holds no samples.")
    precision: Any = np.float32 if given.dtype.type is np.float32 else np.float64
    array: Floats = np.ascontiguousarray(given, precision).view()
    if hasattr(given, "mask"):  # What a masked array hides is missing.
        array = np.where(given.mask, np.nan, array)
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
