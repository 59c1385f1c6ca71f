"""Cut a recording into windows."""

from stages.segmentation.windows.around import WindowEvents, window_events
from stages.segmentation.windows.rhythm import WindowRhythm, window_rhythm
from stages.segmentation.windows.sliding import WindowSliding, window_sliding

__all__ = [
    "WindowEvents",
    "WindowRhythm",
    "WindowSliding",
    "window_events",
    "window_rhythm",
    "window_sliding",
]
