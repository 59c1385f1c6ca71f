"""BIDS `_physio.tsv.gz`: columns without a header, which JSON files beside or above describe."""

import gzip
import io
import json
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pipeline_engine.core.recording import Signal
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.damage import library_errors
from pipeline_engine.readers.limits import check_size
from pipeline_engine.util.encoding import decode

_BLOCK = 1 << 20


def sidecars_of(path: str) -> list[str]:
    """Those whose names have no part that the file's lacks. Later ones override earlier ones."""
    *entities, suffix = os.path.basename(path).partition(".")[0].split("_")
    found = []
    for folder in _levels(Path(path).absolute().parent):
        parts = {file: file.stem.split("_") for file in sorted(folder.glob("*.json"))}
        fitting = [
            f for f, own in parts.items() if own[-1] == suffix and {*own[:-1]} <= {*entities}
        ]
        found += sorted(fitting, key=lambda file: len(parts[file]))
    return list(map(str, found))


def _levels(folder: Path) -> list[Path]:
    """From the data set's top, which holds the subjects' folders, down to this one."""
    upwards = [folder, *folder.parents]
    for depth, each in enumerate(upwards[:3]):  # A kind of data, a session, a subject.
        if each.name.startswith("sub-"):
            return upwards[: depth + 2][::-1]
    return [folder]


def read_bids(path: str) -> Contents:
    about: dict[str, Any] = {}
    for sidecar in sidecars_of(path):
        try:
            about |= json.loads(decode(Path(sidecar).read_bytes())).items()
        except (ValueError, AttributeError, RecursionError):
            raise ValueError(
                f"{os.path.basename(sidecar)} is no JSON object. Correct it."
            ) from None
    names, fs = about.get("Columns"), about.get("SamplingFrequency")
    if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
        raise ValueError(
            "no `_physio.json` beside it or in a folder above lists its `Columns`. Add the file, "
            "or set `input.format: tsv` to read it as a plain table."
        )
    try:
        fs = None if fs is None else float(fs)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("the `SamplingFrequency` in its JSON is no number. Correct it.") from None
    described = (about.get(name) for name in names)
    units = [str(each.get("Units", "")) if isinstance(each, dict) else "" for each in described]
    units = ["" if unit == "n/a" else unit for unit in units]
    return Contents.of(_samples(path, names), fs, names, units)


def _samples(path: str, names: list[str]) -> Signal:
    pieces, values = [np.empty((len(names), 0), np.float32)], 0
    for block in _blocks(path):
        first, _, rest = block.partition("\n")
        if not values and first.split() == " ".join(names).split():  # BIDS forbids this header.
            block = rest
        if len(names) == 1 and "\n\n" in block.rstrip():
            raise ValueError("it has empty rows, which may be missing samples. Write `n/a` there.")
        with library_errors("a table of numbers"), warnings.catch_warnings(action="ignore"):
            table = np.loadtxt(io.StringIO(block.replace("n/a", "nan")), np.float32, None, ndmin=2)
        if table.size and table.shape[1] != len(names):
            raise ValueError(
                f"it has {table.shape[1]} columns, but its JSON lists {len(names)}. Correct it."
            )
        check_size(values := values + table.size, os.path.getsize(path))
        pieces.append(table.reshape(-1, len(names)).T)
    return np.concatenate(pieces, axis=1)


def _blocks(path: str) -> Iterator[str]:
    """Of whole lines."""
    with gzip.open(path, "rt", encoding="utf-8-sig") as file:
        while True:
            with library_errors("gzipped text"):
                block = file.read(_BLOCK) + file.readline(_BLOCK)
            if not block:
                return
            if len(block) == 2 * _BLOCK or (len(block) >= _BLOCK and block.isspace()):
                raise ValueError("it holds no rows of numbers. List it under `input.exclude`.")
            yield block
