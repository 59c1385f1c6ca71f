"""Stack the channels of several branches."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from pipeline_engine import Batch, Context, ItemEvents, JoiningStage
from stages.common.criteria import among


class Join(JoiningStage):
    """Stack the channels of several branches, item by item: `from: [low, high]`.

    Rate, length and time must agree. A channel's name that several branches have gets its
    stage's id in front, as in `low.PCG`. Columns and labels are those of the first branch, with
    the columns and events that only others have.
    """

    use: Literal["join"]

    def join(self, batches: Mapping[str, Batch], context: Context) -> Batch:
        having = Counter(
            n for batch in batches.values() for n in set(map(str.casefold, batch.channels))
        )
        first, *others = parts = [
            _renamed(batch, {n: f"{id}.{n}" for n in batch.channels if having[n.casefold()] > 1})
            for id, batch in batches.items()
        ]
        events, measures, made_up = dict(first.events), dict(first.measures), first.made_up
        for other in others:
            for name, table in other.events.items():
                own = table.where(among(table.events.channel, other.channels))
                events[name] = events[name].together_with(own) if name in events else table
            measures |= {name: c for name, c in other.measures.items() if name not in measures}
            made_up = made_up.together_with(other.made_up)
        groups = zip(*(part.groups(by_rate=False) for part in parts), strict=True)
        return first.with_signals(
            (
                (each[0][0], np.concatenate([signal for _, signal in each], axis=1))
                for each in groups
            ),
            channels=tuple(name for part in parts for name in part.channels),
            units=tuple(unit for part in parts for unit in part.units),
            events=events,
            measures=measures,
            made_up=made_up,
        )

    def methods(self) -> str:
        return "The branches were stacked as channels."


def _renamed(batch: Batch, names: Mapping[str, str]) -> Batch:
    def renamed(table: ItemEvents) -> ItemEvents:
        channel = np.array([names.get(name, name) for name in table.events.channel], object)
        return ItemEvents(table.item, replace(table.events, channel=channel))

    return batch.with_tables(renamed).replace(
        channels=tuple(names.get(n, n) for n in batch.channels)
    )
