"""Where the events of a table hold: waves between brackets, durations and rhythms."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from pipeline_engine import Events, warn
from stages.common.criteria import BEAT_TYPES, among, rhythm_changes
from stages.segmentation.windows.labels import labelled_stretches

FOREVER = 2**62

_WAVES = {0: "P", 1: "QRS", 2: "T", 3: "U"}
"""By a bracket's `number`."""
_PEAKS = {"p": "P", "t": "T", "u": "U"} | dict.fromkeys(BEAT_TYPES, "QRS")


def stretches_of(table: Events, step: int) -> Events:
    """With what holds there as the type. A sample lasts `step`, in the table's unit of time.

    A rhythm holds until the next, on all channels. So does any point, if there is nothing else.
    """
    brackets, lasting = among(table.type, "()"), table[table.end > table.sample]
    rhythms = rhythm_changes(table[table.end == table.sample])
    if not (brackets.any() or len(lasting) or len(rhythms)):
        rhythms = table
    found = [labelled_stretches(rhythms, FOREVER)]
    for name in dict.fromkeys(lasting.channel.tolist()):
        own = labelled_stretches(lasting[lasting.channel == name], FOREVER)
        found.append(replace(own, channel=np.full(len(own), name, object)))
    for name in dict.fromkeys(table.channel[brackets].tolist()):
        found.append(_waves(table[table.channel == name], step, name))
    return Events.merged(found)


def _waves(marks: Events, step: int, channel: str) -> Events:
    """From each `(` to the `)` after it, included. The peak between them names the wave."""
    types, numbers = marks.type.tolist(), marks.number.tolist()
    brackets = np.flatnonzero(among(marks.type, "()")).tolist()
    onsets, offsets, waves = [], [], []
    for onset, offset in pairwise(brackets):
        if (types[onset], types[offset]) == ("(", ")"):
            named = {_PEAKS[kind] for kind in types[onset:offset] if kind in _PEAKS}
            named = named or {_WAVES.get(numbers[at], "") for at in (onset, offset)}
            if len(named) == 1:
                onsets.append(onset)
                offsets.append(offset)
                waves.append(named.pop())
    warn(
        "a wave has only one of its brackets, so the mask leaves it out.",
        len(brackets) - 2 * len(waves),
    )
    return Events.of(marks.sample[onsets], waves, end=marks.sample[offsets] + step, channel=channel)
