"""Heart sounds by the peaks of their envelope."""

from stages.segmentation.peaks.bounds import SegmentPeaks, segment_peaks
from stages.segmentation.peaks.envelopes import Envelope, envelope
from stages.segmentation.peaks.finding import AdvPeak, adv_peak
from stages.segmentation.peaks.sorting import PeakSortDiff, peak_sort_diff

__all__ = [
    "AdvPeak",
    "Envelope",
    "PeakSortDiff",
    "SegmentPeaks",
    "adv_peak",
    "envelope",
    "peak_sort_diff",
    "segment_peaks",
]
