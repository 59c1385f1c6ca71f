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
def _tile(_: Any, sums: Any, weights: Any, source: Any, offsets: Any, start: Any) -> Any:
    """`sums[r, t] = Σ weights[k, r] * source.flat[offsets[k] + start + t]`, ROWS by LANES.

    It is spelled out in LLVM's vectors, because Numba would keep the sums in memory.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        sums, weights, source, offsets = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:4], arguments[:4], strict=True)
        )
        vector = ir.VectorType(ir.FloatType(), LANES)
        first = ir.IntType(32)(0)
        all_first = ir.VectorType(first.type, LANES)(None)
        totals = [cgutils.alloca_once_value(builder, vector(None)) for _ in range(ROWS)]

        def lanes_at(array: Any, position: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [position]), vector.as_pointer())

        with cgutils.for_range(builder, offsets.nitems) as loop:
            offset = builder.load(builder.gep(offsets.data, [loop.index]))
            values = builder.load(lanes_at(source, builder.add(offset, arguments[4])), align=4)
            column = builder.gep(weights.data, [builder.mul(loop.index, offset.type(ROWS))])
            for row, total in enumerate(totals):
                weight = builder.load(builder.gep(column, [offset.type(row)]))
                alone = builder.insert_element(vector(None), weight, first)
                spread = builder.shuffle_vector(alone, alone, all_first)
                product = builder.fmul(spread, values, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for row, total in enumerate(totals):
            builder.store(builder.load(total), lanes_at(sums, offset.type(row * LANES)), align=4)

    return types.void(sums, weights, source, offsets, start), generate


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

    Both hold `length` frames from column `margin` on. Around those `source` is zero, for the
    reach of the taps plus LANES.
    """
    taps = weights.shape[1] // len(source)
    offsets = np.empty(weights.shape[1], np.intp)
    for k in range(len(offsets)):
        offsets[k] = k // taps * source.shape[1] + (k % taps - taps // 2) * dilation
    sums = np.empty((ROWS, LANES), np.float32)
    for start in range(margin, margin + length, LANES):
        count = min(LANES, margin + length - start)
        for group in range(len(weights)):
            _tile(sums, weights[group], source, offsets, start)
            for row in range(group * ROWS, min(len(bias), (group + 1) * ROWS)):
                shift, line = bias[row], row - group * ROWS
                for lane in range(count):
                    at = np.uintp(start + lane)  # Unsigned, so the loop vectorizes.
                    value = max(sums[line, lane] + shift, floor)
                    target[row, at] = value + source[row, at] if residual else value
