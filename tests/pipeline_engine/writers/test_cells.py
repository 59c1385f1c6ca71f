"""Cells spelled by whole columns are those spelled one by one."""

import csv
import io

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pipeline_engine.formats.cells import cell, csv_columns

TIME = st.integers(0, 10**15 - 1).map(lambda ticks: ticks / 1e9) | st.integers(0, 9**6).map(float)
NUMBER = st.floats().map(lambda value: value + 0.0)  # Without the negative zero.
ROW = st.tuples(TIME, NUMBER, st.integers(-(2**62), 2**62), st.text() | st.none() | NUMBER)


@given(st.lists(ROW, min_size=1, max_size=6), st.text())
def test_columns_read_back_cell_for_cell(rows, everywhere):
    types = (np.float64, np.float64, np.int64, object)
    columns = [
        np.array(values, type) for values, type in zip(zip(*rows, strict=True), types, strict=True)
    ]
    text = csv_columns([everywhere, *columns], len(rows)).decode()
    found = list(csv.reader(io.StringIO(text, newline="")))
    expected = [[cell(everywhere), *map(cell, row)] for row in rows]
    assert found == expected
