"""Springer's four measures of how loud each frame is."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pipeline_engine import Floats, bridged, runs
from stages.denoising.bandpass import bandpass
from stages.denoising.despike import despike
from stages.segmentation.hsmm.model import FEATURES
from stages.segmentation.peaks.envelope import envelope, smoothed_in_logs
from stages.segmentation.peaks.peak_sort_diff import SHORTEST_SOUND_S
from stages.standardization.resample import resample

SHORTEST_S = 0.5
"""Less signal than this holds no heart cycle to speak of."""

_SILENT, _LONGEST_PAUSE_S = 1e-4, 2.0
_POWER_BAND_HZ, _BINS = (40, 60), 1024
_WINDOWS_AT_ONCE = 4096
_WAVELET, _LEVEL = "rbio3.9", 3
_LOG_FLOOR = 0.2
"""As a share of a feature's median. It keeps the quietest frames from counting the most."""


@dataclass(frozen=True)
class Frames:
    """One channel in frames, which are evenly spread from its first sample on."""

    loudness: NDArray[np.float32]
    """`[feature, frame]`: homomorphic and Hilbert envelope, band power, wavelet detail."""
    heard: NDArray[np.bool_]
    """False in gaps, and in silence that lasts longer than any diastole."""
    edges: NDArray[np.int64]
    """The first sample of each frame, then the signal's length."""

    @classmethod
    def of(
        cls, signal: Floats, fs: float, frame_rate: float, band_hz: tuple[float, float]
    ) -> "Frames":
        count = max(1, round(len(signal) * frame_rate / fs))
        middles = np.arange(count) * (len(signal) / count)
        edges = np.concatenate([[0], np.ceil((middles[:-1] + middles[1:]) / 2), [len(signal)]])
        edges = edges.astype(np.int64)
        sound = despike(bandpass(bridged(signal), fs, *band_hz), fs)
        peaks = np.maximum.reduceat(np.abs(sound), edges[:-1])
        heard = ~_long_runs(peaks <= _SILENT * peaks.max(), _LONGEST_PAUSE_S * frame_rate)
        heard &= ~np.logical_and.reduceat(long_gaps(signal, fs), edges[:-1])
        if not peaks.max() or heard.sum() < SHORTEST_S * frame_rate:
            return cls(np.zeros((FEATURES, count), np.float32), np.zeros(count, bool), edges)
        sound /= peaks.max()  # In any unit, its square then fits float32.
        rows = [resample(row, len(row) / count, 1.0) for row in _features(sound, fs)]
        return cls(np.array(rows), heard, edges)

    def standardized(self, logarithms: bool) -> NDArray[np.float64]:
        """The z-scores of the features. Frames that are not heard are 0."""
        result = np.zeros(self.loudness.shape)
        if not self.heard.any():
            return result
        for row, scores in zip(self.loudness, result, strict=True):
            values = row[self.heard].astype(np.float64)
            if logarithms:
                floor = max(_LOG_FLOOR * np.median(np.abs(values)), _SILENT * values.std(), 1e-30)
                values = np.log(np.maximum(values, 0) + floor)
            scores[self.heard] = (values - values.mean()) / (values.std() or 1)
        return result


def long_gaps(signal: Floats, fs: float) -> NDArray[np.bool_]:
    """Which samples lie in a gap that could hide a sound."""
    return _long_runs(np.isnan(signal), SHORTEST_SOUND_S * fs)


def in_context(features: Floats, width: int) -> Floats:
    """A view `[feature, frame, width]` of each frame among its neighbours."""
    padded = np.pad(features, ((0, 0), (width // 2, width // 2)))
    return sliding_window_view(padded, width, axis=1)


def _long_runs(mask: NDArray[np.bool_], shortest: float) -> NDArray[np.bool_]:
    result = np.zeros_like(mask)
    starts, ends = runs(mask)
    long = ends - starts >= shortest
    for start, end in zip(starts[long], ends[long], strict=True):
        result[start:end] = True
    return result


def _features(sound: Floats, fs: float) -> Iterator[Floats]:
    """Each at its own rate, and one at a time, for memory's sake."""
    import pywt

    hilbert = envelope(sound, fs, "hilbert")
    yield smoothed_in_logs(hilbert, fs, cutoff_hz=8.0, order=1)
    yield hilbert
    del hilbert
    yield _band_power(sound, fs)
    detail = pywt.downcoef("d", sound, _WAVELET, level=_LEVEL)
    yield np.abs(detail).repeat(2**_LEVEL)[-len(sound) :]


def _band_power(sound: Floats, fs: float) -> Floats:
    """Power in a few bins of an STFT, in any scale. Only those bins are computed."""
    width = int(fs // 40)
    hop = width - width // 2
    first, stop = (round(hz * _BINS / fs) for hz in _POWER_BAND_HZ)
    phase = 2 * np.pi / _BINS * np.outer(np.arange(width), np.arange(first, max(stop, first + 1)))
    basis = np.hamming(width + 1)[:-1, None] * np.hstack([np.cos(phase), np.sin(phase)])
    windows = sliding_window_view(np.pad(sound, (width // 2, width // 2 + hop - 1)), width)[::hop]
    power = np.empty(len(windows))
    for start in range(0, len(windows), _WINDOWS_AT_ONCE):
        some = slice(start, start + _WINDOWS_AT_ONCE)
        spectrum = windows[some].astype(np.float64) @ basis
        power[some] = np.einsum("wb,wb->w", spectrum, spectrum)
    return power
