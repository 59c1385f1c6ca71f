"""One representative beat for each item."""

from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import Context, Events, Recording, Signal, warn
from stages.common.arguments import checked
from stages.common.items import shaped_like
from stages.features.beats import (
    BeatStage,
    Doubles,
    beats_of,
    given_recording,
    spanning_breaks,
)
from stages.features.shapes import dominant

FEWEST_BEATS = 2
_ENOUGH_BEATS = 3
_TOO_FEW = "there are too few whole, clean beats for a median beat"
_VALUES_AT_ONCE = 1 << 20


class MedianBeat(BeatStage):
    """Median beat: replace each item by the sample-wise median of its beats of the normal shape.

    The beats are first aligned finer than a sample, and brought to one level. Ectopic and noisy
    beats are left out, as are those that reach beyond the item or into a gap; `beats_used` counts
    the rest. An item with fewer than two is set aside. All events give way to one mark of the beat.
    """

    use: Literal["median_beat"]
    before_ms: float = Field(400, ge=0, le=10_000, description="Time before the mark, in ms.")
    after_ms: float = Field(800, gt=0, le=10_000, description="Time from the mark on, in ms.")

    adds_table: ClassVar[Literal["events", "gaps"] | None] = "events"

    @property
    def keeps_events(self) -> bool:
        return False

    def apply(self, recording: Recording, context: Context) -> Recording | list[Recording]:
        if (made := self.median_of(recording, context.name)) is None:
            context.set_aside("too few beats")
            warn(f"{_TOO_FEW}, so the item is left out.")
            return []
        return made

    def median_of(self, recording: Recording, table: str) -> Recording | None:
        """None if there are too few beats."""
        before = round(self.before_ms * recording.fs / 1000)
        length = max(before + 1, round((self.before_ms + self.after_ms) * recording.fs / 1000))
        beats = beats_of(recording, self.events)
        if not (parts := list(dominant(recording.signal, beats))):
            return None
        rows, places = map(np.concatenate, zip(*parts, strict=True))
        starts = places - before
        shown = [row for row, lead in enumerate(recording.signal) if not np.isnan(lead).all()]
        firsts = np.rint(starts).astype(np.int64)
        used = (firsts >= 0) & (firsts + length <= recording.length)
        for row in shown:  # Interpolation reaches two samples further.
            lead = recording.select([row])
            used &= ~spanning_breaks(firsts - 2, firsts + length + 2, beats.table, lead)
        # An ectopic neighbour would show in the median too, if most beats have one.
        others = np.delete(beats.samples, rows)
        alone = others.searchsorted(starts) == others.searchsorted(starts + length)
        if _ENOUGH_BEATS <= (used & alone).sum() < 0.65 * used.sum():
            used &= alone
        if used.sum() < FEWEST_BEATS:
            return None
        signal = np.full((len(recording.channels), length), np.nan, np.float32)
        for row in shown:
            signal[row] = _median(recording.signal[row], starts[used], length)
        return recording.replace(
            signal=signal,
            events={table: Events.of([before], "N")},
            source_s=recording.span_s,
            made_up=Events.of(),
            measures={**recording.measures, "beats_used": int(used.sum())},
        )

    def methods(self) -> str:
        return (
            "A median beat was formed from the aligned beats of the dominant normal shape, from "
            f"{self.before_ms:g} ms before to {self.after_ms:g} ms after the QRS mark. Ectopic and "
            "noisy beats were left out."
        )


def median_beat(
    signal: ArrayLike,
    fs: float,
    events: Events | ArrayLike,
    before_ms: float = 400,
    after_ms: float = 800,
) -> Signal:
    """The sample-wise median of the beats of the normal shape. See `MedianBeat`.

    Args:
        signal: `[time]` or `[channels, time]`.
        fs: Its rate, in Hz.
        events: A table, or the sample numbers of beats.
        before_ms, after_ms: The time before the beat's mark, and from it on.

    Returns:
        The beat, with the channels and the rate of `signal`.

    Example:
        >>> pulses = np.tile(np.hanning(100) ** 64, 10)
        >>> median_beat(pulses, 100, np.arange(50, 1000, 100)).shape
        (120,)
    """
    stage = checked(MedianBeat, before_ms=before_ms, after_ms=after_ms)
    if (made := stage.median_of(given_recording(signal, fs, events), "beat")) is None:
        raise ValueError(f"{_TOO_FEW}.")
    return shaped_like(signal, made)


def _median(lead: Signal, starts: Doubles, length: int) -> Signal:
    """Of the stretches from these starts, which lie between samples."""
    beats = np.empty((len(starts), length), np.float32)
    step = max(1, _VALUES_AT_ONCE // length)
    for first in range(0, len(starts), step):
        whole, t = np.divmod(starts[first : first + step, None], 1)
        near = lead.take(whole.astype(np.int64) + np.arange(-1, length + 2), mode="clip")
        # The cubic through four samples: straight lines would blunt the peaks.
        a, b, c, d = (near[:, n : n + length] for n in range(4))
        outer, inner = d * (t + 1) - a * (t - 2), b * (t - 1) - c * t
        beats[first : first + step] = t * (t - 1) / 6 * outer + (t + 1) * (t - 2) / 2 * inner
    levels = np.median(beats, axis=1, keepdims=True)
    beats -= levels - np.median(levels)
    return np.asarray(np.median(beats, axis=0, overwrite_input=True))
