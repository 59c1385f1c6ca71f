"""What the network hears: how far each frequency band rises above its own surroundings.

Gain, polarity, offset and the colour of the stethoscope all cancel out.
"""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pipeline_engine import Floats, Signal, bridged

FS = 2000
FRAME_RATE = 50
STEPS = 2
"""Spectra in a frame."""
WINDOW, BINS = 80, 256
BAND_HZ = np.array([22, 36, 52, 72, 96, 128, 170, 225, 300, 400, 540, 720], float)
REGISTERS = 3
"""Groups of neighbouring bands: low, middle and high."""
RISES = STEPS * len(BAND_HZ)
FEATURES = RISES + 1 + STEPS * REGISTERS
SURROUNDINGS = 3 * FRAME_RATE + 1
MAINS_HZ = (50, 60, 100, 120, 150, 180, 200, 240, 250, 300)
NOTCH_HZ = 1.5
FLOOR = 1e-6
"""Power below this share of the nearby sounds is not heard, so that an empty band stays empty."""


def spectra(signal: Floats, fs: float, frames: int | None = None, steps: int = STEPS) -> Signal:
    """Power `[time, frequencies]` of the signal's slope, `steps` times a frame, in any scale."""
    import soxr
    from scipy.fft import rfft

    # The slope has no offset, and little drift that could leak into higher bands.
    whole = bridged(signal)
    slope = np.diff(whole, prepend=whole[0])
    slope /= max(slope.max(), -slope.min()) or 1
    slope = soxr.resample(slope.astype(np.float32, copy=False), fs, FS)
    slope = _without_mains(slope)
    hop = FS // FRAME_RATE // steps
    count = (frames or int(np.ceil(len(signal) * FRAME_RATE / fs))) * steps
    # Windows stay inside the signal, since its edge would sound like a knock.
    starts = np.clip(np.arange(count) * hop - (WINDOW - hop) // 2, 0, len(slope) - WINDOW)
    windows = sliding_window_view(slope, WINDOW)[starts]
    spectrum = rfft(windows * np.hanning(WINDOW).astype(np.float32), BINS)
    return np.square(spectrum.real) + np.square(spectrum.imag)


def band_powers(power: Signal, centres_hz: Floats = BAND_HZ) -> Signal:
    """`[bands, time]` from `spectra`: triangular bands, with the slope's emphasis undone."""
    hz = np.fft.rfftfreq(BINS, 1 / FS)
    knots = [centres_hz[0] / 2, *centres_hz, centres_hz[-1] * 1.3]
    shapes = np.array([np.interp(hz, knots, row) for row in np.eye(len(knots))[1:-1]])
    weights = shapes * np.square(centres_hz[0] / np.maximum(hz, centres_hz[0]))
    return np.einsum("bf,tf->bt", weights.astype(np.float32), power)


def features(bands: Signal, present: NDArray[np.bool_]) -> Signal:
    """`[FEATURES, frames]` from `band_powers`. Frames that are not `present` are all zero.

    The rise over the background shows faint sounds. The loudness beside the loudest sounds shows
    which matter, where the background is all but silent.
    """
    result = np.zeros((FEATURES, len(present)), np.float32)
    if not present.any():
        return result
    power = bands.reshape(len(bands), -1, STEPS).transpose(2, 0, 1)[:, :, present]
    floor = FLOOR * _running(power[0].sum(axis=0, keepdims=True), 95) + 1e-24
    usual = _running(power[0], 40)
    rise = np.log((power + floor) / (usual + floor)).reshape(RISES, -1)
    result[:RISES, present] = np.clip(rise, -4, 10) / 2
    result[RISES] = present
    loudness = np.sqrt(power / (_running(power[0], 92) + floor)).clip(max=3)
    by_register = loudness.reshape(STEPS * REGISTERS, -1, loudness.shape[-1])
    result[RISES + 1 :, present] = 2 * by_register.mean(axis=1)
    return result


def _without_mains(signal: Signal) -> Signal:
    """Hum would hide the lowest bands. A notch rings, so only a line that stands out gets one."""
    from scipy.fft import irfft, next_fast_len, rfft

    size = next_fast_len(len(signal) + FS, real=True)
    spectrum, hz = rfft(signal, size), np.fft.rfftfreq(size, 1 / FS)
    lines = []
    for line in MAINS_HZ:
        edges = hz.searchsorted(line + np.array([-8, -NOTCH_HZ, NOTCH_HZ, 8]))
        below, on, above = (np.abs(spectrum[a:b]).max() for a, b in pairwise(edges))
        if on > 2.5 * max(below, above):
            lines.append(line)
    if not lines:
        return signal

    def around(values: Signal, centres_hz: list[int]) -> Signal:
        gain = sum(np.exp(-np.square(np.square((hz - at) / NOTCH_HZ))) for at in centres_hz)
        return irfft(rfft(values, size) * gain, size)[: len(values)].astype(np.float32)

    # Near the ends the filter sees only part of the hum, as it sees only part of a constant.
    hum = around(signal, lines) / around(np.ones_like(signal), [0])
    # What is left covers the filter's own ripple, which in pure hum would sound like beats.
    return signal - 0.99 * hum


def _running(rows: Signal, percentile: int) -> Signal:
    """A percentile of the SURROUNDINGS of each frame."""
    from scipy.ndimage import percentile_filter

    # SciPy is fast only in one dimension, so the rows are laid end to end.
    reach = SURROUNDINGS // 2
    padded = np.pad(rows, ((0, 0), (reach, reach)), "symmetric")
    flat: Signal = percentile_filter(padded.ravel(), percentile, SURROUNDINGS)
    return flat.reshape(padded.shape)[:, reach:-reach]
