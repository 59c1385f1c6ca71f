"""What every output that stacks items into one array shares: they must agree."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pipeline_engine.core.batch import Batch
from pipeline_engine.core.flow import Flow
from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import unit_spelling
from pipeline_engine.formats.writing import About, Gatherer, GatheringWriter
from pipeline_engine.util.errors import listing
from pipeline_engine.util.spool import Spooled
from pipeline_engine.writers.arrangement import Arrangement
from pipeline_engine.writers.index import Index, index_lines

SIGNAL = ""
"""The name of the samples among the arrays, where targets have the ids of their stages."""
_INDEX = "."


class Layout(NamedTuple):
    length: int
    fs: float
    channels: Sequence[str]
    units: Sequence[str]
    bands: Sequence[float] = ()


class Row(NamedTuple):
    """One item's part of an array."""

    shape: tuple[int, ...]
    dtype: str


def layouts(batch: Batch) -> list[Layout]:
    """The first item's, and those of the items that differ from it most."""
    step = len(batch.bands) or 1
    names = batch.channels[::step], batch.units[::step], batch.bands
    odd = [abs(each - each[0]).argmax() for each in (batch.fs, batch.lengths) if len(each) > 1]
    found = (Layout(batch.lengths.item(at), batch.fs.item(at), *names) for at in (0, *odd))
    return list(dict.fromkeys(found))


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
    if first.bands != other.bands:
        one, two = (
            f"{len(each.bands)} up to {max(each.bands, default=0):g} Hz" for each in (first, other)
        )
        raise differ("their bands", one, two, "Add a `resample` stage before the spectrogram.")
    if list(map(unit_spelling, first.units)) != list(map(unit_spelling, other.units)):
        one, two = (listing(unit or "none" for unit in each.units) for each in (first, other))
        mend = "Add a `convert_units` or `normalize` stage, or state `input.units`."
        raise differ("units", one, two, mend)


class StackWriter(Arrangement, GatheringWriter):
    """All items in one array, with an array for each target and an index."""

    def part(
        self, batch: Batch, about: About, flow: Flow
    ) -> tuple[Any, Mapping[str, Sequence[Any]]]:
        found, (lines, text) = layouts(batch), index_lines(batch, about, flow)
        arrays = {}
        if len({layout.length for layout in found}) == 1:  # Or else the main process refuses it.
            arrays = {SIGNAL: self.signals(batch), **self.targets(batch, flow)}
        rows = {name: Row(array.shape[1:], array.dtype.str) for name, array in arrays.items()}
        return (found, rows, lines), {_INDEX: [text]} | {n: [a.data] for n, a in arrays.items()}


class Stack(Gatherer):
    """A subclass stores the arrays, item after item."""

    def __init__(self, writer: StackWriter, folder: Path, flow: Flow, resources: ExitStack) -> None:
        self.writer, self.flow, self.index = writer, flow, Index.in_folder(folder, resources)
        self.layout = Layout(0, 0.0, (), ())
        self.rows = {SIGNAL: Row((0, 0), np.dtype(writer.dtype).str)} | {
            id: Row((0, 0), "|i1") if target.per_sample else Row((len(target.classes),), "<f4")
            for id, target in flow.targets.items()
        }
        self._first_id = self._last_id = ""
        self._one_rate = True

    def shape(self, name: str = SIGNAL) -> tuple[int, ...]:
        """Of all that was added so far."""
        return self.index.length, *self.rows[name].shape

    @abstractmethod
    def append(self, name: str, content: Spooled) -> None:
        """Store the last items of an array."""

    def add(self, id: str, description: Any, streams: Mapping[str, Spooled]) -> None:
        found, rows, lines = description
        if not self.index.length:
            self.layout, self.rows, self._first_id = found[0], rows, id
        whose = (
            f"record {self._first_id}",
            f"record {id}" if id != self._first_id else "another item",
        )
        for layout in found:
            if layout != self.layout:
                check_agreement(self.layout, layout, self.flow, whose)
                self._one_rate &= layout.fs == self.layout.fs
        if odd := next((name for name, row in rows.items() if row != self.rows[name]), None):
            raise ValueError(
                f"the target `{odd}` has the shape {list(self.rows[odd].shape)} in {whose[0]}, and "
                f"{list(rows[odd].shape)} in {whose[1]}. Give all recordings events of one kind."
            )
        names, ours = found[0].channels, self.layout.channels
        if id != self._last_id and names != ours and _folded(names) != _folded(ours):
            warn(
                f"its channels are {listing(names)}, but those of the array are named "
                f"{listing(ours)}."
            )
        self._last_id = id
        self.index.add(lines, streams[_INDEX])
        for name in rows:
            self.append(name, streams[name])

    def finish(self) -> dict[str, Any]:
        if not self.index.length:
            warn("no recording gave any item, so the array is empty.")
        facts = {
            "shape": list(self.shape()),
            "channels": list(self.layout.channels),
            "units": list(self.layout.units),
            "fs": self.layout.fs if self._one_rate and self.index.length else None,
            "layout": self.writer.layout,
            "dtype": self.writer.dtype,
        }
        targets = {
            id: {
                "classes": list(target.classes),
                "shape": list(self.shape(id)),
                "per_sample": target.per_sample,
            }
            for id, target in self.flow.targets.items()
        }
        further = {"bands": list(self.layout.bands), "targets": targets}
        return facts | {name: value for name, value in further.items() if value}


def _folded(names: Sequence[str]) -> list[str]:
    return [name.casefold() for name in names]
