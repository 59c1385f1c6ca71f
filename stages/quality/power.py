"""Faults that show in where a channel's power lies, in frequency and in time."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pipeline_engine import Floats, bridged
from stages.denoising.sections import butterworth, zero_phase

_FRAME_S = 4.0
_SAMPLES_AT_A_TIME = 1 << 18
_DRIFT_BELOW_HZ = 0.7
_MAINS_HZ, _HARMONICS = (50, 60), 5
_LINE_HZ = 0.75
"""How far to either side of a line of the mains its power is sought."""
_MOMENT_S = 0.05


def spectral_shares(row: Floats, fs: float, noise_above_hz: float) -> tuple[float, float, float]:
    """Drift as a share of all power; mains and high-frequency noise as shares of the rest.

    Shares are taken frame by frame and then averaged, so that one loud knock does not speak for a
    whole recording. A frame counts by how much of it is neither missing nor flat.
    """
    size = min(len(row), max(4, round(_FRAME_S * fs)))
    hz = np.fft.rfftfreq(size, 1 / fs)
    slow = int(hz.searchsorted(_DRIFT_BELOW_HZ))
    shares, drift, counted = np.zeros(len(hz)), 0.0, 0.0
    for power, weights in _spectra(row, size):
        rest = power[:, slow:].sum(axis=1)
        power, weights, rest = power[rest > 0], weights[rest > 0], rest[rest > 0]
        shares += (power * (weights / rest)[:, None]).sum(axis=0)
        drift += (weights * (1 - rest / power.sum(axis=1))).sum()
        counted += weights.sum()
    if not counted:
        return 0.0, 0.0, 0.0
    hum = max((_hum(hz, shares, mains) for mains in _MAINS_HZ), key=np.sum)
    noise = (shares - hum)[hz > noise_above_hz].sum()
    return drift / counted, hum.sum() / counted, noise / counted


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


def _starts(length: int, size: int) -> NDArray[np.intp]:
    """Of frames that overlap by half or more, and reach both ends."""
    return np.linspace(0, length - size, -(-2 * (length - size) // size) + 1).astype(np.intp)


def _spectra(row: Floats, size: int) -> Iterator[tuple[Floats, Floats]]:
    """Batches of frames: their power at each frequency, and the share of each that moves."""
    taper = np.hanning(size + 2)[1:-1]
    whole, starts = bridged(row), _starts(len(row), size)
    raw, frames = sliding_window_view(row, size), sliding_window_view(whole, size)
    centre = whole.mean(dtype=np.float64)
    batch = max(1, _SAMPLES_AT_A_TIME // size)
    for first in range(0, len(starts), batch):
        chosen = starts[first : first + batch]
        spectra = np.fft.rfft((frames[chosen] - centre) * taper)
        power = spectra.real**2 + spectra.imag**2
        power[:, 1 : (size + 1) // 2] *= 2  # These stand for their negative frequencies too.
        yield power, np.count_nonzero(np.abs(np.diff(raw[chosen])) > 0, axis=1) / size


def _hum(hz: Floats, power: Floats, mains: float) -> Floats:
    """For each frequency, the power of the lines of the mains that stand above what is near."""
    hum = np.zeros_like(power)
    reach = max(_LINE_HZ, 2 * hz[1])
    if reach > mains / 4:  # The item is too short to show a line.
        return hum
    for k in range(1, _HARMONICS + 1):
        below, start, stop, above = hz.searchsorted(k * mains + reach * np.array([-3, -1, 1, 3]))
        if start < stop:
            line = power[start:stop]
            sides = power[below:start], power[stop:above]
            floor = max(side.mean() for side in sides if len(side))
            if line.mean() > 2 * floor:
                hum[start:stop] = line * (1 - floor / line.mean())
    return hum
