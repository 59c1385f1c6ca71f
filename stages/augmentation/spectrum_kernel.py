"""A gain for each frequency, by an FFT that takes eight channels at once in vector lanes.

Neighbouring samples are packed into one complex number, which halves the transform. The forward
passes leave the frequencies shuffled and the backward ones undo that, so nothing is ever sorted.
Numba does not vectorize butterflies by itself, hence the small vector type.
"""

import operator
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

from pipeline_engine import kernel

LANES = 8
LONGEST = 1 << 16
"""Beyond it the work array leaves the processor's cache, and NumPy does as well."""
_VECTOR = ir.VectorType(ir.FloatType(), 2 * LANES)
Plan = tuple[NDArray[np.int64], NDArray[np.complex64], NDArray[np.int64]]


_part = kernel(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)
"""For what only kernels call: no reference counting in the loops, and less to compile."""


class Lanes(types.Type):
    """A complex64 for each lane. `+`, `-` and `*` treat real and imaginary parts alike."""


_lanes = Lanes("Lanes")
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _row_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return builder.shuffle_vector(vector, vector, mask)


@intrinsic
def _load(typing: Any, work: Any, row: Any) -> Any:
    def build(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_row_address(context, builder, *call), align=4)

    return _lanes(work, types.intp), build


@intrinsic
def _store(typing: Any, work: Any, row: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row_address(context, builder, signature, arguments), align=4)

    return types.void(work, types.intp, _lanes), build


@intrinsic
def _all(typing: Any, number: Any) -> Any:
    """That number in every place."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], ir.IntType(32)(0))
        return _shuffle(builder, first, [0] * 2 * LANES)

    return _lanes(types.float32), build


@intrinsic
def _swapped(typing: Any, value: Any) -> Any:
    """Real and imaginary parts change places."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _shuffle(builder, arguments[0], [place ^ 1 for place in range(2 * LANES)])

    return _lanes(_lanes), build


@intrinsic
def _conjugate(typing: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(arguments[0], _VECTOR([1.0, -1.0] * LANES))

    return _lanes(_lanes), build


def _define(symbol: Any, instruction: str) -> None:
    @intrinsic
    def operation(typing: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=["contract"])

        return _lanes(_lanes, _lanes), build

    overload(symbol)(lambda a, b: (lambda a, b: operation(a, b)) if a == b == _lanes else None)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


@_part
def _turned(value: Any, root: Any, sign: Any) -> Any:
    """Times `root`, or with a `sign` of -1 times its conjugate."""
    return value * _all(root.real) + _swapped(_conjugate(value)) * _all(sign * root.imag)


@_part
def _butterfly(
    work: Any, at: int, step: int, radix: int, roots: Any, root: int, back: bool
) -> None:
    """A DFT of `radix` rows, `step` apart. They are turned after it, or on the way back before."""
    sign = np.float32(-1 if back else 1)

    def take(n: int) -> Any:
        value = _load(work, at + n * step)
        return _turned(value, roots[np.uint64(n * root)], sign) if back else value

    def put(n: int, value: Any) -> None:
        turned = value if back else _turned(value, roots[np.uint64(n * root)], sign)
        _store(work, at + n * step, turned)

    def put_pair(n: int, even: Any, odd: Any) -> None:
        quarter_turn = _swapped(_conjugate(odd)) * _all(sign)
        put(n, even - quarter_turn)
        put(radix - n, even + quarter_turn)

    first = _load(work, at)
    if radix == 2:
        second = take(1)
        _store(work, at, first + second)
        put(1, first - second)
    elif radix == 3:
        b, c = take(1), take(2)
        _store(work, at, first + b + c)
        put_pair(1, first - (b + c) * _all(0.5), (b - c) * _all(np.sqrt(0.75)))
    else:
        b, c, d, e = take(1), take(2), take(3), take(4)
        cos1, cos2 = _all(np.cos(0.4 * np.pi)), _all(np.cos(0.8 * np.pi))
        sin1, sin2 = _all(np.sin(0.4 * np.pi)), _all(np.sin(0.8 * np.pi))
        _store(work, at, first + (b + e) + (c + d))
        put_pair(1, first + (b + e) * cos1 + (c + d) * cos2, (b - e) * sin1 + (c - d) * sin2)
        put_pair(2, first + (b + e) * cos2 + (c + d) * cos1, (b - e) * sin2 - (c - d) * sin1)


@_part
def _pass(work: Any, span: int, radix: int, roots: Any, back: bool) -> None:
    step, stride = span // radix, len(roots) // span
    for block in range(0, len(work), span):
        for n in range(step):
            _butterfly(work, block + n, step, radix, roots, n * stride, back)


@_part
def _weigh(work: Any, gain: Any, roots: Any, rows: Any) -> None:
    """Unpacking to the real spectrum, the gain and packing again, as one step for two rows."""
    half = len(work)
    scale = np.float32(0.5 / half)
    for k in range(half // 2 + 1):
        low_row, high_row = rows[k], rows[half - k if k else 0]
        low, high = _load(work, low_row), _load(work, high_row)
        mean, tilt = (gain[k] + gain[half - k]) * scale, (gain[k] - gain[half - k]) * scale
        cross, lean = _all(tilt * roots[k].real), tilt * roots[k].imag
        _store(work, high_row, high * _all(mean - lean) + _swapped(low) * cross)
        _store(work, low_row, low * _all(mean + lean) + _swapped(high) * cross)


@kernel()
def apply_gain(signal: NDArray[np.float32], gain: NDArray[np.float32], plan: Plan) -> None:
    """In place, `irfft(rfft(signal) * gain)`."""
    radices, roots, rows = plan
    half = len(rows)
    room = np.empty((half + 1) * LANES, np.complex64)
    start = -np.int64(room.ctypes.data) % 64 // room.itemsize  # A row is one cache line.
    work = room[start : start + half * LANES].reshape(half, LANES)
    pairs, moved = signal.view(np.uint64), work.view(np.uint64)
    for first in range(0, len(signal), LANES):
        group = pairs[first : first + LANES]
        for t in range(half):
            for lane in range(LANES):  # Spare lanes repeat the last channel.
                moved[t, lane] = group[np.uint64(min(lane, len(group) - 1)), t]
        span = half
        for radix in radices:
            _pass(work, span, radix, roots, np.bool_(False))
            span //= radix
        _weigh(work, gain, roots, rows)
        for radix in radices[::-1]:
            span *= radix
            _pass(work, span, radix, roots, np.bool_(True))
        for t in range(half):
            for lane in range(LANES):
                group[np.uint64(min(lane, len(group) - 1)), t] = moved[t, lane]


@lru_cache(maxsize=8)
def plan_for(length: int) -> Plan | None:
    """Radices, roots of unity and each frequency's row; None if the kernel cannot take it."""
    if length % 2 or length > LONGEST:
        return None
    rest, radices = length // 2, []
    digits, rows = np.arange(rest), np.zeros(rest, np.int64)
    for radix in (2, 3, 5):
        while rest % radix == 0:
            rest //= radix
            digits, digit = np.divmod(digits, radix)
            rows += digit * rest
            radices.append(radix)
    if rest > 1:
        return None
    roots = np.exp(-2j * np.pi / length * np.arange(length)).astype(np.complex64)
    return np.array(radices, np.int64), roots, rows
