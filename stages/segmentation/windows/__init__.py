"""Cut a recording into windows."""

from stages.segmentation.windows.around import WindowEvents, window_events
from stages.segmentation.windows.rhythm import WindowRhythm, window_rhythm

__all__ = ["WindowEvents", "WindowRhythm", "window_events", "window_rhythm"]
