"""The sampling rates at which the ECG detectors work."""

LOWEST_FS, HIGHEST_FS = 100, 2000
_TOLERANCE = 0.01  # A rate that was worked out from time stamps may fall just outside.


def require_ecg_rate(fs: float) -> None:
    if not LOWEST_FS * (1 - _TOLERANCE) <= fs <= HIGHEST_FS * (1 + _TOLERANCE):
        raise ValueError(
            f"the sampling rate is {fs:g} Hz, but this takes ECGs of {LOWEST_FS} to {HIGHEST_FS} "
            "Hz. For an ECG, add `resample` with `fs: 500`; for a heart sound, use `segment_pcg`."
        )
