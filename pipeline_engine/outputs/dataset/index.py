"""The columns of an index, read from any format into the same compact form."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.formats.cells import cell, text_of
from pipeline_engine.outputs.dataset.numbers import as_floats
from pipeline_engine.util.errors import PipelineError

Rows = NDArray[np.intp]

NUMBERS = {"window": int, "view": int, "start_s": float, "end_s": float, "fs": float}
"""All other columns are text."""

_SAMPLED_ROWS = 1000
_WIDEST = 64
"""Characters. Longer texts would waste too much in an array of one width."""


class Column(NamedTuple):
    """Arrays, unlike lists, are not copied into each forked worker."""

    values: NDArray[Any]
    codes: NDArray[np.integer[Any]] | None = None
    """For each row the position of its value, unless each row has its own."""
    is_text: bool = True
    """Numbers and bytes then become text only when they are asked for."""

    @classmethod
    def of(cls, cells: Any, as_text: Callable[[Any], str]) -> "Column":
        """With each distinct text once."""
        import pandas as pd

        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        return cls.of_codes(map(as_text, distinct.tolist()), codes)

    @classmethod
    def of_codes(cls, texts: Iterable[str], codes: NDArray[np.intp]) -> "Column":
        values = np.array(list(texts), np.dtypes.StringDType())
        return cls(values, codes.astype(np.min_scalar_type(len(values))))

    @property
    def size(self) -> int:
        return len(self.values if self.codes is None else self.codes)

    def cells(self, rows: Rows) -> list[Any]:
        """Python's numbers or texts."""
        values = self.values[rows if self.codes is None else self.codes[rows]]
        if not self.is_text or values.dtype.kind == "T":
            return values.tolist()  # type: ignore[no-any-return]
        return list(map(bytes.decode if values.dtype.kind == "S" else cell, values.tolist()))

    def array(self, rows: Rows) -> NDArray[Any]:
        """Of a type that scikit-learn, pandas and `np.save` take."""
        if not self.is_text:
            return self.values[rows if self.codes is None else self.codes[rows]]
        if self.values.dtype.kind == "S":
            return self.values[rows].astype(f"U{np.strings.str_len(self.values).max(initial=1)}")
        texts, codes = self.coded()
        width = np.strings.str_len(texts).max(initial=1)
        return texts.astype(f"U{width}" if width <= _WIDEST else object)[codes[rows]]

    def coded(self) -> tuple[NDArray[Any], NDArray[np.integer[Any]]]:
        """The distinct values as text, and each row's position among them."""
        if self.codes is not None and self.is_text:
            return self.values, self.codes
        if self.values.dtype.kind == "S":
            return _coded(self.values).coded()
        return Column.of(
            self.values[slice(None) if self.codes is None else self.codes], cell
        ).coded()

    def as_numbers(self, name: str, kind: type) -> "Column":
        with suppress(ValueError):
            return Column(self.values.astype(kind, copy=False), self.codes, is_text=False)
        texts, codes = self.coded()
        try:
            return Column(np.array(as_floats(texts.tolist())), codes, is_text=False)
        except ValueError as error:
            raise PipelineError(
                f"the column `{name}` holds more than numbers: {error}. Correct it in its table, "
                "or leave the column as text."
            ) from None


def csv_names(path: Path) -> list[str]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(map(text_of, next(csv.reader(file))))


def csv_columns(path: Path, names: Sequence[str]) -> dict[str, Column]:
    """A Python object for each cell would take most of the time, so none is made."""
    import pandas as pd

    def read(types: Mapping[str, Any], rows: int | None = None) -> Any:
        options: Any = {"header": 0, "names": csv_names(path), "na_filter": False, "nrows": rows}
        return pd.read_csv(path, usecols=list(types), dtype=types, **options)

    sample = read(dict.fromkeys(names, object), _SAMPLED_ROWS)
    distinct = {name: set(sample[name].tolist()) for name in names}
    types = {name: _quickest_type(name, distinct[name]) for name in names}
    table, columns = read(types), {}
    for name, kind in types.items():
        cells = np.ascontiguousarray(table.pop(name).to_numpy(), kind)
        if kind in (int, float):
            columns[name] = Column(cells)
        elif kind is object:
            columns[name] = Column.of(cells, text_of)
        elif (letters := cells.view(np.uint8).reshape(-1, cells.itemsize))[:, -1].any():
            columns[name] = Column.of(read({name: object})[name].to_numpy(), text_of)  # Cut short
        else:
            varied = len(distinct[name]) > _SAMPLED_ROWS / 2 and name not in NUMBERS
            as_it_is = varied and letters.max() < 128 and ord("'") not in letters[:, 0]
            columns[name] = Column(cells) if as_it_is else _coded(cells)
    return columns


def _quickest_type(name: str, sample: set[str]) -> Any:
    """For text, bytes of a width that the later rows are likely to fit into."""
    if name in NUMBERS and name != "fs":  # pandas rounds a rate of 17 digits differently.
        return NUMBERS[name]
    longest = max((len(text.encode()) for text in sample), default=0) if name != "fs" else 16
    return f"S{(longest + 11) // 8 * 8}" if longest <= _WIDEST else object


def _coded(cells: NDArray[np.bytes_]) -> Column:
    """Tell the cells apart by eight bytes at a time, as integers."""
    import pandas as pd

    first, *others = cells.view(np.uint64).reshape(-1, cells.itemsize // 8).T
    codes = pd.factorize(first)[0]
    for word in filter(np.any, others):
        more, distinct = pd.factorize(word)
        codes = pd.factorize(codes * len(distinct) + more)[0]
    examples = np.empty(codes.max(initial=-1) + 1, np.intp)
    examples[codes] = np.arange(len(cells))
    return Column.of_codes((text_of(one.decode()) for one in cells[examples].tolist()), codes)


def hdf5_columns(table: Any, names: Sequence[str]) -> dict[str, Column]:
    """Spelled as in a CSV index, so that both formats give the same data set."""
    rows = table.fields(list(names))[:]
    return {
        name: Column.of(rows[name], bytes.decode)
        if rows.dtype[name].hasobject
        else Column(rows[name].copy())
        for name in names
    }


def joined_columns(tables: Sequence[bytes]) -> dict[str, Column]:
    """Of CSV files, one after the other. A cell is empty where its file lacks the column."""
    rows = [row for t in tables for row in csv.DictReader(io.StringIO(t.decode(), newline=""))]
    return {
        text_of(name): Column.of(np.array([row.get(name, "") for row in rows], object), text_of)
        for name in dict.fromkeys(name for row in rows for name in row)
    }
