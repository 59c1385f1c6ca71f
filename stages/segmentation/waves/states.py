"""The parts of a heartbeat that the network tells apart, and the order in which they come."""

import numpy as np

REST, P, PQ, QRS, ST, T = range(6)
STATES = 6
WAVES = (P, QRS, T)
"""A wave's place here is its `number` in an event table."""

# What each change of state costs, in log probability. Any other is impossible, so that noise
# cannot put a T wave before its QRS. Rare rhythms are dear, but not ruled out.
_CHANGES = {
    REST: {P: 1.0, QRS: 1.0},
    P: {PQ: 0.0, QRS: 1.0, REST: 4.0},
    PQ: {QRS: 0.0},
    QRS: {ST: 0.0, T: 1.0, REST: 8.0},
    ST: {T: 0.0, QRS: 8.0},
    T: {REST: 0.0, P: 1.0, QRS: 2.0},
}
COSTS = np.array(
    [[(_CHANGES[old] | {old: 0.0}).get(new, np.inf) for new in range(STATES)] for old in _CHANGES]
)
"""`[from, to]`."""
