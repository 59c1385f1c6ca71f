"""Columns of the index, as arrays with a value for each item. The engine owns their names."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

Column = NDArray[Any]
"""Of int64 or float64, or else of objects: text, numbers, and None where an item has no value."""
Columns = Mapping[str, Column]

FIXED = ("record", "window", "view", "start_s", "end_s", "fs", "type", "split")
"""The columns that every index starts with."""
EVENT = "event"


def plain(value: Any) -> Any:
    """Python's number or text for NumPy's."""
    return value.item() if isinstance(value, np.generic) else value


def objects(values: Iterable[Any], size: int = -1) -> Column:
    """An array of just these objects, also if they are tuples."""
    return np.fromiter(values, object, size)


def column_of(name: str, values: Sequence[Any] | Column) -> Column:
    """A stage's values as a column. Each comes back from it with the type that it had."""
    if isinstance(values, np.ndarray):
        if values.dtype.kind in "iuf":
            return values.astype(np.float64 if values.dtype.kind == "f" else np.int64, copy=False)
        values = values.tolist()
    kinds = set(map(type, values))
    if not kinds <= {str, int, float, bool, type(None)}:
        values = list(map(plain, values))
        kinds = set(map(type, values))
        for value in values:
            if value is not None and not isinstance(value, str | int | float):
                raise ValueError(f"the measure `{name}` must be a number or text, not {value!r}.")
    if kinds == {float} or (kinds == {int} and max(map(abs, values)) < 2**63):
        return np.array(values, np.float64 if float in kinds else np.int64)
    return objects(values, len(values))


def free_ending(names: Collection[str], taken: Collection[str]) -> str:
    """What a stage's columns need after their names to overwrite none: nothing, `_2`, `_3`."""
    endings = ("" if number == 1 else f"_{number}" for number in count(1))
    return next(end for end in endings if not any(name + end in taken for name in names))


def stacked(parts: Sequence[tuple[int, Columns]]) -> dict[str, Column]:
    """The columns of several batches, each given after its number of items."""
    if len(parts) == 1:
        return dict(parts[0][1])
    result = {}
    for name in dict.fromkeys(name for _, columns in parts for name in columns):
        own = [columns[name] if name in columns else np.full(n, None) for n, columns in parts]
        alike = len({column.dtype for column in own}) == 1
        result[name] = np.concatenate(own, dtype=None if alike else object)
    return result
