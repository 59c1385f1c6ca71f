"""Find heartbeats in an ECG."""

from stages.segmentation.qrs.detect_qrs import DetectQrs, detect_qrs

__all__ = ["DetectQrs", "detect_qrs"]
