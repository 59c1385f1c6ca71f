"""Heart sounds by the peaks of their envelope."""

from stages.segmentation.peaks.adv_peak import AdvPeak, adv_peak
from stages.segmentation.peaks.envelope import Envelope, envelope
from stages.segmentation.peaks.peak_sort_diff import PeakSortDiff, peak_sort_diff
from stages.segmentation.peaks.segment_peaks import SegmentPeaks, segment_peaks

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
