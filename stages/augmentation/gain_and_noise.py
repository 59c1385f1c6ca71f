"""Lists of nothing but `scaling` and `jitter`, which come to one gain and one noise for a view.

On a beat, Python's calls for a `Draft` take ten times as long as its arithmetic. So such a list
is carried out for a whole batch in one kernel, with the draws and the bytes of the drafts.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stages.augmentation.transforms.jitter import Jitter
from stages.augmentation.transforms.scaling import Scaling

Program = NDArray[np.float64]
"""A row for each transform: its probability, its amount, and 1 for noise or 0 for a gain."""

DRAWS = 2
"""The most that a transform takes: its gate and its amount."""


def program_of(transforms: Sequence[Any]) -> Program | None:
    """None if the list has other transforms too."""
    if not transforms or not {*map(type, transforms)} <= {Jitter, Scaling}:
        return None
    rows = [(t.p, t.std, 1) if type(t) is Jitter else (t.p, t.scale_range, 0) for t in transforms]
    return np.array(rows, np.float64)
