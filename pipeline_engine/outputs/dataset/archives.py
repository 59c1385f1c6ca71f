"""An `npz` output, whose recordings may differ in length, as one store."""

import struct
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.formats.cells import csv_lines
from pipeline_engine.formats.manifest import Manifest
from pipeline_engine.outputs.dataset.files import Files
from pipeline_engine.outputs.dataset.index import Column, joined_columns
from pipeline_engine.outputs.dataset.stores import SIGNAL, Store
from pipeline_engine.util.errors import PipelineError, listing

_TARGET = "target."


class _Member(NamedTuple):
    """An array in an archive. It is not compressed, so a part of it can be mapped."""

    dtype: str
    offset: int
    shape: tuple[int, ...]
    """With the items first."""


class _Archive(NamedTuple):
    file: str
    members: dict[str, _Member]


class _Items(NamedTuple):
    """One array of all archives. A data set has too many to keep them open."""

    files: Files
    archives: Sequence[_Archive]
    firsts: NDArray[np.int64]
    name: str

    def __getitem__(self, where: Any) -> Any:
        number = self.firsts.searchsorted(where[0], "right") - 1
        dtype, offset, shape = self.archives[number].members[self.name]
        with self.files.checked(self.archives[number].file) as path:
            array = np.memmap(path, dtype, "r", offset, shape)
        return array[where[0] - self.firsts[number], *where[1:]]


class NpzStore(Store):
    @property
    def lengths(self) -> NDArray[np.int64]:
        return self._lengths

    def _facts(self, manifest: Manifest) -> Mapping[str, Any]:
        layout = manifest["pipeline"]["outputs"][self.name].get("layout")
        self._archives, tables, rates, shapes, facts = [], [], set(), [], dict[str, Any]()
        for file in self.files:
            with self.files.checked(file) as path:
                members, small = _contents(path)
            record, count = file[len(self.name) + 1 : -len(".npz")], members[SIGNAL].shape[0]
            own: dict[str, Any] = {
                n: small[n].tolist() for n in ("channels", "units", "bands") if n in small
            }
            facts = facts or own
            if [name.casefold() for name in own["channels"]] != [
                name.casefold() for name in facts["channels"]
            ] or own.get("bands") != facts.get("bands"):
                raise PipelineError(
                    f"the recordings of `{self.name}` differ in their channels or bands: {record} "
                    f"has {listing(own['channels'])}, and the first {listing(facts['channels'])}. "
                    "Add a `select_channels` stage, and `resample` before a spectrogram."
                )
            self._archives.append(_Archive(file, members))
            fs = np.broadcast_to(small["fs"], count).tolist()
            rates.update(fs)
            shapes.append(members[SIGNAL].shape)
            tables.append(
                small["index"].tobytes()
                if "index" in small
                else csv_lines([("record", "fs"), *((record, rate) for rate in fs)])
            )
        if not shapes:
            raise PipelineError(f"{self.path} is empty: no recording gave any item.")
        counts = [shape[0] for shape in shapes]
        self._firsts = np.cumsum([0, *counts[:-1]])
        self._lengths = np.repeat([s[1 if layout == "time_first" else -1] for s in shapes], counts)
        self._index = joined_columns(tables)
        stages = {stage["id"]: stage for stage in manifest["pipeline"]["stages"]}
        return facts | {
            "shape": (sum(counts), *shapes[0][1:]),
            "fs": rates.pop() if len(rates) == 1 else None,
            "layout": layout,
            "targets": {
                id: {"classes": stages[id].get("classes", ()), "per_sample": len(member.shape) > 2}
                for id, member in members.items()
                if id != SIGNAL
            },
        }

    def _open(self, name: str) -> Any:
        return _Items(self.files, self._archives, self._firsts, name)

    def _column_names(self) -> list[str]:
        return list(self._index)

    def _read_columns(self, names: Sequence[str]) -> dict[str, Column]:
        return {name: self._index[name] for name in names}


def _contents(path: Path) -> tuple[dict[str, _Member], dict[str, NDArray[Any]]]:
    """Where the signal and the targets lie, and the other arrays themselves."""
    members, small = {}, {}
    with path.open("rb") as file, zipfile.ZipFile(file) as archive:
        for entry in archive.infolist():
            name = entry.filename.removesuffix(".npy")
            if name == "signal" or name.startswith(_TARGET):
                members[SIGNAL if name == "signal" else name[len(_TARGET) :]] = _member(file, entry)
            else:
                with archive.open(entry) as stream:
                    small[name] = np.lib.format.read_array(stream)
    if len(members[SIGNAL].shape) == 2 + ("bands" in small):  # A whole recording
        members = {name: one._replace(shape=(1, *one.shape)) for name, one in members.items()}
    return members, small


def _member(file: BinaryIO, entry: zipfile.ZipInfo) -> _Member:
    file.seek(entry.header_offset + 26)  # The lengths of the entry's name and its extra field
    file.seek(sum(struct.unpack("<HH", file.read(4))), 1)
    np.lib.format.read_magic(file)
    shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    return _Member(dtype.str, file.tell(), shape)
