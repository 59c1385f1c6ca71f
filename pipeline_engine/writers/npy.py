"""`NAME.npy`: all items in one array, with the index `NAME.csv`."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.graph import Flow
from pipeline_engine.writers.gathering import Spooled
from pipeline_engine.writers.stacking import Stack

# NumPy pads a header to this size for any shape of ours, so it can be written last.
_HEADER_BYTES = 128


class Writer(Stack):
    def __init__(self, paths: Mapping[str, Path], flow: Flow, resources: ExitStack) -> None:
        super().__init__(paths, flow, resources)
        self._file = resources.enter_context(paths[".npy"].open("wb"))
        self._file.write(bytes(_HEADER_BYTES))

    def add(self, source: Source, description: Any, spooled: Spooled) -> None:
        super().add(source, description, spooled)
        spooled.append_to(self._file)

    def finish(self) -> dict[str, Any]:
        self._file.seek(0)
        header = {"descr": np.dtype(np.float32).str, "fortran_order": False, "shape": self.shape}
        np.lib.format.write_array_header_1_0(self._file, header)
        assert self._file.tell() == _HEADER_BYTES
        self.index.write_csv(self.paths[".csv"])
        return super().finish()
