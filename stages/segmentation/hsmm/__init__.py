"""Heart sounds by states: a logistic-regression hidden semi-Markov model."""

from stages.segmentation.hsmm.states import convert_hsmm_states, heart_state

__all__ = ["convert_hsmm_states", "heart_state"]
