"""The loops over every sample. Indices are unsigned or run over slices, so that they vectorize."""

import numpy as np

from pipeline_engine import Signal, kernel

FILTER_TAPS = 20
FILTER_STRIDE = 4
FRAME = 2 * FILTER_STRIDE


@kernel(fastmath={"reassoc", "contract"})
def resampled_slopes(
    level: Signal, taps: Signal, step: float, start: int, stop: int, first: int
) -> Signal:
    """Differences of the filtered signal at samples `step * (start - 1 ... stop - 1)`.

    `level` begins at sample `first`. A constant stretch gives exactly 0.
    """
    rises = np.empty(stop - start + 1, np.float32)
    width, phases = taps.shape[1], len(taps) - 1
    last_centre = last_total = np.float32(0)
    for k in range(len(rises)):
        time = (start - 1 + k) * step
        whole = np.floor(time)
        phase = np.uintp((time - whole) * phases + 0.5)
        at = np.uintp(int(whole) - first - width // 2 + 1)
        centre, total = level[at + np.uintp(width // 2)], np.float32(0)
        for tap in range(width):
            total += taps[phase, tap] * (level[at + np.uintp(tap)] - centre)
        rises[k] = (centre - last_centre) + (total - last_total)
        last_centre, last_total = centre, total
    return rises[1:]


@kernel()
def block_heights(rises: Signal, block: int) -> Signal:
    """The largest magnitude in each block."""
    bits = rises.view(np.int32)  # Magnitudes are ordered as their bits, and integers vectorize.
    heights = np.zeros(-(-len(rises) // block), np.int32)
    for i in range(len(heights)):
        part, highest = bits[i * block : (i + 1) * block], np.int32(0)
        for k in range(len(part)):
            highest = max(highest, np.int32(part[k] & 0x7FFFFFFF))
        heights[i] = highest
    return heights.view(np.float32)


@kernel()
def medians(values: Signal, reach: int, stride: int) -> Signal:
    """The upper median of the finite values within `reach`, every `stride`th; 0 if there is none.

    That is the least value with more than half of them at or below it. Counting beats sorting,
    because it runs over all places at once.
    """
    count, border = len(values), np.full(reach, np.inf, np.float32)
    padded = np.concatenate((border, values, border))
    finite, result = np.zeros(count, np.int32), np.full(count, np.inf, np.float32)
    for shift in range(0, 2 * reach + 1, stride):
        other = padded[shift:]
        for i in range(count):
            finite[i] += other[i] < np.inf
    for own_shift in range(0, 2 * reach + 1, stride):
        own, below = padded[own_shift:], np.zeros(count, np.int32)
        for shift in range(0, 2 * reach + 1, stride):
            other = padded[shift:]
            for i in range(count):
                below[i] += other[i] <= own[i]
        for i in range(count):
            result[i] = min(result[i], own[i]) if 2 * below[i] > finite[i] else result[i]
    result[finite == 0] = 0
    return result


@kernel()
def scaled(rises: Signal, scales: Signal, block: int, limit: float) -> Signal:
    """Each block over its scale, clipped to `limit`; 0 where it has none."""
    result = np.zeros_like(rises)
    top = np.float32(limit)
    for i, scale in enumerate(scales):
        if scale > 0:
            part, into = rises[i * block : (i + 1) * block], result[i * block : (i + 1) * block]
            for k in range(len(part)):
                into[k] = min(max(part[k] / scale, -top), top)
    return result


@kernel(fastmath={"contract"})
def filter_magnitudes(rises: Signal, filters: Signal) -> Signal:
    """`(1 + |response|) ** 0.25 - 1` of each filter at both halves of each frame.

    `rises` holds whole frames, and one more at either end. The result is `[2 * filters, frames]`.
    """
    frames = len(rises) // FRAME - 2
    phases = np.ascontiguousarray(rises.reshape(-1, FRAME).T)
    result = np.empty((2 * len(filters), frames), np.float32)
    one = np.float32(1)
    for half in range(2):
        rows = np.empty((FILTER_TAPS, frames), np.float32)
        for tap in range(FILTER_TAPS):
            shift, phase = divmod(half * FILTER_STRIDE + tap, FRAME)
            source = phases[phase, shift:]
            for frame in range(frames):
                rows[tap, frame] = source[frame]
        for row in range(len(filters)):
            for frame in range(frames):
                total = np.float32(0)
                for tap in range(FILTER_TAPS):
                    total += filters[row, tap] * rows[tap, frame]
                result[half * len(filters) + row, frame] = np.sqrt(np.sqrt(one + abs(total))) - one
    return result
