"""The zero-phase recursion.

A section waits for its own last output, so one alone leaves the processor idle. Four run side by
side here, with their states in registers, which is as quick for one channel as for twelve.
"""

import numpy as np

from pipeline_engine.gaps import Floats
from pipeline_engine.kernels import kernel

BLOCK = 1024
"""Samples at a time in float64: they stay in the cache, and no long copy is needed."""


@kernel()
def forwards_and_backwards(sections: Floats, rows: Floats, result: Floats) -> None:
    """Fill `result` with the filtered `rows`, their ends extended by point reflection."""
    length = rows.shape[1]
    coefficients, gain, constant_gain, padding = _prepared(sections)
    padding = min(padding, length - 1)
    state = np.empty((len(coefficients), 2))
    block, head, tail = np.empty(BLOCK), np.empty(padding), np.empty(padding)
    for channel in range(len(rows)):
        row, out = rows[channel], result[channel]
        # A filter settled on the first value is one at rest that sees the differences from it.
        # Done so, an offset costs no precision, and a flat line comes out exactly flat.
        first = 2.0 * row[0] - row[padding]
        for i in range(padding):
            head[i] = 2.0 * row[0] - row[padding - i] - first
            tail[i] = 2.0 * row[length - 1] - row[length - 2 - i] - first
        state[:] = 0.0
        _cascade(coefficients, state, head)
        for start in range(0, length, BLOCK):
            source, target = row[start : start + BLOCK], out[start : start + BLOCK]
            for i in range(len(source)):
                block[i] = source[i] - first
            _cascade(coefficients, state, block[: len(source)])
            for i in range(len(source)):
                target[i] = gain * block[i]
        _cascade(coefficients, state, tail)

        last = gain * tail[padding - 1] if padding else 0.0
        level = constant_gain * (last + constant_gain * first)
        for i in range(padding):
            head[i] = gain * tail[padding - 1 - i] - last
        state[:] = 0.0
        _cascade(coefficients, state, head)
        for stop in range(length, 0, -BLOCK):
            target = out[max(stop - BLOCK, 0) : stop]
            for i in range(len(target)):
                block[i] = target[np.uint64(len(target) - 1 - i)] - last
            _cascade(coefficients, state, block[: len(target)])
            for i in range(len(target)):
                target[i] = gain * block[np.uint64(len(target) - 1 - i)] + level


@kernel()
def _prepared(sections: Floats) -> tuple[Floats, float, float, int]:
    """Rows of `b1, b2, a1, a2` in fours, the gain taken out, the gain at 0 Hz, SciPy's padding."""
    coefficients = np.zeros((-(-len(sections) // 4) * 4, 4))
    gain = constant_gain = 1.0
    missing_zeros = missing_poles = 0
    for k in range(len(sections)):
        b0, b1, b2, _, a1, a2 = sections[k]
        coefficients[k, 0], coefficients[k, 1] = b1 / b0, b2 / b0
        coefficients[k, 2], coefficients[k, 3] = a1, a2
        gain *= b0
        constant_gain *= (b0 + b1 + b2) / (1.0 + a1 + a2)
        missing_zeros += b2 == 0
        missing_poles += a2 == 0
    padding = 3 * (2 * len(sections) + 1 - min(missing_zeros, missing_poles))
    return coefficients, gain, constant_gain, padding


@kernel(fastmath={"contract"})
def _cascade(coefficients: Floats, state: Floats, samples: Floats) -> None:
    """Run `samples` through all sections, in place."""
    for k in range(0, len(coefficients), 4):
        c0, s0 = _section(coefficients, state, k)
        c1, s1 = _section(coefficients, state, k + 1)
        c2, s2 = _section(coefficients, state, k + 2)
        c3, s3 = _section(coefficients, state, k + 3)
        for i in range(len(samples)):
            value, s0 = _step(samples[i], c0, s0)
            value, s1 = _step(value, c1, s1)
            value, s2 = _step(value, c2, s2)
            samples[i], s3 = _step(value, c3, s3)
        state[k, 0], state[k, 1] = s0
        state[k + 1, 0], state[k + 1, 1] = s1
        state[k + 2, 0], state[k + 2, 1] = s2
        state[k + 3, 0], state[k + 3, 1] = s3


@kernel()
def _section(
    coefficients: Floats, state: Floats, k: int
) -> tuple[tuple[float, ...], tuple[float, float]]:
    # In silence the state decays into subnormal numbers, which some processors are slow at.
    faded = abs(state[k, 0]) + abs(state[k, 1]) < 1e-200
    return (
        (coefficients[k, 0], coefficients[k, 1], coefficients[k, 2], coefficients[k, 3]),
        (0.0, 0.0) if faded else (state[k, 0], state[k, 1]),
    )


@kernel(fastmath={"contract"})
def _step(
    value: float, coefficients: tuple[float, ...], state: tuple[float, float]
) -> tuple[float, tuple[float, float]]:
    """One sample through one section, in transposed direct form II."""
    b1, b2, a1, a2 = coefficients
    output = value + state[0]
    return output, (b1 * value + state[1] - a1 * output, b2 * value - a2 * output)
