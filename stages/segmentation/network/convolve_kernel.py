"""One dilated convolution, without BLAS: every sum has one order, whatever the threads or cuts."""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

from pipeline_engine import Signal, kernel

_CPU_FEATURES = config.CPU_FEATURES or binding.get_host_cpu_features().flatten()

ROWS = 6
LANES = 32 if "+avx512f" in _CPU_FEATURES else 16
"""As many as leave all sums in registers. It changes the speed, and no bit of the result."""


@intrinsic
def _tile(
    _: Any,
    source: Any,
    weights: Any,
    bias: Any,
    offsets: Any,
    target: Any,
    first_row: Any,
    start: Any,
    floor: Any,
    residual: Any,
) -> Any:
    """`convolve` for ROWS rows and LANES columns. Tap `k` reads `source.flat[offsets[k] + t]`.

    It is spelled out in LLVM's vectors, because Numba would keep the sums in memory.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, weights, bias, offsets, target = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:5], arguments[:5], strict=True)
        )
        first_row, start, floor, residual = arguments[5:]
        vector, number = ir.VectorType(ir.FloatType(), LANES), start.type
        totals = [cgutils.alloca_once_value(builder, vector(None)) for _ in range(ROWS)]

        def at(array: Any, position: Any) -> Any:
            return builder.gep(array.data, [position])

        def lanes_at(array: Any, position: Any) -> Any:
            return builder.bitcast(at(array, builder.add(position, start)), vector.as_pointer())

        def spread(value: Any) -> Any:
            alone = builder.insert_element(vector(None), value, ir.IntType(32)(0))
            return builder.shuffle_vector(alone, alone, ir.VectorType(ir.IntType(32), LANES)(None))

        with cgutils.for_range(builder, offsets.nitems) as loop:
            values = builder.load(lanes_at(source, builder.load(at(offsets, loop.index))), align=4)
            column = at(weights, builder.mul(loop.index, number(ROWS)))
            for row, total in enumerate(totals):
                weight = builder.load(builder.gep(column, [number(row)]))
                product = builder.fmul(spread(weight), values, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)

        floors, columns = spread(floor), builder.extract_value(target.shape, 1)
        for line, total in enumerate(totals):
            row = builder.add(first_row, number(line))
            with builder.if_then(builder.icmp_signed("<", row, bias.nitems), likely=True):
                sums = builder.fadd(builder.load(total), spread(builder.load(at(bias, row))))
                sums = builder.select(builder.fcmp_ordered(">", floors, sums), floors, sums)
                place = builder.mul(row, columns)
                builder.store(sums, total)
                with builder.if_then(residual):
                    before = builder.load(lanes_at(source, place), align=4)
                    builder.store(builder.fadd(sums, before), total)
                builder.store(builder.load(total), lanes_at(target, place), align=4)

    arguments = source, weights, bias, offsets, target, first_row, start, floor, residual
    return types.void(*arguments), generate


def packed(weights: Signal) -> Signal:
    """`[outputs, inputs, taps]` as `convolve` reads it: `[groups, inputs * taps, ROWS]`."""
    whole = np.pad(weights.reshape(len(weights), -1), ((0, -len(weights) % ROWS), (0, 0)))
    return np.ascontiguousarray(whole.reshape(-1, ROWS, whole.shape[1]).transpose(0, 2, 1))


@kernel()
def convolve(
    source: Signal,
    weights: Signal,
    bias: Signal,
    dilation: int,
    floor: np.float32,
    residual: bool,
    margin: int,
    length: int,
    target: Signal,
) -> None:
    """`target = max(convolution + bias, floor)`, plus `source` if `residual`.

    Both have as many columns, and hold `length` frames from `margin` on. Around those `source` is
    zero, for the reach of the taps plus LANES.
    """
    taps = weights.shape[1] // len(source)
    offsets = np.empty(weights.shape[1], np.intp)
    for k in range(len(offsets)):
        offsets[k] = k // taps * source.shape[1] + (k % taps - taps // 2) * dilation
    for start in range(margin, margin + length, LANES):
        for group, own in enumerate(weights):
            _tile(source, own, bias, offsets, target, group * ROWS, start, floor, residual)
    target[:, margin + length : margin + length + LANES] = 0  # The last tile went beyond.
