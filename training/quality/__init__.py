"""Rebuild the weights of `quality`'s score `unusable`: `python -m training.quality DATA`."""
