"""Find heartbeats in an ECG."""

from stages.segmentation.qrs.detect import DetectQrs, detect_qrs

__all__ = ["DetectQrs", "detect_qrs"]
