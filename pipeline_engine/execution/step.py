"""What happens around one stage for one recording: borrowed events, metadata, plain values."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pipeline_engine.apply import apply_stage
from pipeline_engine.context import Context
from pipeline_engine.events import Events
from pipeline_engine.recording import Recording, Windows
from pipeline_engine.stage import Stage

_NANOSECONDS = 1e9
_ROUNDING = 2  # Nanoseconds: an event on an item's edge must fall on the right side of it.


def prepared(
    items: Sequence[Recording],
    borrowed: Mapping[str, Sequence[Recording]],
    metadata: Mapping[str, str] | None,
) -> Sequence[Recording]:
    """The items with the tables of other branches, each named with the items that have it."""
    for name, donors in borrowed.items():
        timed = Events.merged(_in_time(donor, name) for donor in donors if donor.view == 0)
        items = [i.replace(events={**i.events, name: _on_grid(timed, i)}) for i in items]
    return [item.replace(metadata=metadata) for item in items] if metadata else items


def step(stage: Stage, items: Sequence[Recording], context: Context) -> Windows:
    """The stage's results, just as they would come back from the cache."""
    results = apply_stage(stage, items, context)
    return Windows(_plain_item(result, items[0].id) for result in results)


def plain(value: Any) -> Any:
    """Python's number or text for NumPy's."""
    return value.item() if isinstance(value, np.generic) else value


def _plain_item(item: Recording, id: str) -> Recording:
    if item.id == id and not (item.metadata or item.measures):
        return item
    measures = {str(name): plain(value) for name, value in item.measures.items()}
    for name, value in measures.items():
        if not isinstance(value, str | int | float):
            raise ValueError(f"the measure `{name}` must be a number or text, not {value!r}.")
    return item.replace(id=id, metadata={}, measures=measures)


def _in_time(item: Recording, name: str) -> Events:
    """A table in nanoseconds from the start of the source file."""
    table = item.table(name)
    start, end = (
        np.rint((item.start_s + samples / item.fs) * _NANOSECONDS).astype(np.int64)
        for samples in (table.sample, table.end)
    )
    return replace(
        table, sample=start + _ROUNDING, end=np.maximum(end - _ROUNDING, start + _ROUNDING)
    )


def _on_grid(timed: Events, item: Recording) -> Events:
    start, stop = (round(seconds * _NANOSECONDS) for seconds in _extent(item))
    return timed.cut(start, stop).moved(lambda time: time * (item.fs / _NANOSECONDS), item.length)


def _extent(item: Recording) -> tuple[float, float]:
    return item.start_s, item.start_s + item.length / item.fs
