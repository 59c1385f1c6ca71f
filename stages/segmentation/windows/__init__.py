"""Cut a recording into windows."""

from stages.segmentation.windows.window_events import WindowEvents, window_events
from stages.segmentation.windows.window_rhythm import WindowRhythm, window_rhythm
from stages.segmentation.windows.window_sliding import WindowSliding, window_sliding

__all__ = [
    "WindowEvents",
    "WindowRhythm",
    "WindowSliding",
    "window_events",
    "window_rhythm",
    "window_sliding",
]
