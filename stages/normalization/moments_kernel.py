"""Sums and scaling in float64, without a float64 copy of the signal."""

import numpy as np

from pipeline_engine import Floats, kernel


@kernel()
def row_moments(rows: Floats) -> Floats:
    """`[3, rows]`: the count, the mean and the sum of squared deviations, leaving NaN out."""
    result = np.zeros((3, len(rows)))
    for r in range(len(rows)):
        row = rows[r]
        start = 0
        while start < len(row) and np.isnan(row[start]):
            start += 1
        if start < len(row):
            # Counted from one of its own values, the mean of a flat line is exact.
            first = np.float64(row[start])
            count, total, _ = _sums(row, first)
            mean = first + total / count
            result[0, r], result[1, r], result[2, r] = count, mean, _sums(row, mean)[2]
    return result


@kernel(fastmath={"reassoc", "contract"})
def _sums(row: Floats, origin: float) -> tuple[int, float, float]:
    count, total, squares = 0, 0.0, 0.0
    for i in range(len(row)):
        known = row[i] == row[i]
        deviation = row[i] - origin if known else 0.0
        count += known
        total += deviation
        squares += deviation * deviation
    return count, total, squares


@kernel()
def rescale(rows: Floats, recipe: Floats, result: Floats) -> None:
    """`(row - centre) / spread * std + mean`, with those four as the rows of `recipe`."""
    for r in range(len(rows)):
        row, out = rows[r], result[r]
        centre, spread, std, mean = recipe[0, r], recipe[1, r], recipe[2, r], recipe[3, r]
        gain = std / spread if spread > 0 else 0.0
        for i in range(len(row)):
            out[i] = (row[i] - centre) * gain + mean
