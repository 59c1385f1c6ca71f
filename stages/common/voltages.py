"""Units of voltage, however they are spelled."""

from pipeline_engine import converted, voltage_unit

__all__ = ["converted", "voltage_unit"]
