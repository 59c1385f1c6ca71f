"""For `run-pipeline warm`: call every kernel, with each kind of argument that a run gives it."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from stages import augmentation, denoising, features, segmentation
from stages.normalization import normalize
from stages.quality import quality
from stages.simulation import simulate_ecg, simulate_pcg
from stages.standardization import standardize_windows

FILTERS = (
    denoising.bandpass,
    denoising.notch,
    denoising.median_baseline,
    denoising.wavelet_baseline,
)


def warm() -> None:
    ecg, sounds = simulate_ecg(leads=2), simulate_pcg(rate=1000)
    # Numba compiles once for arrays that can be written, and once for those that cannot.
    for writeable in (True, False):
        signal = ecg.signal.copy()
        signal.flags.writeable = writeable
        _on_ecg(signal, ecg.fs)
    augmentation.bandpass_variation(simulate_ecg().signal, ecg.fs)  # Its kernel takes many leads.
    features.hrv(simulate_ecg(duration=120, leads=1).table("truth"), ecg.fs)
    segmentation.segment_pcg(sounds.signal, sounds.fs)
    segmentation.segment_hsmm(segmentation.load_hsmm(), sounds.signal, sounds.fs)


def _on_ecg(signal: NDArray[np.float32], fs: float) -> None:
    for function in (*FILTERS, quality, segmentation.delineate):
        function(signal, fs)
    normalize(signal)
    features.classify_beats(signal, fs, segmentation.detect_qrs(signal, fs))
    standardize_windows([signal], fs, target_samples=256)
    views = partial(augmentation.augment, signal, fs, seed=0, partner=signal)
    for use in set(augmentation.__all__) - {"augment", "contrastive_views", "recorded_noise"}:
        if use.islower():
            views([{"use": use, "p": 1}], clamp=3)
    views([{"use": "scaling"}, {"use": "jitter"}])
    augmentation.contrastive_views(signal, fs, prob_strong=1, seed=0, partner=signal)
    augmentation.ECGAugmentations(transforms=[{"use": "jitter"}])(signal)
