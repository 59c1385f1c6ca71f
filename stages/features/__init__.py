"""Spectrograms, beat series and measurements."""

from stages.features.beat_series import BeatSeries, beat_series
from stages.features.beat_types.classify_beats import ClassifyBeats, classify_beats
from stages.features.correct_beats import CorrectBeats, correct_beats
from stages.features.median_beat import MedianBeat, median_beat
from stages.features.rr_features import RrFeatures, rr_features
from stages.features.spectrogram import Spectrogram, spectrogram
from stages.features.variability.hrv import Hrv, hrv
from stages.features.waves.intervals import Intervals, intervals

__all__ = [
    "BeatSeries",
    "ClassifyBeats",
    "CorrectBeats",
    "Hrv",
    "Intervals",
    "MedianBeat",
    "RrFeatures",
    "Spectrogram",
    "beat_series",
    "classify_beats",
    "correct_beats",
    "hrv",
    "intervals",
    "median_beat",
    "rr_features",
    "spectrogram",
]
