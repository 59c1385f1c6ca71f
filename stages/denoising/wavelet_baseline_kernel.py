"""The low-pass branch of a wavelet transform, with symmetric extension as in PyWavelets.

A signal is its approximation plus its details, so subtracting the one leaves the others, and
they need never be computed.
"""

import numpy as np

from pipeline_engine import Floats, kernel

Taps = tuple[float, ...]

BLOCK = 1024
"""Coefficients at a time, so that their samples stay in the cache."""


@kernel()
def subtract_approximation(rows: Floats, down: Taps, up: Taps, depth: int, result: Floats) -> None:
    """Fill `result` with `rows` less what their approximation at level `depth` rebuilds."""
    taps, length = len(down), rows.shape[1]
    # Level k lies in `levels[starts[k - 1] : starts[k]]`, and is written over on the way back up.
    starts = np.zeros(depth + 1, np.int64)
    size = length
    for k in range(depth):
        size = (size + taps - 1) // 2
        starts[k + 1] = starts[k] + size
    levels = np.empty(starts[depth], rows.dtype)
    even, odd = np.empty(BLOCK + taps, rows.dtype), np.empty(BLOCK + taps, rows.dtype)
    for channel in range(len(rows)):
        row, out = rows[channel], result[channel]
        # Without its first value an offset costs no precision, and a flat line gives exactly 0.
        first = row[0]
        for i in range(length):
            out[i] = row[i] - first
        finer = out
        for k in range(depth):
            coarser = levels[starts[k] : starts[k + 1]]
            _halve(finer, down, coarser, even, odd)
            finer = coarser
        for k in range(depth - 1, -1, -1):
            finer = levels[starts[k - 1] : starts[k]] if k else out
            _double(levels[starts[k] : starts[k + 1]], up, finer)
        for i in range(length):
            out[i] = (row[i] - first) - out[i]


@kernel(fastmath={"contract"})
def _halve(finer: Floats, down: Taps, coarser: Floats, even: Floats, odd: Floats) -> None:
    """Filter and keep every other sample. Split into even and odd ones, they fill vectors."""
    half = len(down) // 2
    for start in range(0, len(coarser), BLOCK):
        target = coarser[start : start + BLOCK]
        _split(finer, start - half + 1, len(target) + half - 1, even, odd)
        for i in range(len(target)):
            total = down[0] * even[i] + down[1] * odd[i]
            for k in range(1, half):
                total = total + down[2 * k] * even[i + k] + down[2 * k + 1] * odd[i + k]
            target[i] = total


@kernel()
def _split(signal: Floats, first: int, count: int, even: Floats, odd: Floats) -> None:
    """`count` pairs of samples from pair `first` on, mirrored beyond the ends."""
    length = len(signal)
    inside = max(0, -first)
    beyond = max(inside, min(count, length // 2 - first))
    source, evens, odds = signal[2 * (first + inside) :], even[inside:], odd[inside:]
    for i in range(beyond - inside):
        evens[i], odds[i] = source[2 * i], source[2 * i + 1]
    for low, high in ((0, inside), (beyond, count)):
        for i in range(low, high):
            even[i] = signal[_mirrored(2 * (first + i), length)]
            odd[i] = signal[_mirrored(2 * (first + i) + 1, length)]


@kernel()
def _mirrored(index: int, length: int) -> int:
    while not 0 <= index < length:
        index = -1 - index if index < 0 else 2 * length - 1 - index
    return index


@kernel(fastmath={"contract"})
def _double(coarser: Floats, up: Taps, finer: Floats) -> None:
    """Rebuild the finer level from the coarser alone."""
    for i in range(len(finer) // 2):
        finer[2 * i] = _rebuilt(coarser, up, i, 1)
        finer[2 * i + 1] = _rebuilt(coarser, up, i, 0)
    if len(finer) % 2:
        finer[-1] = _rebuilt(coarser, up, len(finer) // 2, 1)


@kernel(fastmath={"contract"}, inline="always")
def _rebuilt(coarser: Floats, up: Taps, i: int, phase: int) -> float:
    total = up[phase] * coarser[i]
    for k in range(1, len(up) // 2):
        total += up[2 * k + phase] * coarser[i + k]
    return total
