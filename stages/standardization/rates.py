"""The ways to another sampling rate. Each fills `result` from `[rows, time]` without gaps."""

from fractions import Fraction
from functools import lru_cache

import numpy as np

from pipeline_engine import Floats, Signal

_BLOCK = 1 << 17
_LARGEST_FACTOR = 100_000


def by_soxr(signal: Floats, result: Signal, source_fs: float, fs: float) -> None:
    """Block by block, so that float64 costs no memory.

    soxr takes the signal to be 0 beyond its ends, and would ring at that step. So the straight
    line from the first sample to the last goes around the filter.
    """
    import soxr

    channels, length = signal.shape
    first = signal[:, :1].astype(np.float64)
    slope = (signal[:, -1:] - first) / max(1, length - 1)
    stream = soxr.ResampleStream(source_fs, fs, channels, dtype="float64", quality="HQ")
    block = max(1, int(_BLOCK / channels * min(1, source_fs / fs)))
    done = 0
    for start in range(0, length, block):
        piece = signal[:, start : start + block]
        count, last = piece.shape[1], start + block >= length
        # With these few zeros at the end soxr gives enough, however it rounds its length.
        level = np.zeros((count + last * (int(source_fs / fs) + 1), channels))
        level[:count] = (piece - (first + slope * np.arange(start, start + count))).T
        made = stream.resample_chunk(level, last)[: result.shape[1] - done]
        line = first + slope * (source_fs / fs) * np.arange(done, done + len(made))
        result[:, done : done + len(made)] = made.T + line
        done += len(made)


def by_polyphase(signal: Floats, result: Signal, source_fs: float, fs: float) -> None:
    from scipy.signal import resample_poly

    result[:] = resample_poly(signal, *factors(source_fs, fs), axis=1)


def by_fft(signal: Floats, result: Signal, source_fs: float, fs: float) -> None:
    from scipy.signal import resample

    result[:] = resample(signal, result.shape[1], axis=1)


def by_lines(signal: Floats, result: Signal, source_fs: float, fs: float) -> None:
    """The first sample lies on the first, and the last on the last."""
    last, count = signal.shape[1] - 1, result.shape[1]
    for start in range(0, count, _BLOCK):
        places = np.arange(start, min(start + _BLOCK, count)) * last / max(count - 1, 1)
        before = places.astype(np.int64)
        low = signal[:, before].astype(np.float64)
        rise = signal[:, np.minimum(before + 1, last)] - low
        result[:, start : start + _BLOCK] = low + rise * (places - before)


@lru_cache(maxsize=64)
def factors(source_fs: float, fs: float) -> tuple[int, int]:
    """`up` and `down` of a polyphase filter."""
    up, down = Fraction(fs / source_fs).limit_denominator(_LARGEST_FACTOR).as_integer_ratio()
    if up > _LARGEST_FACTOR or abs(up * source_fs / (down * fs) - 1) > 1e-12:
        raise ValueError(
            f"`poly` needs rates in a ratio of whole numbers up to {_LARGEST_FACTOR:,}, which "
            f"{source_fs:.12g} and {fs:.12g} Hz are not. Set `method: soxr`."
        )
    return up, down
