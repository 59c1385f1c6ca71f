"""Bring signals to one scale."""

from stages.normalization.normalize import Normalize, normalize

__all__ = ["Normalize", "normalize"]
