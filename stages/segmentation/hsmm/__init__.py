"""Heart sounds by states: a logistic-regression hidden semi-Markov model."""

from stages.segmentation.hsmm.loading import load_hsmm
from stages.segmentation.hsmm.model import HsmmModel
from stages.segmentation.hsmm.segment_hsmm import SegmentHsmm, segment_hsmm
from stages.segmentation.hsmm.states import convert_hsmm_states, heart_state
from stages.segmentation.hsmm.train_hsmm import TrainHsmm, train_hsmm

__all__ = [
    "HsmmModel",
    "SegmentHsmm",
    "TrainHsmm",
    "convert_hsmm_states",
    "heart_state",
    "load_hsmm",
    "segment_hsmm",
    "train_hsmm",
]
