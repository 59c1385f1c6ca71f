"""An output folder as a data set. PyTorch's `DataLoader` takes it, but is not needed for it."""

import operator
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.core.recording import Signal
from pipeline_engine.formats.cells import cell, text_of
from pipeline_engine.formats.manifest import read_manifest
from pipeline_engine.util.errors import PipelineError, listing, suggestion

_SUFFIXES = {"npy": ".npy", "hdf5": ".h5"}
_NUMBERS = {"window": int, "view": int, "start_s": float, "end_s": float, "fs": float}


def open_dataset(
    folder: str | os.PathLike[str],
    name: str | None = None,
    split: str | None = None,
    augment: Callable[[Signal], Any] | None = None,
    *,
    numbers: Iterable[str] = (),
) -> "Dataset":
    """The `npy` or `hdf5` output `name` of a run; without a name, its only one.

    `split` keeps the items of that split. `augment` is called with each signal whenever it is
    read, and what it returns takes the signal's place. Metadata and measures are text, as an id
    such as `007` must be, unless `numbers` names their columns; an empty cell is then NaN.
    """
    outputs = read_manifest(folder)["outputs"]
    arrays = [known for known, output in outputs.items() if output["format"] in _SUFFIXES]
    if not arrays:
        raise PipelineError(f"{folder} holds no array. Add an output of format `npy` or `hdf5`.")
    if name is None and len(arrays) > 1:
        raise PipelineError(f"{folder} holds several arrays. Give a `name`: {listing(arrays)}.")
    if name is not None and name not in arrays:
        raise PipelineError(f"{folder} has no array `{name}`. {suggestion(name, arrays)}")
    name = name or arrays[0]
    path = Path(folder, name + _SUFFIXES[outputs[name]["format"]]).absolute()
    wanted = [numbers] if isinstance(numbers, str) else numbers
    return Dataset(path, outputs[name], split, augment, dict.fromkeys(wanted, float) | _NUMBERS)


class Dataset:
    """`signal, row = dataset[i]`: float32 `[channels, time]`, and its row of the index as a dict.

    Samples are read when asked for, and are never part of a pickle. `fs` is None where the items
    differ in rate.
    """

    def __init__(
        self,
        path: Path,
        output: Mapping[str, Any],
        split: str | None,
        augment: Callable[[Signal], Any] | None,
        numbers: Mapping[str, type],
    ) -> None:
        self.path, self.augment, self._output = path, augment, output
        self.channels: tuple[str, ...] = tuple(output["channels"])
        self.units: tuple[str, ...] = tuple(output["units"])
        self.fs: float | None = output.get("fs")
        self._opened: tuple[int, Any] | None = None
        signals = self._signals()
        columns = _csv_index(path) if path.suffix == ".npy" else _hdf5_index(signals.file["index"])
        if "split" not in columns or len(columns["split"].codes) != len(signals):
            raise _damaged(path, f"its index does not list its {len(signals):,} items")
        self._positions = _positions(columns["split"], split)
        self._columns = columns | {n: _as_numbers(columns, n, kind) for n, kind in numbers.items()}
        self.shape: tuple[int, ...] = (len(self._positions), *signals.shape[1:])

    @cached_property
    def index(self) -> dict[str, NDArray[Any]]:
        """For each column, an array with a value for each item."""
        return {name: c.distinct[c.codes[self._positions]] for name, c in self._columns.items()}

    def __len__(self) -> int:
        return len(self._positions)

    def __getitem__(self, item: int) -> tuple[Any, dict[str, Any]]:
        at = self._positions[operator.index(item)]
        signal = np.array(self._signals()[at], np.float32)
        row = {name: c.distinct.item(c.codes[at]) for name, c in self._columns.items()}
        return (signal if self.augment is None else self.augment(signal)), row

    def __iter__(self) -> Iterator[tuple[Any, dict[str, Any]]]:
        return (self[item] for item in range(len(self)))

    def __repr__(self) -> str:
        return f"Dataset({str(self.path)!r}, shape={self.shape})"

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "index"} | {
            "_opened": None
        }

    def _signals(self) -> Any:
        """A memory map survives a fork, but each process needs an HDF5 handle of its own."""
        owner = 0 if self.path.suffix == ".npy" else os.getpid()
        if self._opened is None or self._opened[0] != owner:
            self._opened = owner, self._open()
        return self._opened[1]

    def _open(self) -> Any:
        try:
            if self.path.suffix == ".npy":
                signals = np.load(self.path, mmap_mode="r")
            else:
                import h5py

                signals = h5py.File(self.path, "r", locking=False)["signal"]
        except (OSError, ValueError, EOFError, KeyError) as error:
            raise _damaged(self.path, f"it cannot be read ({error})") from error
        # Workers open it anew each epoch, and must not pair new samples with the old index.
        now = read_manifest(self.path.parent)["outputs"].get(self.path.stem, {})
        if now.get("files") != self._output["files"]:
            raise PipelineError(f"a later run has replaced {self.path}. Call `open_dataset` again.")
        if list(signals.shape) != self._output["shape"]:
            raise _damaged(self.path, f"it has shape {signals.shape}, unlike in the manifest")
        return signals


class _Column(NamedTuple):
    """Each distinct value once. Arrays, unlike lists, are not copied into each forked worker."""

    distinct: NDArray[Any]
    codes: NDArray[np.integer[Any]]

    @classmethod
    def of(cls, values: NDArray[Any], as_text: Callable[[Any], str]) -> "_Column":
        import pandas as pd

        codes, distinct = pd.factorize(values, use_na_sentinel=False)
        texts = np.array(list(map(as_text, distinct.tolist())), np.dtypes.StringDType())
        return cls(texts, codes.astype(np.min_scalar_type(len(texts))))


def _damaged(path: Path, how: str) -> PipelineError:
    return PipelineError(f"{path}: {how}. Run the pipeline again to restore it.")


def _csv_index(array: Path) -> dict[str, _Column]:
    import pandas as pd

    path = array.with_suffix(".csv")
    try:
        cells = pd.read_csv(path, header=None, dtype=object, na_filter=False)
    except (OSError, ValueError) as error:
        raise _damaged(path, f"it cannot be read ({error})") from error
    columns = (cells[position].to_numpy() for position in cells)
    return {text_of(column[0]): _Column.of(column[1:], text_of) for column in columns}


def _hdf5_index(table: Any) -> dict[str, _Column]:
    """Spelled as in a CSV index, so that both formats give the same data set."""
    return {
        name: _Column.of(table[name], bytes.decode if table.dtype[name].hasobject else cell)
        for name in table.dtype.names
    }


def _positions(splits: _Column, split: str | None) -> NDArray[np.intp]:
    if split is None:
        return np.arange(len(splits.codes))
    positions = np.flatnonzero((splits.distinct == split)[splits.codes])
    if not len(positions):
        known = sorted(filter(None, splits.distinct))
        mend = suggestion(split, known) if known else "Add `input.split` to the pipeline."
        raise PipelineError(f"no item is in the split `{split}`. {mend}")
    return positions


def _as_numbers(columns: Mapping[str, _Column], name: str, kind: type) -> _Column:
    if name not in columns:
        raise PipelineError(f"the index has no column `{name}`. {suggestion(name, columns)}")
    texts, codes = columns[name]
    try:
        return _Column(np.where(texts == "", "nan", texts).astype(kind), codes)
    except ValueError as error:
        raise PipelineError(
            f"the column `{name}` holds more than numbers ({error}). Leave it as text."
        ) from error
