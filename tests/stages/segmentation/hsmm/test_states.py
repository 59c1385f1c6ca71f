import numpy as np
import pytest

from pipeline_engine import Events
from stages.segmentation import convert_hsmm_states, heart_state
from stages.segmentation.hsmm.states import state_events

STATES = [1, 1, 2, 0, 3, 4, 4, 1]


@pytest.mark.parametrize("state", [heart_state.S1, 1, np.int8(1)])
def test_runs_at_both_edges_come_in_pairs(state):
    starts, ends = convert_hsmm_states(STATES, state)
    assert (starts.tolist(), ends.tolist()) == ([0, 7], [2, 8])


@pytest.mark.parametrize("state", [5, -1, "S1", True, None])
def test_another_state_is_refused(state):
    with pytest.raises(ValueError, match="is no heart state"):
        convert_hsmm_states(STATES, state)


def test_each_known_run_is_an_event():
    types = ["S1", "SYS", "S2", "DIA", "S1"]
    assert state_events(STATES) == Events.of([0, 2, 4, 5, 7], types, end=[2, 3, 5, 7, 8])
