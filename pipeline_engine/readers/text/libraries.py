"""Let a library parse a block of rows. Each raises `ValueError` unless all rows are in order."""

import io
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.readers.text.cells import SPACES


def with_numpy(block: str, separator: str, dtype: np.dtype[Any]) -> NDArray[Any]:
    """`[rows, columns]`, or one record a row if the type has fields."""
    delimiter = None if separator == SPACES else separator
    quote = '"' if '"' in block else "'" if "'" in block else None

    def load(text: str) -> tuple[list[str], NDArray[Any]]:
        lines = list(filter(None, text.split("\n")))
        with warnings.catch_warnings(action="ignore"):  # It warns of a block without rows.
            return lines, np.loadtxt(
                lines, dtype, None, delimiter, quotechar=quote, ndmin=1 if dtype.names else 2
            )

    try:
        lines, rows = load(block)
    except ValueError:
        if not delimiter:
            raise
        for _ in range(2):  # Empty cells. Twice, since neighbours share a separator.
            block = block.replace(separator * 2, f"{separator}nan{separator}")
        block = block.replace(f"{separator}\n", f"{separator}nan\n")
        lines, rows = load(f"\n{block}".replace(f"\n{separator}", f"\nnan{separator}"))
    if quote and len(rows) != len(lines):
        raise ValueError("a stray quote has swallowed lines")
    return rows


def with_pandas(block: str, separator: str, dtype: np.dtype[Any]) -> NDArray[Any]:
    """The same several times as fast, but the import pays only for a large file."""
    import pandas as pd

    if any(mark in block for mark in "\"'\0") or (dtype.names and not block.isascii()):
        return with_numpy(block, separator, dtype)
    frame = pd.read_csv(
        io.BytesIO(block.encode()),
        sep=r"\s+" if separator == SPACES else separator,
        header=None,
        dtype={at: dtype[name] for at, name in enumerate(dtype.names or ())} or dtype,
    )
    last = frame.iloc[:, -1]
    # It fills up a short row without a word.
    if (last.dtype.kind != "f" or last.isna().any()) and (
        separator == SPACES or block.count(separator) != frame.size - len(frame)
    ):
        return with_numpy(block, separator, dtype)
    if dtype.names:
        return np.rec.fromarrays([column.to_numpy() for _, column in frame.items()], dtype)
    return frame.to_numpy(copy=True)
