"""The intervals around each beat."""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from pipeline_engine import Context, Events, Recording, warn
from stages.common.items import Integers
from stages.features.beats import Beats, BeatStage, Doubles, beats_of, given_beats

LOCAL_BEATS, GLOBAL_S = 10, 300


class RrFeatures(BeatStage):
    """RR intervals of each beat, in seconds, which a window cut at it has in the index.

    `rr_pre` and `rr_post` lie before and after it. `rr_local` is the mean `rr_pre` of the last ten
    beats, and `rr_global` of those of the last five minutes, its own included. Beats of every
    type count. An interval across a gap or an unreadable stretch, or to a doubtful beat, is empty.
    """

    use: Literal["rr_features"]

    adds_table: ClassVar[Literal["events", "gaps"] | None] = "events"

    def apply(self, recording: Recording, context: Context) -> Recording:
        table = _with_intervals(beats_of(recording, self.events))
        return recording.replace(events={**recording.events, context.name: table})

    def methods(self) -> str:
        return (
            "Each beat was given the RR intervals before and after it, and the mean intervals of "
            "the last ten beats and of the last five minutes."
        )


def rr_features(events: Events | ArrayLike, fs: float) -> Events:
    """The intervals around each beat, after de Chazal et al. (2004). See `RrFeatures`.

    Args:
        events: A table, or the sample numbers of beats.
        fs: Their rate, in Hz.

    Returns:
        The table, with `rr_pre`, `rr_post`, `rr_local` and `rr_global` among its `columns`, in
        seconds. They are NaN where they cannot be measured, and for marks that are no beats.

    Example:
        >>> rr_features([0, 100, 250], 100).columns["rr_local"].tolist()
        [nan, 1.0, 1.25]
    """
    return _with_intervals(given_beats(events, fs))


def _with_intervals(beats: Beats) -> Events:
    rr, samples = beats.rr, beats.samples
    if np.isnan(rr).all():
        warn("there are too few beats for an interval, so the RR features are empty.")
    values = {
        "rr_pre": rr,
        "rr_post": np.roll(rr, -1),
        "rr_local": _mean_since(rr, (np.arange(len(rr)) + 1 - LOCAL_BEATS).clip(0)),
        "rr_global": _mean_since(rr, samples.searchsorted(samples - GLOBAL_S * beats.fs, "right")),
    }
    columns = {name: np.full(len(beats.table), np.nan) for name in values}
    for name, column in columns.items():
        column[beats.rows] = values[name]
    return replace(beats.table, columns={**beats.table.columns, **columns})


def _mean_since(rr: Doubles, firsts: Integers) -> Doubles:
    """For each beat, the mean of the known intervals from that of its first to its own."""
    sums, counts = (np.append(0, np.nancumsum(each)) for each in (rr, ~np.isnan(rr)))
    with np.errstate(invalid="ignore"):
        return np.asarray((sums[1:] - sums[firsts]) / (counts[1:] - counts[firsts]))
