"""Stages that take many items in one call. Each can still be given a single one."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pipeline_engine.core.batch import Batch
from pipeline_engine.core.columns import Column
from pipeline_engine.core.context import Context
from pipeline_engine.core.gaps import across_gaps, has_gaps
from pipeline_engine.core.item_events import Integers
from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Recording, Signal
from pipeline_engine.core.stage import GAP_REASON, NO_WINDOWS, SignalStage, Stage, WindowStage


class BatchStage(Stage):
    """Works on the arrays of a batch. An item's result must not depend on the others in it."""

    @abstractmethod
    def apply_batch(self, batch: Batch, context: Context) -> Batch | Iterable[Batch]:
        """What becomes of these items, in their order. Give several batches where one would be
        too large: see `Batch.pieces`."""

    def apply(self, recording: Recording, context: Context) -> Any:
        """One recording, unless the stage gives windows or views or has dropped it."""
        made = self.apply_batch(Batch.of([recording]), context)
        items = [item for batch in as_batches(made) for item in batch]
        return items[0] if self.gives == "items" and len(items) == 1 else items


def as_batches(made: Batch | Iterable[Batch]) -> Iterable[Batch]:
    return [made] if isinstance(made, Batch) else made


class RowStage(SignalStage):
    """Changes each channel by itself, so that one call serves all channels of all items."""

    @abstractmethod
    def transform_rows(self, rows: Signal, fs: float) -> ArrayLike:
        """A new array of the same shape, `[rows, time]`. Gaps are bridged for it."""

    def transform(self, signal: Signal, fs: float) -> ArrayLike:
        return self.transform_rows(signal, fs)

    def apply_batch(self, batch: Batch, context: Context) -> Batch:
        return batch.transformed(
            lambda rows, fs: across_gaps(lambda whole: self.transform_rows(whole, fs), rows)
        )


@dataclass(frozen=True)
class Cuts:
    """Windows that are yet to be cut: an entry for each, by item and then in order of time."""

    items: Integers
    """The position in the batch of the item that it is cut from."""
    starts: Integers
    stops: Integers
    type: Column | None = None
    """Default: that of its item."""
    event: Integers | None = None
    """The `row` of the event that it is cut at."""
    columns: Mapping[str, Column] = field(default_factory=dict)
    zeros_outside: tuple[Integers, Integers] | None = None
    """What a window has outside these samples of its item becomes 0, and counts as padding."""


class CuttingStage(WindowStage):
    """Says where the windows are, and leaves the cutting to the engine."""

    @abstractmethod
    def place_cuts(self, batch: Batch, context: Context) -> Cuts:
        """The windows of all items."""

    def cut(self, recording: Recording, context: Context) -> Iterator[Recording]:
        for _, windows in self._windows(Batch.of([recording]), context):
            yield from windows

    def apply_batch(self, batch: Batch, context: Context) -> Iterator[Batch]:
        barren = np.ones(len(batch), bool)
        doubtful = not self.keep_gaps and has_gaps(batch.samples)
        for items, windows in self._windows(batch, context):
            if doubtful:
                starts = (np.cumsum(windows.lengths) - windows.lengths) * len(batch.channels)
                whole = ~np.isnan(np.minimum.reduceat(windows.samples, starts))
                context.set_aside(GAP_REASON, int((~whole).sum()))
                items, windows = items[whole], windows.take(whole)
            barren[items] = False
            yield windows
        warn(NO_WINDOWS, int(barren.sum()))

    def _windows(self, batch: Batch, context: Context) -> Iterator[tuple[Integers, Batch]]:
        cuts = self.place_cuts(batch, context)
        for part in Batch.bounded((cuts.stops - cuts.starts) * len(batch.channels)):
            starts = cuts.starts[part]
            windows = batch.cut(cuts.items[part], starts, cuts.stops[part])
            own = {"type": cuts.type, "event": cuts.event}
            windows = windows.replace(**{n: v[part] for n, v in own.items() if v is not None})
            if cuts.zeros_outside:
                windows = zeros_outside(windows, *(e[part] - starts for e in cuts.zeros_outside))
            columns = {name: column[part] for name, column in cuts.columns.items()}
            yield cuts.items[part], windows.with_columns(columns)


def zeros_outside(batch: Batch, starts: Integers, stops: Integers) -> Batch:
    """Of a batch whose samples are the caller's own: all but `starts:stops` becomes padding."""
    starts, stops = np.clip(starts, 0, batch.lengths), np.clip(stops, 0, batch.lengths)
    signals = batch.signals()
    for position in np.flatnonzero((starts > 0) | (stops < batch.lengths)).tolist():
        signals[position][:, : starts[position]] = signals[position][:, stops[position] :] = 0
    low, high = batch.span_s
    first, last = (np.clip(batch.seconds(edge), low, high) for edge in (starts, stops))
    everyone = np.arange(len(batch))
    inner = batch.with_tables(
        lambda table: table.cut(everyone, starts, stops).moved(
            lambda samples, items: samples + starts[items], batch.lengths
        )
    )
    inner = inner.replace(first_s=first, last_s=last)
    return inner.with_made_up(0, starts).with_made_up(stops, batch.lengths)
