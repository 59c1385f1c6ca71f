"""Put waves on the samples of their lead."""

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Events, Signal, has_gaps, runs
from stages.segmentation.waves.decoding import Waves
from stages.segmentation.waves.features import RATE

_TYPES = np.array([list("(p)"), list("(N)"), list("(t)")], object)


def as_table(waves: Waves, lead: Signal, fs: float, channel: str) -> Events:
    """Three events for each wave."""
    places = np.column_stack([waves["onset"], waves["peak"], waves["offset"]]) * fs / RATE
    samples = on_own_samples(np.rint(places.ravel()).astype(np.int64), lead).reshape(-1, 3)
    inside = samples[:, 2] < len(lead)
    numbers = waves["number"][inside]
    return Events.of(
        samples[inside], _TYPES[numbers].ravel(), number=numbers.repeat(3), channel=channel
    )


def on_own_samples(marks: NDArray[np.int64], lead: Signal) -> NDArray[np.int64]:
    """Move each mark to the next sample that is neither missing nor taken by an earlier mark."""
    starts, ends = runs(np.isnan(lead) if has_gaps(lead) else np.zeros(0, bool))
    missing = np.append(0, np.cumsum(ends - starts))
    # A rank counts only the samples that are there.
    gap_ranks = starts - missing[:-1]
    passed = ends.searchsorted(marks, "right")
    ranks = np.minimum(marks - missing[passed], np.append(gap_ranks, len(lead))[passed])
    turns = np.arange(len(marks))
    ranks = np.maximum.accumulate(np.maximum(ranks - turns, 0)) + turns
    return ranks + missing[gap_ranks.searchsorted(ranks, "right")]
