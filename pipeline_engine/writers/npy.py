"""`NAME.npy`: all items in one array, with the index `NAME.csv` and targets `NAME.ID.npy`."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from pipeline_engine.core.flow import Flow
from pipeline_engine.formats.writing import Gatherer
from pipeline_engine.util.spool import Appender, Spooled
from pipeline_engine.writers.stacking import SIGNAL, Stack, StackWriter

# NumPy pads a header to this size for any shape of ours, so it can be written last.
_HEADER_BYTES = 128


class NpyWriter(StackWriter):
    """All items in one NumPy array, with their index and targets in files beside it."""

    format: Literal["npy"]

    suffixes: ClassVar[tuple[str, ...]] = (".npy", ".csv")

    def files(self, flow: Flow) -> tuple[str, ...]:
        return (*self.suffixes, *map(_suffix, flow.targets))

    def gatherer(self, paths: Mapping[str, Path], flow: Flow, resources: ExitStack) -> Gatherer:
        return _NpyStack(self, paths, flow, resources)


def _suffix(array: str) -> str:
    return ".npy" if array == SIGNAL else f".{array}.npy"


class _NpyStack(Stack):
    def __init__(
        self, writer: NpyWriter, paths: Mapping[str, Path], flow: Flow, resources: ExitStack
    ) -> None:
        super().__init__(writer, paths[".csv"].parent, flow, resources)
        self._index_path = paths[".csv"]
        self._files = {n: resources.enter_context(paths[_suffix(n)].open("wb")) for n in self.rows}
        for file in self._files.values():
            file.write(bytes(_HEADER_BYTES))
        self._appenders = {name: Appender(file) for name, file in self._files.items()}

    def append(self, name: str, content: Spooled) -> None:
        self._appenders[name].add(content)

    def finish(self) -> dict[str, Any]:
        for name, file in self._files.items():
            self._appenders[name].flush()
            file.seek(0)
            header = {
                "descr": self.rows[name].dtype,
                "fortran_order": False,
                "shape": self.shape(name),
            }
            np.lib.format.write_array_header_1_0(file, header)
            assert file.tell() == _HEADER_BYTES
        self.index.write_csv(self._index_path)
        return super().finish()
