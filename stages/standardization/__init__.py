"""Give signals one rate, one length, one set of channels and one unit."""

from stages.standardization.resampling import Resample, resample
from stages.standardization.stretching import StandardizeWindows, standardize_windows

__all__ = ["Resample", "StandardizeWindows", "resample", "standardize_windows"]
