"""The label that holds for most of a window."""

from collections import Counter

import numpy as np

from pipeline_engine import Batch, Events, ItemEvents, Timeline
from stages.common.criteria import among, rhythm_changes

_SAYS_IT_IN_THE_NOTE = ("+", '"', "")  # WFDB's rhythm change and comment
_BRACKETS = ("(", ")")


def _labels(table: Events) -> Events:
    """Rhythm notes if there are any, or else the events that have a duration, or else all."""
    choices = (rhythm_changes(table), table[table.end > table.sample])
    return next((choice for choice in choices if len(choice)), table)


def marks_waves(table: Events) -> bool:
    """Whether it marks the boundaries of waves, and has nothing better to label by."""
    return bool(among(_labels(table).type, _BRACKETS).any())


def in_force(timeline: Timeline | None, batch: Batch) -> ItemEvents:
    """For each item, at its first sample: the label that began before it, and was cut off."""
    if timeline is None:
        return ItemEvents.of([])
    labels = _labels(timeline.events)
    last = labels.sample.searchsorted(np.rint(batch.seconds(0) * 1e9)) - 1
    items = np.flatnonzero(last >= 0)
    items = items[(labels.end == labels.sample)[last[items]]]
    found = labels[last[items]]
    return ItemEvents(items, Events.of(np.zeros(len(items)), found.type, note=found.note))


def labelled_stretches(table: Events, length: int) -> Events:
    """Where each label of a table holds, with the label as the type. A point lasts to the next."""
    chosen = _labels(table)
    following = np.append(chosen.sample[1:], length).clip(chosen.sample)
    end = np.where(chosen.end > chosen.sample, chosen.end, following)
    labels = [
        note.strip() or kind if kind in _SAYS_IT_IN_THE_NOTE else kind
        for kind, note in zip(chosen.type.tolist(), chosen.note.tolist(), strict=True)
    ]
    return Events.of(chosen.sample, labels, end=end)[~among(chosen.type, _BRACKETS)]


def prevailing(stretches: Events, start: int, stop: int) -> tuple[str, float]:
    """The label that covers most of `start:stop`, the earlier of equals, and its share.

    There is none if more of the window is unlabelled than any label covers.
    """
    inside = stretches.cut(start, stop)
    covered: Counter[str | None] = Counter()  # None stands for all labels together.
    reached: Counter[str | None] = Counter()
    columns = (inside.sample, inside.end, inside.type)
    for first, end, label in zip(*(column.tolist() for column in columns), strict=True):
        for key in (label, None):
            covered[key] += max(0, end - max(first, reached[key]))
            reached[key] = max(end, reached[key])
    unlabelled = stop - start - covered.pop(None, 0)
    best = max(covered, key=covered.__getitem__, default=None)
    if best and covered[best] >= unlabelled:
        return best, covered[best] / (stop - start)
    return "", 0.0
