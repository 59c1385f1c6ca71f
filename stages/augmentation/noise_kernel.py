"""Random numbers that are a function of a key and a position, and so fill vector lanes.

The bits are SplitMix64's (Steele, Lea and Flood, 2014); Box-Muller turns each word into two
Gaussian values. The logarithm and the sine are series, because calls into libm do not vectorize.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import kernel

f32, i32, u64 = np.float32, np.int32, np.uint64
SQRT_HALF_BITS = 0x3F3504F3


@kernel(inline="always")
def _word(start: Any, position: int) -> Any:
    """The 64 bits at that position of the stream."""
    z = u64(start) + u64(position + 1) * u64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
    return z ^ (z >> u64(31))


@kernel(inline="always")
def _gaussian_pair(word: Any) -> tuple[Any, Any]:
    """The high 31 bits give the radius (up to 6.66), the low 32 the angle."""
    uniform = f32((f32(i32(word >> u64(33))) + f32(0.5)) * f32(2.0**-31))
    # uniform = mantissa * 2**exponent, with the mantissa between sqrt(1/2) and sqrt(2).
    bits: Any = uniform.view(i32)
    exponent = i32(i32(bits - SQRT_HALF_BITS) >> 23)
    mantissa: Any = i32(bits - (exponent << 23)).view(f32)
    r = (mantissa - f32(1)) / (mantissa + f32(1))
    q = r * r
    log = r * (f32(2) + q * (f32(2 / 3) + q * (f32(2 / 5) + q * f32(2 / 7))))
    radius = np.sqrt(f32(-2) * (log + f32(exponent) * f32(0.6931471805599453)))

    half = f32(i32(word)) * f32(np.pi / 2**32)  # Half the angle, where the series are short.
    q = half * half
    sin = f32(1 / 362880) - q * f32(1 / 39916800)
    sin = half * (f32(1) - q * (f32(1 / 6) - q * (f32(1 / 120) - q * (f32(1 / 5040) - q * sin))))
    cos = f32(1 / 40320) - q * f32(1 / 3628800)
    cos = f32(1) - q * (f32(1 / 2) - q * (f32(1 / 24) - q * (f32(1 / 720) - q * cos)))
    return radius * (f32(1) - f32(2) * sin * sin), radius * f32(2) * sin * cos


@kernel(fastmath={"contract"})
def add_noise(
    signal: NDArray[np.float32], start: int, stop: int, std: NDArray[np.float64], key: int
) -> None:
    """Add white Gaussian noise to samples `start:stop`, with one `std` for each channel."""
    for channel in range(len(signal)):
        row, scale, stream = signal[channel, start:stop], f32(std[channel]), _word(key, channel)
        pairs = len(row) // 2
        for pair in range(pairs):
            first, second = _gaussian_pair(_word(stream, pair))
            row[2 * pair] += scale * first
            row[2 * pair + 1] += scale * second
        if len(row) % 2:
            row[-1] += scale * _gaussian_pair(_word(stream, pairs))[0]


@kernel()
def uniforms(key: int, count: int, low: float, high: float) -> NDArray[np.float64]:
    """`count` values from `low` up to `high`. Asking for more leaves the first as they were."""
    values = np.empty(count)
    for position in range(count):
        values[position] = low + (high - low) * (_word(key, position) >> u64(11)) * 2.0**-53
    return values


@kernel()
def scale_and_jitter(
    samples: NDArray[np.float32],
    channels: int,
    lengths: NDArray[np.int64],
    program: NDArray[np.float64],
    draws: NDArray[np.float64],
    apart: int,
) -> int:
    """Carry out a `Program` on views that lie end to end, and count the `draws` that it took.

    The draws of neighbouring views start so far `apart`; with 0, each goes on where the last ended.
    """
    std, start, taken = np.empty(channels), 0, 0
    for view in range(len(lengths)):
        flat = samples[start : start + channels * lengths[view]]
        start += len(flat)
        taken = view * apart if apart else taken
        variance, key = 0.0, -1
        for step in range(len(program)):
            taken += 1
            if draws[taken - 1] >= program[step, 0]:
                continue
            amount, draw = program[step, 1], draws[taken]
            taken += 1
            if program[step, 2]:
                variance += amount * amount
                key = int(draw * 2.0**53) if key < 0 else key
            else:
                gain = 1 + (2 * amount * draw - amount)
                variance *= gain * gain
                for t in range(len(flat)):
                    flat[t] *= f32(gain)
        if key >= 0:
            std[:] = np.sqrt(variance)
            add_noise(flat.reshape(channels, lengths[view]), 0, lengths[view], std, key)
    return taken
