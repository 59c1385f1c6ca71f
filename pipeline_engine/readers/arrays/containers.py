"""The variables in NPY, NPZ, MAT and HDF5 files, listed without loading any that is large."""

import math
import os
import warnings
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.readers.arrays.matlab import arrays_in
from pipeline_engine.readers.damage import library_errors
from pipeline_engine.readers.limits import check_complete

_HDF5_MARK = b"\x89HDF"
_MATLAB_HEADER_BYTES = 512


class Variable(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    array: Callable[[], Any]
    """Gives something that slices as an array does, and may still be on disk."""


Variables = dict[str, Variable]


def variables_of(path: str, resources: ExitStack) -> Variables:
    """By name, with `/` between the levels. The content tells the kind, not the extension."""
    with open(path, "rb") as file:
        head = file.read(_MATLAB_HEADER_BYTES + len(_HDF5_MARK))
    if head.startswith(np.lib.format.MAGIC_PREFIX):
        return _npy(path)
    if head.startswith(b"PK"):
        return _npz(path, resources)
    if head.startswith(_HDF5_MARK) or head[_MATLAB_HEADER_BYTES:] == _HDF5_MARK:
        return _hdf5(path, resources, from_matlab=head.startswith(b"MATLAB"))
    version_4 = path.lower().endswith(".mat") and 0 in head[:4]  # It has no other mark.
    if version_4 or head.startswith(b"MATLAB"):
        return {name: _in_memory(array) for name, array in arrays_in(path, version_4)}
    raise ValueError("it does not start as NPY, NPZ, MAT or HDF5 files do. Check its format.")


def _in_memory(value: Any) -> Variable:
    array = np.asarray(value)
    return Variable(array.shape, array.dtype, lambda: array)


def _npy_header(file: IO[bytes], size: int) -> tuple[tuple[int, ...], np.dtype[Any]]:
    with library_errors("NPY"), warnings.catch_warnings(action="ignore"):
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if not dtype.hasobject:
        check_complete(file.tell() + math.prod(shape) * dtype.itemsize, size)
    return shape, dtype


def _npy(path: str) -> Variables:
    with open(path, "rb") as file:
        shape, dtype = _npy_header(file, os.path.getsize(path))
    return {"array": Variable(shape, dtype, partial(np.load, path, "r", allow_pickle=False))}


def _npz(path: str, resources: ExitStack) -> Variables:
    with library_errors("NPZ"):
        archive = resources.enter_context(zipfile.ZipFile(path))

    def load(member: zipfile.ZipInfo) -> NDArray[Any]:
        with archive.open(member) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    found = {}
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            with library_errors("NPZ"), archive.open(member) as file:
                shape, dtype = _npy_header(file, member.file_size)
            found[member.filename[:-4]] = Variable(shape, dtype, partial(load, member))
    return found


def _hdf5(path: str, resources: ExitStack, from_matlab: bool) -> Variables:
    """Data sets and attributes alike. What lies in other files is not followed."""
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
                found[name] = Variable(node.shape, node.dtype, lambda: node)
            elif node.attrs.get("MATLAB_class") != b"char":  # Its axes are stored in reverse.
                found[name] = Variable(node.shape[::-1], node.dtype, lambda: node[()].T)
        for key in node.attrs:
            value = np.asarray(node.attrs[key])
            if h5py.check_string_dtype(value.dtype):
                value = np.array(value.tolist())
            found[f"{name}/{key}".lstrip("/")] = _in_memory(value)

    with library_errors("HDF5"):
        file = resources.enter_context(h5py.File(path, "r", locking=False))
        visit("", file)
        file.visititems(visit)
    return found
