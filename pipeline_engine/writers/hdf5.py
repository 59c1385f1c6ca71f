"""`NAME.h5`: all items in the data set `signal`, a row for each in the data set `index`, and each
target in the group `targets`. An index too wide for one goes on in `index_2`, `index_3`, …"""

import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from pipeline_engine.core.flow import Flow
from pipeline_engine.formats.cells import text_of
from pipeline_engine.formats.writing import Gatherer
from pipeline_engine.util.errors import require_h5py
from pipeline_engine.util.spool import Spooled
from pipeline_engine.writers.stacking import SIGNAL, Stack, StackWriter

_CHUNK_VALUES = 1 << 14
"""64 kB: reading one item at random takes little else from the disk."""
_HEADER_BYTES = 65_000
"""HDF5 keeps a data set's type, and each attribute, in a message of at most 64 kB."""


class Hdf5Writer(StackWriter):
    """All items, their targets and their index in one HDF5 file."""

    format: Literal["hdf5"]

    suffixes: ClassVar[tuple[str, ...]] = (".h5",)

    @model_validator(mode="after")
    def _can_be_written(self) -> Self:
        require_h5py()
        return self

    def gatherer(self, paths: Mapping[str, Path], flow: Flow, resources: ExitStack) -> Gatherer:
        return _Hdf5Stack(self, paths[".h5"], flow, resources)


class _Hdf5Stack(Stack):
    def __init__(self, writer: Hdf5Writer, path: Path, flow: Flow, resources: ExitStack) -> None:
        import h5py  # The workers, which only run `part`, do without it.

        super().__init__(writer, path.parent, flow, resources)
        # Through Python's file, a full disk is an ordinary `OSError`, and no lock is taken.
        file = resources.enter_context(path.open("w+b"))
        self._file = resources.enter_context(h5py.File(file, "w"))
        self._text = h5py.string_dtype()
        self._arrays: dict[str, Any] = {}

    def append(self, name: str, content: Spooled) -> None:
        shape, dtype = self.rows[name]
        if name not in self._arrays:
            chunk, time = list(shape), 0 if self.writer.layout == "time_first" else -1
            chunk[time] = min(
                shape[time], max(4 * _CHUNK_VALUES * shape[time] // math.prod(shape), 1)
            )
            chunks = (max(_CHUNK_VALUES // math.prod(shape), 1), *chunk)
            self._create(name, (0, *shape), chunks=chunks, maxshape=(None, *shape))
        array, data = self._arrays[name], bytearray()
        for piece in content.chunks():
            data += piece
        done = len(array)
        array.resize(self.shape(name))
        array[done:] = np.frombuffer(data, dtype).reshape(-1, *shape)

    def finish(self) -> dict[str, Any]:
        about = super().finish()
        for name in self.rows:
            if name not in self._arrays:
                self._create(name, self.shape(name))
        attributes = self._arrays[SIGNAL].attrs
        for name in ("channels", "units"):
            attributes[name] = self._texts(about[name])
        attributes.update({name: about[name] for name in ("fs", "bands") if about.get(name)})
        for id, target in self.flow.targets.items():
            self._arrays[id].attrs["classes"] = self._texts(target.classes)
        self._write_index()
        self._file.close()
        return about

    def _create(self, name: str, shape: tuple[int, ...], **storage: Any) -> None:
        path = "signal" if name == SIGNAL else f"targets/{name}"
        listed = [*self.layout.channels, *self.layout.bands]
        listed += self.flow.targets[name].classes if name != SIGNAL else ()
        if 16 * len(listed) > _HEADER_BYTES:
            storage["track_order"] = True  # Its attributes are then stored outside the header.
        self._arrays[name] = self._file.create_dataset(
            path, shape, self.rows[name].dtype, **storage
        )

    def _texts(self, texts: Sequence[str]) -> Any:
        return np.array(list(map(_text, texts)), self._text)

    def _write_index(self) -> None:
        forms = {"i": ("<i8", _number), "n": ("<f8", _number), "t": (self._text, _cell_text)}
        stored, converters = zip(*(forms[kind] for kind in self.index.kinds), strict=True)
        names = list(map(_text, self.index.columns))
        parts = {}
        for number, columns in enumerate(_side_by_side(names), 1):
            dtype = np.dtype([(names[column], stored[column]) for column in columns])
            path = "index" if number == 1 else f"index_{number}"
            parts[columns] = self._file.create_dataset(path, (self.index.length,), dtype), dtype
        done = 0
        for rows in self.index.cells():
            cells = list(zip(*rows, strict=True))
            for columns, (index, dtype) in parts.items():
                table = np.empty(len(rows), dtype)
                for column in columns:
                    values = {cell: converters[column](cell) for cell in set(cells[column])}
                    table[names[column]] = [values[cell] for cell in cells[column]]
                index[done : done + len(rows)] = table
            done += len(rows)


def _side_by_side(names: Sequence[str]) -> list[range]:
    """The columns, in as few tables as hold them."""
    starts, size = [0], 0
    for column, name in enumerate(names):
        own = len(name.encode()) // 8 * 8 + 8 + 52  # Its padded name, its place and its type
        if size + own > _HEADER_BYTES:
            starts.append(column)
            size = 0
        size += own
    return [range(*ends) for ends in itertools.pairwise([*starts, len(names)])]


def _number(cell: str) -> float:
    if cell in (words := {"": math.nan, "True": 1, "False": 0}):
        return words[cell]
    return int(cell) if cell.lstrip("-").isdecimal() else float(cell)


def _cell_text(cell: str) -> str:
    return _text(text_of(cell))


def _text(text: str) -> str:
    """HDF5 holds only valid UTF-8 without NUL."""
    return text.replace("\0", "").encode(errors="backslashreplace").decode()
