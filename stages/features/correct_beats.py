"""Mend a series of beats by its timing alone."""

from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from pipeline_engine import Context, Events, Recording, warn
from stages.common.items import Integers
from stages.features.beats import Beats, BeatStage, Doubles, beats_of, given_beats, stretches

FEWEST_BEATS = 12
INSERTED, MOVED = "inserted", "moved"

# The constants of Lipponen and Tarvainen.
_SLOPE, _INTERCEPT, _SPREADS = 0.13, 0.17, 5.2
_THRESHOLD_BEATS, _MEDIAN_BEATS = 91, 11


class CorrectBeats(BeatStage):
    """Artefact correction of the RR series, by the rules of Lipponen and Tarvainen (2019).

    In a new table, extra beats are left out, missed ones have the note `inserted`, and misplaced
    ones the note `moved`. `corrected_share` is their number over that of the beats given. Nothing
    is corrected across a gap, an unreadable stretch or a doubtful beat. It sees only timing, so
    frequent ectopic beats pass for the rhythm: those need `classify_beats`.
    """

    use: Literal["correct_beats"]

    adds_table: ClassVar[Literal["events", "gaps"] | None] = "events"

    def apply(self, recording: Recording, context: Context) -> Recording:
        table, share = _corrected(beats_of(recording, self.events))
        return recording.replace(
            events={**recording.events, context.name: table},
            measures={**recording.measures, "corrected_share": share},
        )

    def methods(self) -> str:
        return (
            "Missed, extra and misplaced beats were corrected by the method of Lipponen and "
            "Tarvainen (2019), repeated for as long as it found fewer."
        )


def correct_beats(events: Events | ArrayLike, fs: float) -> Events:
    """Correct missed, extra and misplaced beats (Lipponen and Tarvainen, 2019).

    Args:
        events: A table, or the sample numbers of beats.
        fs: Their rate, in Hz.

    Returns:
        A table without the extra beats, in which `note` says `inserted` or `moved`.

    Example:
        >>> beats = np.delete(np.arange(0, 3000, 100), 15)
        >>> table = correct_beats(beats, 100)
        >>> table.sample[table.note == "inserted"].tolist()
        [1500]
    """
    return _corrected(given_beats(events, fs))[0]


def _corrected(beats: Beats) -> tuple[Events, float]:
    table, samples = beats.table, beats.samples
    if not (long := [s for s in stretches(beats.measured) if s.stop - s.start >= FEWEST_BEATS]):
        warn(f"there are too few beats to correct: that takes {FEWEST_BEATS} in a row.")
        return table, np.nan
    untouched, parts, changes = ~beats.repeats, [], 0
    for stretch in long:
        rows = beats.rows[stretch]
        placed, origins = _mended(samples[stretch])
        new = origins < 0
        # A new beat takes after the one before it.
        own = table[rows[np.maximum.accumulate(origins)]]
        moved = ~new & (placed != own.sample)
        parts.append(
            replace(
                own,
                sample=placed,
                end=np.where(new | moved, placed, own.end),
                type=np.where(new & (own.type != np.roll(own.type, -1)), "Q", own.type),
                note=np.where(new, INSERTED, np.where(moved, MOVED, own.note)),
            )
        )
        untouched[rows] = False
        changes += int(new.sum() + moved.sum() + len(rows) - (~new).sum())
    # Numbers such as RR intervals were those of the old beats.
    return replace(Events.merged([table[untouched], *parts]), columns={}), changes / len(beats)


def _mended(samples: Integers) -> tuple[Integers, Integers]:
    """The beats, and the position that each had; -1 for a new one."""
    origins, before = np.arange(len(samples)), np.inf
    while 0 < np.count_nonzero(faults := _faults(samples)) < before:
        before = int(np.count_nonzero(faults))
        samples, origins, faults = (each[faults != _EXTRA] for each in (samples, origins, faults))
        late = np.flatnonzero(faults[2:] == _MISSED) + 2
        samples = np.insert(samples, late, (samples[late - 1] + samples[late]) // 2)
        origins, faults = np.insert(origins, late, -1), np.insert(faults, late, 0)
        for kind in (_ECTOPIC, _LONG_OR_SHORT):
            at = np.flatnonzero(faults[2:-1] == kind) + 2
            samples[at] = (samples[at - 1] + samples[at + 1]) // 2
    return samples, origins


_ECTOPIC, _LONG_OR_SHORT, _MISSED, _EXTRA = 1, 2, 3, 4


def _faults(samples: Integers) -> Integers:
    """What is wrong with the interval before each beat, or 0."""
    rr = _steps(samples)
    median = _rolling(rr, _MEDIAN_BEATS).median().to_numpy()
    change, off = _steps(rr), np.where(rr < median, 2, 1) * (rr - median)
    change, near = change / _threshold(change), _threshold(off)
    before, after, later = (np.pad(change, 2, "reflect")[at:][: len(rr)] for at in (1, 3, 4))
    rise, fall = change > 1, change < -1
    ectopic = rise & (np.maximum(before, after) < -_SLOPE * change - _INTERCEPT)
    ectopic |= fall & (np.minimum(before, after) > -_SLOPE * change + _INTERCEPT)
    long, short = rise & (np.minimum(after, later) < -1), fall & (np.maximum(after, later) > 1)
    extra = short & (abs(rr + np.roll(rr, -1) - median) < near)
    missed = long & (abs(rr / 2 - median) < near)
    odd = long | short | (abs(off) > 3 * near)
    kinds = np.select([extra, missed, odd], [_EXTRA, _MISSED, _LONG_OR_SHORT])

    faults, done = np.zeros(len(rr), np.int64), 0
    for beat in np.flatnonzero((rise | fall)[:-2]).tolist():
        if beat < done:
            continue
        if ectopic[beat]:
            faults[beat] = _ECTOPIC
        else:  # The next interval is judged with it, if the rhythm returns only after that.
            done = beat + 1 + (abs(after[beat]) < abs(later[beat]))
            faults[beat:done] = kinds[beat:done]
    return faults


def _steps(values: Any) -> Doubles:
    """The differences, after their mean in place of the first."""
    steps = np.diff(values)
    return np.append(steps.mean(), steps)


def _threshold(values: Doubles) -> Doubles:
    """In samples. Where the rhythm is steadier than the rate shows, as if it varied by one."""
    around = _rolling(abs(values), _THRESHOLD_BEATS)
    spread = (around.quantile(0.75) - around.quantile(0.25)).to_numpy()
    return _SPREADS * np.where(spread > 0, spread, 1) / 2


def _rolling(values: Doubles, count: int) -> Any:
    import pandas as pd

    return pd.Series(values).rolling(count, center=True, min_periods=1)
