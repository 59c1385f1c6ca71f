"""Faults that show in where a channel's power lies, in frequency and in time."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pipeline_engine.gaps import Floats
from stages.denoising.sections import butterworth, zero_phase

_FRAME_S = 4.0
_SAMPLES_AT_A_TIME = 1 << 18
_DRIFT_BELOW_HZ = 0.7
_MAINS_HZ, _HARMONICS = (50, 60), 5
_LINE_HZ = 0.75
"""How far to either side of a line of the mains its power is sought."""
_MOMENT_S = 0.05


def spectral_shares(row: Floats, fs: float, noise_above_hz: float) -> tuple[float, float, float]:
    """Drift as a share of all power; mains and high-frequency noise as shares of the rest."""
    hz, power = _spectrum(row, fs)
    slow = hz < _DRIFT_BELOW_HZ
    rest = power[~slow].sum()
    if not rest > 0:
        return 0.0, 0.0, 0.0
    hum = max((_hum(hz, power, mains) for mains in _MAINS_HZ), key=np.sum)
    noise = (power - hum)[hz > noise_above_hz].sum()
    return float(1 - rest / power.sum()), float(hum.sum() / rest), float(noise / rest)


def background(row: Floats, fs: float, band_hz: tuple[float, float]) -> float:
    """The share of the power in the heart's own band that goes on between beats too.

    In each frame it is the median power of its moments over their mean. Beats are brief, and so
    raise the mean alone. Frames without any power do not count.
    """
    low, high = band_hz
    moment = max(1, round(_MOMENT_S * fs))
    count = len(row) // moment
    if low >= fs / 2 or not count:
        return 0.0
    inside = zero_phase(row, butterworth(fs, low, high if high < fs / 2 else None, 2))
    moments = inside[: count * moment].reshape(count, moment)
    power = np.einsum("ij,ij->i", moments, moments, dtype=np.float64)
    power = power[power > 1e-10 * np.fmax.reduce(power)]  # Neither missing nor flat.
    if not len(power):
        return 0.0
    size = min(len(power), round(_FRAME_S / _MOMENT_S))
    frames = sliding_window_view(power, size)[_starts(len(power), size)]
    return float(np.minimum(np.median(frames, axis=1) / frames.mean(axis=1), 1).mean())


def _starts(length: int, size: int) -> np.ndarray:
    """Of frames that overlap by half or more, and reach both ends."""
    return np.linspace(0, length - size, -(-2 * (length - size) // size) + 1).astype(np.intp)


def _spectrum(row: Floats, fs: float) -> tuple[Floats, Floats]:
    """Welch's estimate, to no particular scale."""
    size = min(len(row), max(4, round(_FRAME_S * fs)))
    taper = np.hanning(size + 2)[1:-1]
    frames, starts = sliding_window_view(row, size), _starts(len(row), size)
    centre = row[0] if row.min() == row.max() else row.mean(dtype=np.float64)
    power = np.zeros(size // 2 + 1)
    batch = max(1, _SAMPLES_AT_A_TIME // size)
    for first in range(0, len(starts), batch):
        spectra = np.fft.rfft((frames[starts[first : first + batch]] - centre) * taper)
        power += (spectra.real**2 + spectra.imag**2).sum(axis=0)
    power[1 : (size + 1) // 2] *= 2  # These stand for their negative frequencies too.
    return np.fft.rfftfreq(size, 1 / fs), power


def _hum(hz: Floats, power: Floats, mains: float) -> Floats:
    """For each frequency, the power of the lines of the mains that stand above what is near."""
    hum = np.zeros_like(power)
    reach = max(_LINE_HZ, 2 * hz[1])
    if reach > mains / 4:  # The item is too short to show a line.
        return hum
    for k in range(1, _HARMONICS + 1):
        edges = k * mains + reach * np.array([-3, -1, 1, 3])
        below, start, stop, above = hz.searchsorted(edges)
        if start < stop:
            line = power[start:stop]
            floor = max(side.mean() for side in (power[below:start], power[stop:above]) if len(side))
            if line.mean() > 2 * floor:
                hum[start:stop] = line * (1 - floor / line.mean())
    return hum
