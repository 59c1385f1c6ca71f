"""Give signals one rate, one length, one set of channels and one unit."""

from stages.standardization.convert_units import ConvertUnits, convert_units
from stages.standardization.crop import Crop, crop
from stages.standardization.join import Join
from stages.standardization.resample import Resample, resample
from stages.standardization.select_channels import SelectChannels, select_channels
from stages.standardization.standardize_windows import StandardizeWindows, standardize_windows

__all__ = [
    "ConvertUnits",
    "Crop",
    "Join",
    "Resample",
    "SelectChannels",
    "StandardizeWindows",
    "convert_units",
    "crop",
    "resample",
    "select_channels",
    "standardize_windows",
]
