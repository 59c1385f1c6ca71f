"""The four states of the heart cycle, and the runs that they form."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline_engine import Events, runs


class heart_state(IntEnum):
    """Where in the heart cycle a sample lies. The names serve as event types."""

    unknown = 0
    S1 = 1
    SYS = 2
    S2 = 3
    DIA = 4


def convert_hsmm_states(
    states: ArrayLike, state_id: heart_state | int
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Find the runs of one state, including those at either edge.

    Args:
        states: A `heart_state` for each sample, as `segment_hsmm` gives them.
        state_id: The state to find.

    Returns:
        The runs' starts, and their exclusive ends.

    Example:
        >>> convert_hsmm_states([1, 1, 2, 3, 4, 1], heart_state.S1)
        (array([0, 5]), array([2, 6]))
    """
    if isinstance(state_id, bool) or state_id not in list(heart_state):
        choices = ", ".join(f"{state.value} ({state.name})" for state in heart_state)
        raise ValueError(f"{state_id!r} is no heart state. Give a `heart_state` or: {choices}.")
    return runs(_checked(states) == state_id)


def state_events(states: ArrayLike, channel: str = "") -> Events:
    """One event for each run of a state, with its start and end. `unknown` gives none."""
    values = _checked(states)
    if not len(values):
        return Events.of()
    changes = np.flatnonzero(values[1:] != values[:-1]) + 1
    starts, ends = np.append(0, changes), np.append(changes, len(values))
    known = values[starts] != heart_state.unknown
    names = [heart_state(int(value)).name for value in values[starts[known]]]
    return Events.of(starts[known], names, end=ends[known], channel=channel)


def _checked(states: ArrayLike) -> NDArray[np.generic]:
    values = np.asarray(states)
    if values.ndim != 1:
        raise ValueError(f"states must be one number for each sample, not of shape {values.shape}.")
    return values
