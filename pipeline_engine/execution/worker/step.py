"""What happens around one stage for one recording: borrowed events, metadata, plain values."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from pipeline_engine.core.apply import apply_stage
from pipeline_engine.core.context import Context
from pipeline_engine.core.events import Events
from pipeline_engine.core.recording import Recording, Windows
from pipeline_engine.core.stage import Stage

_NANOSECONDS = 1e9
_ROUNDING = 2  # Nanoseconds: an event on an item's edge must fall on the right side of it.


class _Withheld(Mapping[str, str]):
    """The metadata, for a stage whose key does not cover it."""

    def __getitem__(self, name: str) -> str:
        raise ValueError("a stage that reads metadata must declare `reads_metadata = True`.")

    def __iter__(self) -> Iterator[str]:
        return iter(self[""])

    def __len__(self) -> int:
        return 1


WITHHELD = _Withheld()


def prepared(
    items: Sequence[Recording],
    borrowed: Mapping[str, Sequence[Recording]],
    metadata: Mapping[str, str],
) -> Sequence[Recording]:
    """The items with the tables of other branches, each named with the items that have it."""
    for name, donors in borrowed.items():
        timed = _once_each([donor for donor in donors if donor.view == 0], name)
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


def _once_each(donors: Sequence[Recording], name: str) -> Events:
    """Where windows overlap, each speaks for its half of the overlap."""
    donors = sorted(donors, key=lambda donor: donor.span_s)
    spans = pairwise(donor.span_s for donor in donors)
    borders = [-np.inf, *(_NANOSECONDS * (one[1] + other[0]) / 2 for one, other in spans), np.inf]
    tables = zip((_in_time(donor, name) for donor in donors), pairwise(borders), strict=False)
    return Events.merged(t[(t.sample >= low) & (t.sample < high)] for t, (low, high) in tables)


def _in_time(item: Recording, name: str) -> Events:
    """A table in nanoseconds from the start of the source file."""
    table = item.table(name)
    start, end = (
        np.rint(item.seconds(samples) * _NANOSECONDS).astype(np.int64)
        for samples in (table.sample, table.end)
    )
    return replace(
        table, sample=start + _ROUNDING, end=np.maximum(end - _ROUNDING, start + _ROUNDING)
    )


def _on_grid(timed: Events, item: Recording) -> Events:
    start, stop = (round(item.seconds(edge) * _NANOSECONDS) for edge in (0, item.length))
    inside = timed.cut(start, stop)
    if not item.warp:
        return inside.moved(lambda time: time * (item.fs / _NANOSECONDS), item.length)
    samples = np.arange(item.length + 1)
    times = item.seconds(samples) * _NANOSECONDS - start
    return inside.moved(lambda time: np.interp(time, times, samples), item.length)
