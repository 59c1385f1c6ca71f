"""Remove drift, hum, noise and spikes, and fill short gaps."""

from stages.denoising.bandpass import Bandpass, bandpass
from stages.denoising.despike import Despike, despike
from stages.denoising.wavelet_baseline import WaveletBaseline, wavelet_baseline

__all__ = ["Bandpass", "Despike", "WaveletBaseline", "bandpass", "despike", "wavelet_baseline"]
