"""LabChart's MATLAB export: one vector, and tables of where each channel's blocks lie in it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Signal
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.arrays.containers import Variables, loaded, texts_of
from pipeline_engine.readers.limits import MAX_RATE, check_gaps

_TABLES = ("datastart", "dataend", "samplerate")
"""A row for each channel, and a column for each block."""
_JOIN_S = 1.0
"""The gap between two blocks. The true pause may be days."""


def is_labchart(variables: Variables) -> bool:
    return all(name in variables for name in ("data", *_TABLES))


def read_labchart(variables: Variables, file_bytes: int) -> Contents:
    """Channels that are empty in every block are left out."""
    data = loaded(variables["data"], file_bytes).ravel()
    tables = _tables(variables, file_bytes)
    first, last, rates = (tables[name] for name in _TABLES)
    filled = (first > 0) & (last >= first)  # An empty one has -1.
    if not (last[filled] <= len(data)).all() or not filled.any():
        raise ValueError("its `datastart` and `dataend` do not fit its `data`. Export it again.")
    if not ((rates[filled] >= 1 / MAX_RATE) & (rates[filled] <= MAX_RATE)).all():
        raise ValueError("its `samplerate` is impossible. Export it again.")
    titles, unit_names = (
        dict(enumerate(texts_of(loaded(variables[name], file_bytes)) if name in variables else ()))
        for name in ("titles", "unittext")
    )
    channels = np.flatnonzero(filled.any(1)).tolist()
    seconds = np.divide(last - first + 1, rates, np.zeros(first.shape), where=filled).max(0)
    ends = np.cumsum(seconds + _JOIN_S * (seconds > 0)) - _JOIN_S
    own_rates = [_same(rates[row][filled[row]], "rate") for row in channels]
    units = [_same(tables["unittextmap"][row][filled[row]], "unit") for row in channels]
    if (blocks := np.count_nonzero(seconds)) > 1:
        warn(f"its {blocks} blocks are joined, with a gap of {_JOIN_S:g} s at each join.")

    def load(rows: list[int]) -> Signal:
        fs = own_rates[rows[0]]
        check_gaps(len(rows) * ends[-1] * fs, len(data), "between its blocks")
        signal = np.full((len(rows), round(ends[-1] * fs)), np.nan, np.float32)
        for out, row in zip(signal, rows, strict=True):
            for block in np.flatnonzero(filled[channels[row]]):
                at = channels[row], block
                values = data[int(first[at]) - 1 : int(last[at])]
                place = out[max(round((ends[block] - seconds[block]) * fs), 0) :][: len(values)]
                place[:] = (values[: len(place)] + tables["scaleoffset"][at]) * tables[
                    "scaleunits"
                ][at]
        return signal

    names = [titles.get(row, "") for row in channels]
    return Contents(names, [unit_names.get(unit - 1, "") for unit in units], own_rates, load)


def _tables(variables: Variables, file_bytes: int) -> Mapping[str, NDArray[np.float64]]:
    """Only an export in 16 bits has a scale."""
    shape = variables["datastart"].shape
    defaults = dict.fromkeys((*_TABLES, "unittextmap", "scaleoffset"), 0) | {"scaleunits": 1}
    stated = {name: variables[name] for name in ("data", *defaults) if name in variables}
    if len(shape) != 2 or any(
        each.dtype.kind not in "iuf" or (name != "data" and each.shape != shape)
        for name, each in stated.items()
    ):
        raise ValueError("its tables do not fit each other as LabChart's do. Export it again.")
    return {
        name: loaded(stated[name], file_bytes).astype(np.float64)
        if name in stated
        else np.broadcast_to(np.float64(default), shape)
        for name, default in defaults.items()
    }


def _same(values: NDArray[Any], what: str) -> Any:
    if (values != values[0]).any():
        raise ValueError(
            f"a channel changes its {what} between blocks. Export such blocks one by one."
        )
    return values[0].item()
