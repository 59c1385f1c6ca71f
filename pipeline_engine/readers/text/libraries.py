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
    if delimiter:  # Empty cells. Twice, since neighbours share a separator.
        for _ in range(2):
            block = block.replace(separator * 2, f"{separator}nan{separator}")
        block = block.replace(f"{separator}\n", f"{separator}nan\n")
        block = f"\n{block}".replace(f"\n{separator}", f"\nnan{separator}")
    lines = list(filter(None, block.split("\n")))
    with warnings.catch_warnings(action="ignore"):  # It warns of a block without rows.
        rows = np.loadtxt(
            lines, dtype, None, delimiter, quotechar=quote, ndmin=1 if dtype.names else 2
        )
    if quote and len(rows) != len(lines):
        raise ValueError("a stray quote has swallowed lines")
    return rows


def with_pandas(block: str, separator: str) -> NDArray[np.float64]:
    """Several times as fast, but the import pays only for a large file."""
    import pandas as pd

    if '"' in block or "\0" in block:
        return with_numpy(block, separator, np.dtype("f8"))
    values = pd.read_csv(
        io.BytesIO(block.encode()),
        sep=r"\s+" if separator == SPACES else separator,
        header=None,
        dtype="f8",
    ).to_numpy(copy=True)
    # It fills up a short row without a word.
    if np.isnan(values[:, -1]).any() and (
        separator == SPACES or block.count(separator) != values.size - len(values)
    ):
        return with_numpy(block, separator, np.dtype("f8"))
    return values
