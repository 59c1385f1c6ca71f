"""The variables in NPY, NPZ, MAT and HDF5 files, listed without loading any that is large."""

import io
import math
import os
import struct
import warnings
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.readers.arrays.matlab import arrays_in
from pipeline_engine.readers.damage import decoded, library_errors
from pipeline_engine.readers.limits import check_complete, check_size
from pipeline_engine.util.errors import require_h5py

_HDF5_MARK = b"\x89HDF"
_MATLAB_HEADER_BYTES = 512
_NPY_HEADER_BYTES = 1 << 14
_ZIP_NAME_LENGTHS = struct.Struct("<26xHH")
"""A member's header. Its name and an extra field follow, and then its content."""


class Variable(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    array: Callable[[], Any]
    """Gives something that slices as an array does, and may still be on disk."""
    stretch: Callable[[int, int], NDArray[Any]] | None = None
    """Reads some rows, where slicing `array` would read all, or keep them in memory."""
    stored_together: int = 1
    """How many rows cost as much to read as one."""

    def rows(self, start: int, stop: int) -> NDArray[Any]:
        """Along the first axis."""
        return self.stretch(start, stop) if self.stretch else np.array(self.array()[start:stop])


Variables = dict[str, Variable]


def variables_of(path: str, resources: ExitStack) -> Variables:
    """By name, with `/` between the levels. The content tells the kind, not the extension."""
    with open(path, "rb") as file:
        head = file.read(_MATLAB_HEADER_BYTES + len(_HDF5_MARK))
    if head.startswith(np.lib.format.MAGIC_PREFIX):
        return _npy(path, resources)
    if head.startswith(b"PK"):
        return _npz(path, resources)
    if head.startswith(_HDF5_MARK) or head[_MATLAB_HEADER_BYTES:] == _HDF5_MARK:
        return _hdf5(path, resources, from_matlab=head.startswith(b"MATLAB"))
    version_4 = path.lower().endswith(".mat") and 0 in head[:4]  # It has no other mark.
    if version_4 or head.startswith(b"MATLAB"):
        return {name: _in_memory(array) for name, array in arrays_in(path, version_4)}
    raise ValueError("it does not start as NPY, NPZ, MAT or HDF5 files do. Check its format.")


def loaded(variable: Variable, file_bytes: int) -> NDArray[Any]:
    check_size(math.prod(variable.shape) * max(variable.dtype.itemsize // 8, 1), file_bytes)
    with library_errors("an array"):
        return np.asarray(variable.array()[()])


def texts_of(values: NDArray[Any]) -> list[str]:
    texts = [decoded(each) if isinstance(each, bytes) else each for each in values.ravel().tolist()]
    return [text.strip() for text in texts if isinstance(text, str)]


def _in_memory(value: Any) -> Variable:
    array = np.asarray(value)
    return Variable(array.shape, array.dtype, lambda: array)


def _stored(file: IO[bytes], size: int, array: Callable[[], Any]) -> Variable:
    """The NPY of `size` bytes that starts at this place in the file, and that `array` loads."""
    before = file.tell()
    with library_errors("NPY"), warnings.catch_warnings(action="ignore"):
        head = io.BytesIO(file.read(_NPY_HEADER_BYTES))  # NumPy would allocate any stated length.
        if np.lib.format.read_magic(head) == (1, 0):
            shape, by_columns, dtype = np.lib.format.read_array_header_1_0(head)
        else:
            shape, by_columns, dtype = np.lib.format.read_array_header_2_0(head)
    first, row_bytes = before + head.tell(), math.prod(shape[1:]) * dtype.itemsize
    if not dtype.hasobject:
        check_complete(first - before + math.prod(shape) * dtype.itemsize, size)
    if by_columns and shape:
        return Variable(shape, dtype, cache(array), stored_together=shape[0])

    def stretch(start: int, stop: int) -> NDArray[Any]:
        file.seek(first + start * row_bytes)
        data = file.read((stop - start) * row_bytes)
        return np.frombuffer(data, dtype).reshape(stop - start, *shape[1:])

    return Variable(shape, dtype, array, stretch)


def _npy(path: str, resources: ExitStack) -> Variables:
    file = resources.enter_context(open(path, "rb"))  # noqa: SIM115
    array = partial(np.load, path, "r", allow_pickle=False)
    return {"array": _stored(file, os.path.getsize(path), array)}


def _npz(path: str, resources: ExitStack) -> Variables:
    raw = resources.enter_context(open(path, "rb"))  # noqa: SIM115
    with library_errors("NPZ"):
        archive = resources.enter_context(zipfile.ZipFile(path))

    def load(member: zipfile.ZipInfo) -> NDArray[Any]:
        with archive.open(member) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    def opened(member: zipfile.ZipInfo) -> IO[bytes]:
        """`zipfile` seeks by reading, even where nothing is compressed."""
        if member.compress_type != zipfile.ZIP_STORED:
            return resources.enter_context(archive.open(member))
        raw.seek(member.header_offset)
        raw.seek(sum(_ZIP_NAME_LENGTHS.unpack(raw.read(_ZIP_NAME_LENGTHS.size))), os.SEEK_CUR)
        return raw

    found = {}
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            with library_errors("NPZ"):
                variable = _stored(opened(member), member.file_size, partial(load, member))
            found[member.filename[:-4]] = variable
    return found


def _hdf5(path: str, resources: ExitStack, from_matlab: bool) -> Variables:
    """Data sets and attributes alike. What lies in other files is not followed."""
    require_h5py()
    import h5py

    found = {}

    def visit(name: str, node: Any) -> None:
        if name.startswith("#"):  # MATLAB's own bookkeeping.
            return
        if isinstance(node, h5py.Dataset) and node.shape is not None:
            if node.external or node.is_virtual:
                return
            if h5py.check_string_dtype(node.dtype):
                found[name] = Variable(node.shape, np.dtype(bytes), lambda: node)
            elif not from_matlab:
                together = node.chunks[0] if node.chunks else 1
                found[name] = Variable(node.shape, node.dtype, lambda: node, None, together)
            elif node.attrs.get("MATLAB_class") != b"char":  # Its axes are stored in reverse.
                found[name] = Variable(
                    node.shape[::-1],
                    node.dtype,
                    lambda: node[()].T,
                    lambda start, stop: node[..., start:stop].T,
                    (node.chunks or node.shape or (1,))[-1],
                )
        for key in node.attrs:
            value = np.asarray(node.attrs[key])
            if h5py.check_string_dtype(value.dtype):
                value = np.array(value.tolist())
            found[f"{name}/{key}".lstrip("/")] = _in_memory(value)

    with library_errors("HDF5"):
        # Given the path, the library would let nobody in this process write the file meanwhile.
        raw = resources.enter_context(open(path, "rb"))  # noqa: SIM115
        file = resources.enter_context(h5py.File(raw, "r"))
        visit("", file)
        file.visititems(visit)
    return found
