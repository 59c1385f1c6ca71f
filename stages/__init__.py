"""The built-in stages, by family. Each is a model over a plain function on NumPy arrays."""

RESERVED_NAMES = frozenset(
    {
        *("adv_peak", "augment", "bandpass", "contrastive_views", "convert_units", "crop"),
        *("delineate", "despike", "detect_qrs", "ecg", "envelope", "fill_gaps", "median_baseline"),
        *("normalize", "notch", "pcg", "peak_sort_diff", "quality", "resample", "score_events"),
        *("segment_hsmm", "segment_pcg", "segment_peaks", "select_channels", "standardize_windows"),
        *("train_hsmm", "wavelet_baseline", "wavelet_denoise", "window_events", "window_rhythm"),
        "window_sliding",
    }
)
"""No user's stage can have these. Any later name of ours gives way to theirs, so never add one."""
