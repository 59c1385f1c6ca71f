"""Fill short gaps."""

from dataclasses import replace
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
from stages.common.waveforms import ForWaveforms


class FillGaps(ForWaveforms, BatchStage):
    """Interpolation of missing samples (NaN): fill short gaps, to keep the windows around them.

    What is filled is made up: 50 ms can hide most of a QRS complex. So each filled gap becomes
    an event of type `gap`, with its channel, in a table named after this stage. Longer gaps stay.
    """

    use: Literal["fill_gaps"]
    max_ms: float | None = Field(
        50.0,
        gt=0,
        description="The longest gap to fill, in milliseconds. null fills all, and a channel "
        "without any value becomes 0.",
    )
    method: Literal["linear", "zeros"] = Field(
        "linear", description="Fill with a straight line, or with zeros."
    )

    adds_table: ClassVar[Literal["events", "gaps"] | None] = "gaps"
    only_changes_samples: ClassVar[bool] = True

    def apply_batch(self, batch: Batch, context: Context) -> Batch:
        result, tables = batch, []
        if has_gaps(batch.samples):
            result = batch.transformed(
                lambda rows, fs: fill_gaps(rows, fs, self.max_ms, method=self.method)
            )
            pairs = zip(batch.signals(), result.signals(), strict=True)
            tables = [_filled(batch.channels, *pair) for pair in pairs]
        filled = ItemEvents.of(tables)
        marks = replace(filled.events, type=np.full(len(filled), "overwritten", object))
        return result.replace(
            events={**batch.events, context.name: filled},
            made_up=batch.made_up.together_with(ItemEvents(filled.item, marks)),
        )

    def methods(self) -> str:
        gaps = "All gaps" if self.max_ms is None else f"Gaps of up to {self.max_ms:g} ms"
        how = "with zeros" if self.method == "zeros" else "by linear interpolation"
        return f"{gaps} were filled {how}."


def fill_gaps(
    signal: ArrayLike,
    fs: float,
    max_ms: float | None = 50.0,
    *,
    method: Literal["linear", "zeros"] = "linear",
) -> Floats:
    """The signal with its short gaps filled.

    Args:
        signal: `[time]` or `[channels, time]`, with NaN in its gaps.
        fs: The sampling rate, in Hz.
        max_ms: The longest gap to fill, in milliseconds. None fills all.
        method: `linear` interpolates, and gives a gap at either end the nearest value.

    Returns:
        A copy; float32 stays float32.

    Example:
        >>> cleaned = fill_gaps(ecg, 500, None, method="zeros")
    """
    given, fs = checked(FillGaps, max_ms=max_ms, method=method), as_rate(fs)
    longest = np.inf if given.max_ms is None else round(given.max_ms * fs / 1000, 6)
    result, zeros = np.array(as_signal(signal)), given.method == "zeros"
    for row in filter(has_gaps, np.atleast_2d(result)):
        missing = np.isnan(row)
        if zeros or given.max_ms is None or not missing.all():
            starts, ends = runs(missing)
            lengths = ends - starts
            missing[missing.copy()] = np.repeat(lengths <= longest, lengths)
            np.copyto(row, 0 if zeros else bridged(row), where=missing)
    return result


def _filled(channels: tuple[str, ...], before: Floats, after: Floats) -> Events:
    tables = []
    for name, old, new in zip(channels, before, after, strict=True):
        if has_gaps(old):
            starts, ends = runs(np.isnan(old) & ~np.isnan(new))
            tables.append(Events.of(starts, "gap", end=ends, channel=name))
    return Events.merged(tables)
