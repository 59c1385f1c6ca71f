"""Heart sounds from the raw signal: a small network, and a model of the rhythm."""

from stages.segmentation.sounds.segment_pcg import SegmentPcg, segment_pcg

__all__ = ["SegmentPcg", "segment_pcg"]
