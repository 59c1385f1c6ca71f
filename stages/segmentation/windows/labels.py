"""The label that holds for most of a window."""

from collections import Counter

import numpy as np

from pipeline_engine import Events
from stages.common.criteria import rhythm_changes

_SAYS_IT_IN_THE_NOTE = ("+", '"', "")  # WFDB's rhythm change and comment


def labelled_stretches(table: Events, length: int, rhythm_before: str = "") -> Events:
    """Where each label of a table holds, with the label as the type.

    Rhythm notes are the labels if there are any, or else the events that have a duration, or
    else all events. A point holds until the next one. `rhythm_before` holds until the first note.
    """
    earlier = Events.of([0] if rhythm_before else [], "+", note=rhythm_before)
    choices = (Events.merged([earlier, rhythm_changes(table)]), table[table.end > table.sample])
    chosen = next((choice for choice in choices if len(choice)), table)
    following = np.append(chosen.sample[1:], length).clip(chosen.sample)
    end = np.where(chosen.end > chosen.sample, chosen.end, following)
    labels = [
        note.strip() or kind if kind in _SAYS_IT_IN_THE_NOTE else kind
        for kind, note in zip(chosen.type.tolist(), chosen.note.tolist(), strict=True)
    ]
    return Events.of(chosen.sample, labels, end=end)


def prevailing(stretches: Events, start: int, stop: int) -> str:
    """The label that covers most of `start:stop`, the earlier of equals.

    It is empty if more of the window is unlabelled than any label covers.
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
    return best if best and covered[best] >= unlabelled else ""
