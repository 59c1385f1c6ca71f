"""The P, QRS and T waves of an ECG."""

from stages.segmentation.waves.delineate import Delineate, delineate

__all__ = ["Delineate", "delineate"]
