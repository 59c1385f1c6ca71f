"""The loops of sample entropy and fluctuation analysis."""

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import kernel

Integers = NDArray[np.int64]


@kernel()
def matches(ranks: Integers, firsts: Integers, lows: Integers, highs: Integers) -> tuple[int, int]:
    """The pairs of templates that match in two values, and in all three.

    Templates start at `firsts`, in rising order of their first rank. A rank matches those in
    `lows[rank]:highs[rank]`. The templates whose first value still matches stand in a Fenwick
    tree by their other two, so that no pair is ever looked at.
    """
    tree = np.zeros((len(lows) + 1, len(lows) + 1), np.int32)
    of_two = of_three = oldest = 0
    for first in firsts:
        while ranks[firsts[oldest]] < lows[ranks[first]]:
            _add(tree, ranks[firsts[oldest] + 1], ranks[firsts[oldest] + 2], -1)
            oldest += 1
        second, third = ranks[first + 1], ranks[first + 2]
        for edge, sign in ((highs[second], 1), (lows[second], -1)):
            of_two += sign * _below(tree, edge, len(lows))
            of_three += sign * (_below(tree, edge, highs[third]) - _below(tree, edge, lows[third]))
        _add(tree, second, third, 1)
    return of_two, of_three


@kernel()
def _add(tree: NDArray[np.int32], row: int, column: int, count: int) -> None:
    row += 1
    while row < len(tree):
        at = column + 1
        while at < len(tree):
            tree[row, at] += count
            at += at & -at
        row += row & -row


@kernel()
def _below(tree: NDArray[np.int32], row: int, column: int) -> int:
    total = 0
    while row:
        at = column
        while at:
            total += tree[row, at]
            at -= at & -at
        row -= row & -row
    return total


@kernel()
def fluctuation(profile: NDArray[np.float64], box: int) -> float:
    """The root mean square about a straight line in each box. Boxes overlap by half."""
    middle, total, count = (box - 1) / 2, 0.0, 0
    for start in range(0, len(profile) - box, box // 2):
        level = squares = slope = 0.0
        for i in range(box):
            value = profile[start + i] - profile[start]
            level += value
            squares += value * value
            slope += value * (i - middle)
        total += squares - level**2 / box - slope**2 * 12 / (box * (box * box - 1))
        count += box
    return float(np.sqrt(total / count)) if total > 0 else np.nan
