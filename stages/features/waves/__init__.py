"""Intervals, axes and amplitudes, from the boundaries of waves."""
