"""What the report keeps of each recording. Workers make it, so no signal has to travel."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pipeline_engine.core.recording import Recording

OTHER = "(others)"
_MOST_TYPES = 100  # Free-text annotations may all differ.


class Tally(NamedTuple):
    """Of one stage's items."""

    items: int
    labels: dict[str, int]
    """By the items' type. The views of an item count once."""
    events: dict[str, dict[str, int]]
    """By table and type."""


class Description(NamedTuple):
    stages: dict[str, Tally]
    highest: dict[str, float]
    """Each measure's highest value among the items."""


def describe(items_by_stage: Mapping[str, Sequence[Recording]]) -> Description:
    """It reads no samples, which may be zeros here."""
    highest: dict[str, float] = {}
    for items in items_by_stage.values():
        for item in items:
            for name, value in item.measures.items():
                if not isinstance(value, str) and math.isfinite(value):
                    highest[name] = max(value, highest.get(name, value))
    return Description({id: _tally(items) for id, items in items_by_stage.items()}, highest)


def _tally(items: Sequence[Recording]) -> Tally:
    originals = [item for item in items if item.view == 0]
    types: dict[str, list[str]] = defaultdict(list)
    for item in originals:
        for name, events in item.events.items():
            types[name] += events.type.tolist()
    events_by_table = {name: _counts(found) for name, found in types.items()}
    return Tally(len(items), _counts([item.type for item in originals]), events_by_table)


def _counts(types: list[str]) -> dict[str, int]:
    counts = Counter({str(name): n for name, n in Counter(types).most_common(_MOST_TYPES)})
    if rest := len(types) - counts.total():
        counts[OTHER] += rest
    return dict(counts)
