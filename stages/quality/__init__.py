"""Measure how usable signals are, and how well events agree with a reference."""

from stages.quality.quality import Quality, quality
from stages.quality.score_events import ScoreEvents, score_events

__all__ = ["Quality", "ScoreEvents", "quality", "score_events"]
