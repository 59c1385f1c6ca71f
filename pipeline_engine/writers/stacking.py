"""What every output that stacks items into one array shares: they must agree."""

import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Recording, unit_spelling
from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.graph import Flow
from pipeline_engine.pipeline.models import Output
from pipeline_engine.util.errors import listing
from pipeline_engine.writers.gathering import Gatherer, Spooled
from pipeline_engine.writers.index import Index, index_rows


class Layout(NamedTuple):
    length: int
    fs: float
    channels: Sequence[str]
    units: Sequence[str]


def layouts(items: Sequence[Recording]) -> list[Layout]:
    """The different layouts among items."""
    return list(dict.fromkeys(Layout(i.length, i.fs, i.channels, i.units) for i in items))


def check_agreement(first: Layout, other: Layout, flow: Flow, whose: tuple[str, str]) -> None:
    """Raise `ValueError`, naming the stage to add, if two items cannot share an array."""

    def differ(what: str, one: object, two: object, mend: str) -> ValueError:
        return ValueError(
            f"items that share an array must agree in {what}, but {whose[0]} has {one} and "
            f"{whose[1]} has {two}. {mend}"
        )

    names, others = ([name.casefold() for name in layout.channels] for layout in (first, other))
    moved = any(name in names and name != names[i] for i, name in enumerate(others[: len(names)]))
    if len(names) != len(others) or (moved and sorted(names) == sorted(others)):
        what = "their channels" if len(names) != len(others) else "the order of their channels"
        mend = "Add a `select_channels` stage, or set `input.channels`."
        raise differ(what, listing(first.channels), listing(other.channels), mend)
    if not flow.standardized and not math.isclose(first.fs, other.fs, rel_tol=1e-9):
        raise differ(
            "rate", f"{first.fs:.10g} Hz", f"{other.fs:.10g} Hz", "Add a `resample` stage."
        )
    if first.length != other.length:
        mend = "a `standardize_windows` stage with `target_samples`"
        mend = f"Add {mend if flow.windows else 'a `crop` or `window_sliding` stage'}."
        raise differ("length", f"{first.length:,} samples", f"{other.length:,}", mend)
    if list(map(unit_spelling, first.units)) != list(map(unit_spelling, other.units)):
        one, two = (listing(unit or "none" for unit in each.units) for each in (first, other))
        mend = "Add a `convert_units` or `normalize` stage, or state `input.units`."
        raise differ("units", one, two, mend)


class Stack(Gatherer):
    """A subclass extends `add` and `finish` to store the samples: float32, item after item."""

    def __init__(self, paths: Mapping[str, Path], flow: Flow, resources: ExitStack) -> None:
        super().__init__(paths, flow, resources)
        self.index = Index(next(iter(paths.values())).parent, resources)
        self.layout = Layout(0, 0.0, (), ())
        self._first_id = ""
        self._one_rate = True

    @property
    def shape(self) -> tuple[int, int, int]:
        """Of all that was added so far."""
        return self.index.length, len(self.layout.channels), self.layout.length

    @staticmethod
    def part(items: Sequence[Recording], output: Output, flow: Flow) -> tuple[Any, Sequence[Any]]:
        return [layouts(items), index_rows(items)], [item.signal for item in items]

    def add(self, source: Source, description: Any, spooled: Spooled) -> None:
        found = [Layout(*layout) for layout in description[0]]
        if not self.index.length:
            self.layout, self._first_id = found[0], source.id
        for layout in found:
            if layout != self.layout:
                other = f"record {source.id}" if source.id != self._first_id else "another item"
                check_agreement(self.layout, layout, self.flow, (f"record {self._first_id}", other))
                self._one_rate &= layout.fs == self.layout.fs
        names, ours = (listing(layout.channels) for layout in (found[0], self.layout))
        if list(map(str.casefold, found[0].channels)) != list(
            map(str.casefold, self.layout.channels)
        ):
            warn(f"its channels are {names}, but those of the array are named {ours}.")
        self.index.add(source, description[1])

    def finish(self) -> dict[str, Any]:
        if not self.index.length:
            warn("no recording gave any item, so the array is empty.")
        return {
            "shape": list(self.shape),
            "channels": list(self.layout.channels),
            "units": list(self.layout.units),
            "fs": self.layout.fs if self._one_rate and self.index.length else None,
        }
