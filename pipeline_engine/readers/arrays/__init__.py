"""NPY, NPZ, MAT and HDF5 files."""

from typing import ClassVar, Literal

from pydantic import Field

from pipeline_engine.formats.reading import Contents, ReaderOfAxes


class ArrayReader(ReaderOfAxes):
    variable: str | None = Field(
        None, description="The array that holds the signal in an NPZ, MAT or HDF5 file."
    )

    def read(self, path: str) -> Contents:
        from pipeline_engine.readers.arrays.variables import read_array

        return read_array(path, self)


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
