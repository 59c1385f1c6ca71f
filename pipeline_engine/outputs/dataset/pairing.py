"""Which items go together: of one patient, or of one stretch of time in several outputs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.outputs.dataset.index import Column, Rows
from pipeline_engine.outputs.dataset.stores import Store
from pipeline_engine.util.errors import PipelineError

_PLACE = ["record", "start_s", "end_s"]


class Groups(NamedTuple):
    """The items of one split that share a value."""

    members: Rows
    """All items, group after group."""
    place: Rows
    first: Rows
    size: Rows
    """For each item: where it is among `members`, where its group starts, and the group's size."""

    @classmethod
    def of(cls, column: Column, splits: Column | None, rows: Rows) -> "Groups":
        texts, codes = column.coded()
        keys = codes[rows].astype(np.int64)
        alone = (texts == "")[keys]
        if splits is not None:
            keys += len(texts) * splits.coded()[1][rows].astype(np.int64)
        keys[alone] = -1 - np.flatnonzero(alone)
        members = np.argsort(keys, kind="stable")
        first, stop = (keys[members].searchsorted(keys, side) for side in ("left", "right"))  # type: ignore[call-overload]
        return cls(members, np.argsort(members), first, stop - first)

    def others(self, items: Rows, draws: NDArray[np.float64]) -> Rows:
        """For each item any other of its group, or itself if there is none."""
        first, size = self.first[items], self.size[items]
        steps = 1 + (draws * (size - 1)).astype(np.intp)
        return self.members.take(first + np.mod(self.place[items] - first + steps, size))


def leading(stores: Sequence[Store]) -> int:
    """The first of the outputs with the most views of one stretch, so that none is left out."""
    if len(stores) == 1:
        return 0
    tables = (_places(store, np.arange(store.shape[0])) for store in stores)
    return int(np.argmax([table["copies"].to_numpy().max(initial=0) for table in tables]))


def matched(lead: Store, rows: Rows, other: Store) -> Rows:
    """For these rows of one output, those of the same record and time in another.

    Views go with the only item of their time, or in turn with as many views.
    """
    import pandas as pd

    own, theirs = _places(lead, rows), _places(other, np.arange(other.shape[0]))
    nearest = pd.merge_asof(
        own.sort_values("middle"),
        theirs[theirs["turn"] == 0].sort_values("middle"),
        on="middle",
        by="record",
        direction="nearest",
        suffixes=("", "_2"),
    ).sort_values("row")
    # At two rates, the edges of one stretch are rounded to two grids.
    slack = np.where(
        nearest["fs"] == nearest["fs_2"], 1e-6, 1.001 / np.fmin(nearest["fs"], nearest["fs_2"])
    )
    apart = np.fmax(*(abs(nearest[edge] - nearest[f"{edge}_2"]) for edge in _PLACE[1:]))
    several = nearest["copies_2"] > 1
    for wrong, fault in (
        (~(apart <= slack), "has none of that time"),
        (several & (nearest["copies_2"] != nearest["copies"]), "has another number of its views"),
    ):
        if wrong.any():
            item = nearest[wrong].iloc[0]
            raise PipelineError(
                f"`{lead.name}` and `{other.name}` cannot be matched: `{lead.name}` has an item of "
                f"record {item['record']} from {item['start_s']:.10g} to {item['end_s']:.10g} s, "
                f"and `{other.name}` {fault} ({wrong.sum():,} such items). Cut the windows above "
                "the stage where the branches part, or name first the output that has fewer."
            )
    by_place = np.argsort(theirs["place"].to_numpy(), kind="stable")
    firsts = theirs["place"].to_numpy()[by_place].searchsorted(nearest["place_2"].to_numpy())
    return by_place[firsts + (nearest["turn"] * several).to_numpy()]  # type: ignore[no-any-return]


def _places(store: Store, rows: Rows) -> Any:
    import pandas as pd

    columns = store.columns([*_PLACE, "fs"])
    table = pd.DataFrame({name: column.array(rows) for name, column in columns.items()})
    alike = table.groupby(_PLACE, sort=False)
    return table.assign(
        row=rows,
        middle=(table["start_s"] + table["end_s"]) / 2,
        place=alike.ngroup(),
        turn=alike.cumcount(),
        copies=alike["fs"].transform("size"),
    )
