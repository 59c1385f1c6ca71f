"""Remove drift, hum, noise and spikes, and fill gaps or make them."""

from stages.denoising.bandpass import Bandpass, bandpass
from stages.denoising.blank import Blank, blank
from stages.denoising.despike import Despike, despike
from stages.denoising.fill_gaps import FillGaps, fill_gaps
from stages.denoising.median_baseline import MedianBaseline, median_baseline
from stages.denoising.notch import Notch, notch
from stages.denoising.wavelet_baseline import WaveletBaseline, wavelet_baseline
from stages.denoising.wavelet_denoise import WaveletDenoise, wavelet_denoise

__all__ = [
    "Bandpass",
    "Blank",
    "Despike",
    "FillGaps",
    "MedianBaseline",
    "Notch",
    "WaveletBaseline",
    "WaveletDenoise",
    "bandpass",
    "blank",
    "despike",
    "fill_gaps",
    "median_baseline",
    "notch",
    "wavelet_baseline",
    "wavelet_denoise",
]
