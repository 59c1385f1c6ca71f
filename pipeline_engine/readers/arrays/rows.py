"""An array of many recordings, one for each entry along its first axis."""

import atexit
import math
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.formats.reading import Contents, Member
from pipeline_engine.readers.arrays import ArrayReader
from pipeline_engine.readers.arrays.containers import Variable, loaded, variables_of
from pipeline_engine.readers.arrays.variables import (
    Description,
    channels_first,
    check_is_numbers,
    signal_name,
)
from pipeline_engine.readers.damage import decoded, library_errors
from pipeline_engine.readers.limits import MAX_VALUES, check_size
from pipeline_engine.util.digests import stamp_of

_BLOCK_BYTES = 32 << 20


class Stack:
    """The array in a file, which stays open as long as `resources`."""

    def __init__(self, path: str, options: ArrayReader, resources: ExitStack) -> None:
        self.variables = variables_of(path, resources)
        self.name = signal_name(self.variables, options)
        self.array, self.file_bytes = self.variables[self.name], os.path.getsize(path)
        check_is_numbers(self.name, self.array)
        self.count, *shape = self.array.shape
        if not shape or sum(size > 1 for size in shape) > 2 or math.prod(shape) < 2:
            raise ValueError(
                f"`{self.name}` has the shape {list(self.array.shape)}, but `rows` takes "
                "recordings × time, or recordings × channels × time in either order of the last "
                "two. Remove `rows`, or name another `input.variable`."
            )
        check_size(math.prod(shape))
        # All rows together may be any size, if the file is large enough to hold them.
        check_size(min(math.prod(self.array.shape), MAX_VALUES), self.file_bytes)
        if self.count > self.file_bytes:
            raise ValueError(
                f"it states {self.count:,} rows, more than it has bytes. Copy it again."
            )
        self.row_bytes = math.prod(shape) * self.array.dtype.itemsize
        self.cells = self._cells(options.row_columns)
        self.description = Description.of(self.variables, self.name, tuple(shape), options)
        self._block: tuple[int, NDArray[Any]] = 0, np.empty(0)

    def _cells(self, columns: dict[str, int]) -> dict[str, int]:
        if columns and len(self.array.shape) != 2:
            raise ValueError(
                f"`rows.columns` is for tables, but `{self.name}` has the shape "
                f"{list(self.array.shape)}. Set `rows: true`, and ask `header` for labels."
            )
        width = self.array.shape[1]
        for name, position in columns.items():
            if not -width <= position < width:
                raise ValueError(
                    f"its rows have {width} cells, so `{name}` cannot be at {position}."
                )
        return {name: position % width for name, position in columns.items()}

    def rows(self, start: int, stop: int) -> NDArray[Any]:
        with library_errors("an array"):
            return self.array.rows(start, min(stop, self.count))

    def row(self, row: int) -> NDArray[Any]:
        """Rows that are stored together are read together, and kept for their neighbours."""
        start, block = self._block
        if not start <= row < start + len(block):
            together = self.array.stored_together
            step = max(min(together, _BLOCK_BYTES // self.row_bytes), 1)
            start = row - row % together % step
            self._block = start, block = start, self.rows(start, start + step)
        return block[row - start]

    def siblings(self) -> Iterator[tuple[str, Variable, str | None]]:
        """Arrays with a value for each row, and the columns of such tables, by name."""
        for name, variable in self.variables.items():
            one_each = math.prod(variable.shape) == max(variable.shape, default=1) == self.count
            if name != self.name and one_each and not name.startswith(f"{self.name}/"):
                if variable.dtype.kind in "biufSU":
                    yield name, variable, None
                for column in variable.dtype.names or ():
                    if not variable.dtype[column].shape:
                        yield f"{name}/{column}", variable, column

    def column(self, field: str) -> list[str] | None:
        """By its path, or by its own name, in any letter case."""
        wanted = field.replace(".", "/").casefold()
        found = [s for s in self.siblings() if f"/{s[0].casefold()}".endswith(f"/{wanted}")]
        found = [s for s in found if s[0].casefold() == wanted] or found
        if len(found) > 1:
            paths = ", ".join(name for name, _, _ in found)
            raise ValueError(f"several arrays are called `{field}`. Name one of {paths}.")
        for _, variable, column in found:
            values = loaded(variable, self.file_bytes).ravel()
            return list(map(_text, values if column is None else values[column]))
        return None

    def cell_columns(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {name: [] for name in self.cells}
        step = max(_BLOCK_BYTES // self.row_bytes, 1)
        for start in range(0, self.count if found else 0, step):
            block = self.rows(start, start + step)
            for name, position in self.cells.items():
                found[name] += map(_text, block[:, position])
        return found


def _text(value: Any) -> str:
    """As a table would have it: MATLAB keeps the id 17 as 17.0."""
    if isinstance(value, np.floating):
        return "" if np.isnan(value) else str(int(value)) if value.is_integer() else str(value)
    return (decoded(value) if isinstance(value, bytes) else str(value)).strip()


def members_of(path: str, options: ArrayReader, fields: Sequence[str]) -> list[Member]:
    with ExitStack() as resources:
        stack = Stack(path, options, resources)
        columns = {field: values for field in fields if (values := stack.column(field))}
        columns |= stack.cell_columns()
    width = len(str(stack.count - 1))
    return [
        Member(f"{row:0{width}}", stack.row_bytes, "", {n: own[row] for n, own in columns.items()})
        for row in range(stack.count)
    ]


def fields_of(path: str, options: ArrayReader) -> list[str]:
    with ExitStack() as resources:
        return [name for name, _, _ in Stack(path, options, resources).siblings()]


_resources, _lock = ExitStack(), threading.Lock()
_latest: dict[str, Stack] = {}
"""The last file stays open: opening it for each row would cost more than reading the row."""
atexit.register(_resources.close)


def read_row(path: str, options: ArrayReader, name: str) -> Contents:
    key = repr((path, stamp_of(path), options.variable, options.time_axis, options.rows))
    with _lock:
        if key not in _latest:
            _latest.clear()
            _resources.close()
            _latest[key] = Stack(path, options, _resources)
        stack = _latest[key]
        if not (name.isdecimal() and int(name) < stack.count):
            raise ValueError(
                f"it has no row {name}. It has changed since it was listed: run again."
            )
        values = stack.row(int(name))
    if stack.cells:
        values = np.delete(values, list(stack.cells.values()))
    description = stack.description
    return description.contents(channels_first(values, description.axis, description.count))
