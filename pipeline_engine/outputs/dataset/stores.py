"""An output's arrays and index, in whichever format. Samples stay on disk until they are read."""

import io
import itertools
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.core.flow import Target
from pipeline_engine.formats.manifest import Manifest
from pipeline_engine.outputs.dataset.files import Files, damaged
from pipeline_engine.outputs.dataset.index import (
    NUMBERS,
    Column,
    Rows,
    csv_columns,
    csv_names,
    hdf5_columns,
)
from pipeline_engine.util.errors import PipelineError, require_h5py, suggestion

SIGNAL = ""
"""The name of the samples among the arrays, where targets have the ids of their stages."""

Crops = tuple[NDArray[np.int64], int] | None
"""The first sample for each item, and how many follow."""


class Store(ABC):
    suffix: ClassVar[str] = ""

    def __init__(self, folder: Path, name: str, manifest: Manifest) -> None:
        self.name, self.path = name, folder / (name + self.suffix)
        self.files = Files(folder, name, manifest["outputs"][name]["files"])
        self._opened: tuple[int, dict[Any, Any]] = (0, {})
        self._columns: dict[str, Column] = {}
        facts = self._facts(manifest)
        self.shape: tuple[int, ...] = tuple(facts["shape"])
        self.channels, self.units = tuple(facts["channels"]), tuple(facts["units"])
        self.bands: tuple[float, ...] = tuple(facts.get("bands", ()))
        self.fs: float | None = facts.get("fs")
        self.time_first = facts.get("layout") == "time_first"
        self.targets = {
            id: Target(tuple(target["classes"]), target["per_sample"])
            for id, target in facts.get("targets", {}).items()
        }
        self.column_names = self._column_names()

    @property
    def lengths(self) -> NDArray[np.int64]:
        """The samples of each item."""
        return np.broadcast_to(self.shape[1 if self.time_first else -1], self.shape[0])

    def columns(self, names: Sequence[str]) -> dict[str, Column]:
        """Those that have not been read yet are read in one pass."""
        for name in names:
            if name not in self.column_names:
                mend = suggestion(name, self.column_names)
                raise PipelineError(f"the index of `{self.name}` has no column `{name}`. {mend}")
        if new := [name for name in dict.fromkeys(names) if name not in self._columns]:
            for name, column in self._read_columns(new).items():
                if column.size != self.shape[0]:
                    raise damaged(self.path, f"its index does not list its {self.shape[0]:,} items")
                kind = NUMBERS.get(name)
                self._columns[name] = column.as_numbers(name, kind) if kind else column
        return {name: self._columns[name] for name in names}

    def read(self, name: str, rows: Rows, crops: Crops = None) -> Any:
        """Copies of these items of an array, as a sequence. Samples come as float32."""
        array, kind = self.array(name), None if name else np.float32
        if crops is None or (name and not self.targets[name].per_sample):
            if isinstance(array, np.ndarray):
                return np.asarray(array.take(rows, axis=0), kind)
            return [np.array(array[row, ...], kind) for row in rows.tolist()]
        before = () if self.time_first else (...,)
        return [
            np.array(array[row, *before, start : start + crops[1]], kind)
            for row, start in zip(rows.tolist(), crops[0].tolist(), strict=True)
        ]

    def array(self, name: str) -> Any:
        """What `[row, ...]` reads from."""
        opened = self._of_this_process()
        if name not in opened:
            opened[name] = self._open(name)
        return opened[name]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_opened": (0, {})}

    def _of_this_process(self) -> dict[Any, Any]:
        return self._opened[1]

    def _facts(self, manifest: Manifest) -> Mapping[str, Any]:
        return manifest["outputs"][self.name]  # type: ignore[no-any-return]

    @abstractmethod
    def _open(self, name: str) -> Any: ...

    @abstractmethod
    def _column_names(self) -> list[str]: ...

    @abstractmethod
    def _read_columns(self, names: Sequence[str]) -> dict[str, Column]: ...


class NpyStore(Store):
    suffix = ".npy"

    def _open(self, name: str) -> Any:
        with self.files.checked(f"{self.name}.{name}.npy" if name else self.path.name) as path:
            return np.asarray(np.load(path, mmap_mode="r"))

    def _column_names(self) -> list[str]:
        with self.files.checked(f"{self.name}.csv") as path:
            return csv_names(path)

    def _read_columns(self, names: Sequence[str]) -> dict[str, Column]:
        with self.files.checked(f"{self.name}.csv") as path:
            return csv_columns(path, names)


class Hdf5Store(Store):
    suffix = ".h5"

    def _of_this_process(self) -> dict[Any, Any]:
        """A memory map survives a fork, but each process needs an HDF5 handle of its own."""
        if self._opened[0] != os.getpid():
            self._opened = os.getpid(), {}
        return self._opened[1]

    def _file(self) -> Any:
        opened = self._of_this_process()
        if None not in opened:
            require_h5py()
            import h5py

            # Given a path, HDF5 would hold others who open it to our mode and our way of locking.
            # With a cache it would read a whole chunk for each item.
            with self.files.checked(self.path.name) as path:
                opened[None] = h5py.File(_Unclosed(path), "r", rdcc_nbytes=0)
        return opened[None]

    def _open(self, name: str) -> Any:
        return self._file()[f"targets/{name}" if name else "signal"]

    def _tables(self) -> list[Any]:
        """An index that is too wide for one goes on in further ones."""
        file, further = self._file(), (f"index_{number}" for number in itertools.count(2))
        return [file[name] for name in ("index", *itertools.takewhile(file.__contains__, further))]

    def _column_names(self) -> list[str]:
        return [name for table in self._tables() for name in table.dtype.names]

    def _read_columns(self, names: Sequence[str]) -> dict[str, Column]:
        found, wanted = dict[str, Column](), set(names)
        for table in self._tables():
            if own := [name for name in table.dtype.names if name in wanted]:
                found |= hdf5_columns(table, own)
        return {name: found[name] for name in names}


class _Unclosed(io.FileIO):
    """A data set has no `close`, so its file closes with its last user, and without a warning."""

    def __del__(self) -> None:
        self.close()
