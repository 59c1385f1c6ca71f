"""What the report keeps of each recording. Workers make it, so no signal has to travel."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from pipeline_engine.core.batch import Batch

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


def describe(values: Mapping[str, Iterable[Batch]]) -> Description:
    """It reads no samples, which may be zeros here."""
    highest: dict[str, float] = {}
    return Description({id: _tally(batches, highest) for id, batches in values.items()}, highest)


def _tally(batches: Iterable[Batch], highest: dict[str, float]) -> Tally:
    items, labels = 0, Counter[str]()
    events: dict[str, Counter[str]] = defaultdict(Counter)
    for batch in batches:
        items += len(batch)
        originals = batch.fields["view"] == 0
        labels.update(batch.type[originals].tolist())
        for name, table in batch.events.items():
            events[name].update(table.events.type[originals[table.item]].tolist())
        for name, column in batch.measures.items():
            numbers = [
                v for v in column.tolist() if isinstance(v, int | float) and math.isfinite(v)
            ]
            if numbers:
                highest[name] = max(*numbers, highest.get(name, -math.inf))
    return Tally(items, _commonest(labels), {n: _commonest(found) for n, found in events.items()})


def _commonest(types: Counter[str]) -> dict[str, int]:
    counts = Counter({str(name): n for name, n in types.most_common(_MOST_TYPES)})
    if rest := types.total() - counts.total():
        counts[OTHER] += rest
    return dict(counts)
