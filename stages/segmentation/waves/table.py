"""Put waves on the samples of their lead."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Events, Signal, has_gaps, runs
from stages.segmentation.waves.decoding import Waves
from stages.segmentation.waves.features import RATE

_TYPES = np.array([list("(p)"), list("(N)"), list("(t)")], object)


def as_table(waves: Mapping[str, Waves], leads: Mapping[str, Signal], fs: float) -> Events:
    """Three events for each wave of each lead, by its name."""
    samples, numbers = [], []
    for name, own in waves.items():
        places = np.array([own["onset"], own["peak"], own["offset"]]).T * fs / RATE
        marks = on_own_samples(np.rint(places.ravel()).astype(np.int64), leads[name])
        inside = marks[2::3] < len(leads[name])
        samples.append(marks.reshape(-1, 3)[inside])
        numbers.append(own["number"][inside])
    channels = np.array(list(waves), object).repeat([marks.size for marks in samples])
    number = np.concatenate(numbers)
    return Events.of(
        np.concatenate(samples), _TYPES[number].ravel(), number=number.repeat(3), channel=channels
    )


def on_own_samples(marks: NDArray[np.int64], lead: Signal) -> NDArray[np.int64]:
    """Move each mark to the next sample that is neither missing nor taken by an earlier mark."""
    if not has_gaps(lead):
        return _rising(np.minimum(marks, len(lead)))
    starts, ends = runs(np.isnan(lead))
    missing = np.append(0, np.cumsum(ends - starts))
    # A rank counts only the samples that are there.
    gap_ranks = starts - missing[:-1]
    passed = ends.searchsorted(marks, "right")
    ranks = np.minimum(marks - missing[passed], np.append(gap_ranks, len(lead))[passed])
    ranks = _rising(ranks)
    return ranks + missing[gap_ranks.searchsorted(ranks, "right")]


def _rising(ranks: NDArray[np.int64]) -> NDArray[np.int64]:
    turns = np.arange(len(ranks))
    return np.maximum.accumulate(np.maximum(ranks - turns, 0)) + turns
