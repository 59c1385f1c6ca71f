"""Find events, and cut windows."""

from stages.segmentation.hsmm import (
    HsmmModel,
    SegmentHsmm,
    TrainHsmm,
    convert_hsmm_states,
    heart_state,
    load_hsmm,
    segment_hsmm,
    train_hsmm,
)
from stages.segmentation.peaks import (
    AdvPeak,
    Envelope,
    PeakSortDiff,
    SegmentPeaks,
    adv_peak,
    envelope,
    peak_sort_diff,
    segment_peaks,
)
from stages.segmentation.qrs import DetectQrs, detect_qrs
from stages.segmentation.sounds import SegmentPcg, segment_pcg
from stages.segmentation.waves import Delineate, delineate
from stages.segmentation.windows import (
    WindowEvents,
    WindowRhythm,
    WindowSliding,
    window_events,
    window_rhythm,
    window_sliding,
)

__all__ = [
    "AdvPeak",
    "Delineate",
    "DetectQrs",
    "Envelope",
    "HsmmModel",
    "PeakSortDiff",
    "SegmentHsmm",
    "SegmentPcg",
    "SegmentPeaks",
    "TrainHsmm",
    "WindowEvents",
    "WindowRhythm",
    "WindowSliding",
    "adv_peak",
    "convert_hsmm_states",
    "delineate",
    "detect_qrs",
    "envelope",
    "heart_state",
    "load_hsmm",
    "peak_sort_diff",
    "segment_hsmm",
    "segment_pcg",
    "segment_peaks",
    "train_hsmm",
    "window_events",
    "window_rhythm",
    "window_sliding",
]
