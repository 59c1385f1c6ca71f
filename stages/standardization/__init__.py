"""Give signals one rate, one length, one set of channels and one unit."""

from stages.standardization.channels import SelectChannels, select_channels
from stages.standardization.cropping import Crop, crop
from stages.standardization.resampling import Resample, resample
from stages.standardization.stretching import StandardizeWindows, standardize_windows
from stages.standardization.units import ConvertUnits, convert_units

__all__ = [
    "ConvertUnits",
    "Crop",
    "Resample",
    "SelectChannels",
    "StandardizeWindows",
    "convert_units",
    "crop",
    "resample",
    "select_channels",
    "standardize_windows",
]
