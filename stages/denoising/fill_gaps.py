"""Fill short gaps."""

from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import (
    Batch,
    BatchStage,
    Context,
    Events,
    Floats,
    ItemEvents,
    bridged,
    has_gaps,
    runs,
)
from stages.common.arguments import as_rate, as_signal, checked


class FillGaps(BatchStage):
    """Draw a straight line across short gaps, so that the windows around them are kept.

    What is filled is made up: 50 ms can hide most of a QRS complex. So each filled gap becomes
    an event of type `gap`, with its channel, in a table named after this stage. Longer gaps stay.
    """

    use: Literal["fill_gaps"]
    max_ms: float = Field(50.0, gt=0, description="The longest gap to fill, in milliseconds.")

    adds_table: ClassVar[Literal["events", "gaps"] | None] = "gaps"

    def apply_batch(self, batch: Batch, context: Context) -> Batch:
        result, tables = batch, []
        if has_gaps(batch.samples):
            result = batch.transformed(lambda rows, fs: fill_gaps(rows, fs, self.max_ms))
            pairs = zip(batch.signals(), result.signals(), strict=True)
            tables = [_filled(batch.channels, *pair) for pair in pairs]
        return result.replace(events={**batch.events, context.name: ItemEvents.of(tables)})

    def methods(self) -> str:
        return f"Gaps of up to {self.max_ms:g} ms were filled by linear interpolation."


def fill_gaps(signal: ArrayLike, fs: float, max_ms: float = 50.0) -> Floats:
    """The signal with its short gaps interpolated. One at either end takes the nearest value."""
    longest = round(checked(FillGaps, max_ms=max_ms).max_ms * as_rate(fs) / 1000, 6)
    result = np.array(as_signal(signal))
    for row in filter(has_gaps, np.atleast_2d(result)):
        missing = np.isnan(row)
        if not missing.all():
            starts, ends = runs(missing)
            lengths = ends - starts
            missing[missing.copy()] = np.repeat(lengths <= longest, lengths)
            np.copyto(row, bridged(row), where=missing)
    return result


def _filled(channels: tuple[str, ...], before: Floats, after: Floats) -> Events:
    tables = []
    for name, old, new in zip(channels, before, after, strict=True):
        if has_gaps(old):
            starts, ends = runs(np.isnan(old) & ~np.isnan(new))
            tables.append(Events.of(starts, "gap", end=ends, channel=name))
    return Events.merged(tables)
