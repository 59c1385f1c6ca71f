"""The zero-phase recursion.

A filter waits for its own last output, so time cannot be spread over a vector. Channels can: four
run side by side, through four sections at once, with all their states in registers.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from pipeline_engine import Floats, kernel

LANES = 4
BLOCK = 8192
"""Samples at a time in float64: they stay in the cache, and no long copy is needed."""
TILE = 256
"""Samples at a time between rows and lanes, for the smallest cache."""


@kernel()
def forwards_and_backwards(sections: Floats, rows: Floats, mirrored: float, result: Floats) -> None:
    """Fill `result` with the filtered `rows`.

    Beyond an end lies its value, plus `mirrored` times the mirror image's difference from it.
    """
    length, held = rows.shape[1], 1.0 - mirrored
    coefficients, gain, constant_gain, padding = _prepared(sections)
    padding = min(padding, length - 1)
    final = (length - 1) // BLOCK * BLOCK
    block = np.zeros((min(length, BLOCK), LANES))
    for channel in range(0, len(rows), LANES):
        group, out = rows[channel : channel + LANES], result[channel : channel + LANES]
        head, tail = np.zeros((padding, LANES)), np.zeros((padding, LANES))
        first, last, level = np.zeros((1, LANES)), np.zeros((1, LANES)), np.zeros((1, LANES))
        for lane in range(len(group)):
            row = group[lane]
            first[0, lane] = held * row[0] + mirrored * row[padding]
            for i in range(padding):
                head[i, lane] = held * row[0] + mirrored * row[padding - i]
                tail[i, lane] = held * row[length - 1] + mirrored * row[length - 2 - i]
        state = np.zeros((2 * len(coefficients), LANES))
        _cascade(coefficients, gain, state, first, head, 1.0)
        for start in range(0, length, BLOCK):
            part = block[: length - start]
            _to_lanes(group, start, part)
            _cascade(coefficients, gain, state, first, part, 1.0)
            if start < final:  # The way back starts with the final block, so that one stays.
                _to_rows(part, level, out, start)
        _cascade(coefficients, gain, state, first, tail, 1.0)

        for lane in range(LANES):
            last[0, lane] = tail[padding - 1, lane] if padding else 0.0
            level[0, lane] = constant_gain * (last[0, lane] + constant_gain * first[0, lane])
        state = np.zeros((2 * len(coefficients), LANES))
        _cascade(coefficients, gain, state, last, tail, -1.0)
        for start in range(final, -1, -BLOCK):
            part = block[: length - start]
            if start < final:
                _to_lanes(out, start, part)
            _cascade(coefficients, gain, state, last, part, -1.0)
            _to_rows(part, level, out, start)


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


@kernel()
def _to_lanes(rows: Floats, start: int, block: Floats) -> None:
    for at in range(0, len(block), TILE):
        tile = block[at : at + TILE]
        for lane in range(len(rows)):
            source = rows[lane, start + at :]
            for i in range(len(tile)):
                tile[i, lane] = source[i]


@kernel()
def _to_rows(block: Floats, level: Floats, rows: Floats, start: int) -> None:
    for at in range(0, len(block), TILE):
        tile = block[at : at + TILE]
        for lane in range(len(rows)):
            target, added = rows[lane, start + at :], level[0, lane]
            for i in range(len(tile)):
                target[i] = tile[i, lane] + added


@kernel()
def _cascade(
    coefficients: Floats, gain: float, state: Floats, origin: Floats, block: Floats, way: float
) -> None:
    """Run `block - origin` through all sections, in place: backwards if `way` is negative.

    A filter settled on some value is one at rest that sees the differences from it. Done so, an
    offset costs no precision, and a flat line comes out exactly flat.
    """
    for k in range(len(state)):
        for lane in range(LANES):
            # In silence the state decays into subnormal numbers, which some processors are slow at.
            if abs(state[k, lane]) < 1e-200:
                state[k, lane] = 0.0
    less = _load(origin, 0)
    for k in range(0, len(coefficients), 4):
        c0, s0 = _section(coefficients, state, k)
        c1, s1 = _section(coefficients, state, k + 1)
        c2, s2 = _section(coefficients, state, k + 2)
        c3, s3 = _section(coefficients, state, k + 3)
        for i in range(len(block)) if way > 0 else range(len(block) - 1, -1, -1):
            value, s0 = _step(gain * (_load(block, i) - less), c0, s0)
            value, s1 = _step(value, c1, s1)
            value, s2 = _step(value, c2, s2)
            value, s3 = _step(value, c3, s3)
            _store(block, i, value)
        for n, half in enumerate(s0 + s1 + s2 + s3):
            _store(state, 2 * k + n, half)
        gain, less = 1.0, less - less


@kernel()
def _section(coefficients: Floats, state: Floats, k: int) -> tuple[Any, Any]:
    return (
        (coefficients[k, 0], coefficients[k, 1], coefficients[k, 2], coefficients[k, 3]),
        (_load(state, 2 * k), _load(state, 2 * k + 1)),
    )


@kernel()
def _step(value: Any, coefficients: Any, state: Any) -> tuple[Any, Any]:
    """One sample through one section, in transposed direct form II."""
    b1, b2, a1, a2 = coefficients
    output = value + state[0]
    return output, (b1 * value + state[1] - a1 * output, b2 * value - a2 * output)


def _load(block: Floats, i: int) -> Any:
    return block[i].copy()


def _store(block: Floats, i: int, value: Any) -> None:
    block[i] = value


# Numba would make an array of each such row. The rest of this file teaches it to hold one in a
# vector register instead, and to add, subtract and scale it there.


class _Row(types.Type):
    pass


_ROW = _Row("row of lanes")
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
register_model(_Row)(lambda manager, row: models.PrimitiveModel(manager, row, _VECTOR))
type_callable(_load)(lambda _: lambda block, i: _ROW)
type_callable(_store)(lambda _: lambda block, i, value: types.none)


@lower_builtin(_load, types.Array, types.Integer)
@lower_builtin(_store, types.Array, types.Integer, _Row)
def _access(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    block, i, *value = arguments
    data = context.make_array(signature.args[0])(context, builder, block).data
    address = builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [i])
    if not value:
        return builder.load(address, align=8)
    builder.store(*value, address, align=8)
    return context.get_dummy_value()


def _teach(operation: Any, instruction: str, left: Any) -> None:
    type_callable(operation)(lambda _: lambda a, b: _ROW if (a, b) == (left, _ROW) else None)

    @lower_builtin(operation, left, _ROW)
    def _(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        if left != _ROW:
            vector = _VECTOR(None)
            for lane in range(LANES):
                vector = builder.insert_element(vector, arguments[0], ir.IntType(32)(lane))
        return getattr(builder, instruction)(vector, arguments[1], flags=["contract"])


_teach(operator.add, "fadd", _ROW)
_teach(operator.sub, "fsub", _ROW)
_teach(operator.mul, "fmul", types.float64)
