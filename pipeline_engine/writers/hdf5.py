"""`NAME.h5`: all items in the data set `signal`, and a row for each in the data set `index`."""

import math
from collections.abc import Mapping
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.graph import Flow
from pipeline_engine.writers.gathering import Spooled
from pipeline_engine.writers.stacking import Stack

_CHUNK_VALUES = 1 << 14
"""64 kB: reading one item at random takes little else from the disk."""
_BATCH = 10_000


class Writer(Stack):
    def __init__(self, paths: Mapping[str, Path], flow: Flow, resources: ExitStack) -> None:
        import h5py  # The workers, which only run `part`, do without it.

        super().__init__(paths, flow, resources)
        # Through Python's file, a full disk is an ordinary `OSError`, and no lock is taken.
        file = resources.enter_context(paths[".h5"].open("w+b"))
        self._file = resources.enter_context(h5py.File(file, "w"))
        self._text = h5py.string_dtype()
        self._signal: Any = None

    def add(self, source: Source, description: Any, spooled: Spooled) -> None:
        done = self.index.length
        super().add(source, description, spooled)
        _, channels, length = self.shape
        if self._signal is None:
            stretch = min(length, max(4 * _CHUNK_VALUES // channels, 1))
            chunks = (max(_CHUNK_VALUES // (channels * length), 1), channels, stretch)
            self._signal = self._file.create_dataset(
                "signal", self.shape, "<f4", chunks=chunks, maxshape=(None, channels, length)
            )
        self._signal.resize(self.shape)
        batch = max(64 * _CHUNK_VALUES // (channels * length), 1)
        for content in spooled.chunks(4 * batch * channels * length):
            items = np.frombuffer(content, np.float32).reshape(-1, channels, length)
            self._signal[done : (done := done + len(items))] = items

    def finish(self) -> dict[str, Any]:
        about = super().finish()
        if self._signal is None:
            self._signal = self._file.create_dataset("signal", self.shape, "<f4")
        for name in ("channels", "units"):
            self._signal.attrs[name] = np.array(list(map(_text, about[name])), self._text)
        if about["fs"]:
            self._signal.attrs["fs"] = about["fs"]
        self._write_index()
        self._file.close()
        return about

    def _write_index(self) -> None:
        """A column is text if any value is, and float if any is fractional or absent."""
        types: list[type] = [int] * len(self.index.columns)
        for row in self.index.rows():
            for at, value in enumerate(row):
                if types[at] is not str and not isinstance(value, int):
                    types[at] = str if isinstance(value, str) else float
        forms = {int: ("<i8", int), float: ("<f8", _number), str: (self._text, _text)}
        stored, converters = zip(*(forms[kind] for kind in types), strict=True)
        dtype = np.dtype(list(zip(map(_text, self.index.columns), stored, strict=True)))
        index = self._file.create_dataset("index", (self.index.length,), dtype)
        rows = self.index.rows()
        for start in range(0, self.index.length, _BATCH):
            batch = [
                tuple(convert(value) for convert, value in zip(converters, row, strict=True))
                for row in islice(rows, _BATCH)
            ]
            index[start : start + len(batch)] = np.array(batch, dtype)


def _number(value: float | None) -> float:
    return math.nan if value is None else value


def _text(value: Any) -> str:
    """HDF5 holds only valid UTF-8 without NUL."""
    text = "" if value is None else str(value)
    return text.replace("\0", "").encode(errors="backslashreplace").decode()
