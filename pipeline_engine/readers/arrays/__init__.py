"""NPY, NPZ, MAT and HDF5 files."""

from collections.abc import Sequence
from typing import ClassVar, Literal

from pydantic import Field

from pipeline_engine.formats.reading import Contents, Member, ReaderOfAxes


class ArrayReader(ReaderOfAxes):
    variable: str | None = Field(
        None, description="The array that holds the signal in an NPZ, MAT or HDF5 file."
    )

    def read(self, path: str) -> Contents:
        from pipeline_engine.readers.arrays.variables import read_array

        return read_array(path, self)

    def members(self, path: str, fields: Sequence[str]) -> list[Member]:
        from pipeline_engine.readers.arrays.rows import members_of

        return members_of(path, self, fields)

    def read_member(self, path: str, name: str) -> Contents:
        from pipeline_engine.readers.arrays.rows import read_row

        return read_row(path, self, name)

    def header_fields(self, path: str) -> list[str]:
        from pipeline_engine.readers.arrays.rows import fields_of

        return fields_of(path, self) if self.rows else []


class NpyReader(ArrayReader):
    format: Literal["npy"]
    extensions: ClassVar[tuple[str, ...]] = (".npy",)


class NpzReader(ArrayReader):
    format: Literal["npz"]
    extensions: ClassVar[tuple[str, ...]] = (".npz",)


class MatReader(ArrayReader):
    format: Literal["mat"]
    extensions: ClassVar[tuple[str, ...]] = (".mat",)


class Hdf5Reader(ArrayReader):
    format: Literal["hdf5"]
    extensions: ClassVar[tuple[str, ...]] = (".h5", ".hdf5")
