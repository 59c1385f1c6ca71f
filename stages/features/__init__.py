"""Spectrograms, beat series and measurements."""

from stages.features.spectrogram import Spectrogram, spectrogram

__all__ = ["Spectrogram", "spectrogram"]
