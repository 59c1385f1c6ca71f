"""Rebuild the weights of `detect_qrs`: `python -m training.qrs DATA`."""
