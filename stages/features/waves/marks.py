"""A table of wave boundaries, as an array by beat and lead."""

from dataclasses import dataclass

import numpy as np

from pipeline_engine import Events
from stages.common.criteria import BEAT_TYPES, among
from stages.features.beats import DOUBTFUL, UNREADABLE, Doubles

P_ON, P_OFF, QRS_ON, QRS_PEAK, QRS_OFF, T_ON, T_OFF = range(7)

_SAME_BEAT_S = 0.12
_LONGEST_PR_S, _LONGEST_QT_S = 0.5, 0.8


@dataclass(frozen=True)
class Marks:
    leads: list[str]
    """As the table names them. Marks of no channel count as one lead without a name."""
    samples: Doubles
    """`[7, beats, leads]`, by `P_ON` to `T_OFF`. NaN where a lead lacks the mark."""
    beats: Events
    """One mark for each beat, and the stretches that could not be read."""

    @classmethod
    def of(cls, table: Events, fs: float) -> "Marks":
        waves = table[among(table.type, [*BEAT_TYPES, *"()ptu"])]
        bounded = waves.channel[among(waves.type, "()")]
        leads = list(dict.fromkeys(bounded.tolist()))
        peaks = waves[among(waves.type, BEAT_TYPES) & among(waves.channel, leads)]
        firsts = np.flatnonzero(np.diff(peaks.sample, prepend=-np.inf) > _SAME_BEAT_S * fs)
        counts = np.diff(firsts, append=len(peaks))
        samples = np.full((7, len(firsts), len(leads)), np.nan)
        for column, lead in enumerate(leads):
            own = _of_lead(waves[waves.channel == lead], fs)
            samples[:, peaks.sample[firsts].searchsorted(own[QRS_PEAK], "right") - 1, column] = own
        # What few leads see is their noise.
        real = counts >= (np.quantile(counts, 0.75) / 3 if len(counts) else 0)
        middle = peaks[(firsts + counts // 2)[real]]
        beats = Events.of(
            middle.sample, middle.type, note=np.where(middle.note == DOUBTFUL, DOUBTFUL, "")
        )
        return cls(leads, samples[:, real], Events.merged([beats, table[table.type == UNREADABLE]]))


def _of_lead(marks: Events, fs: float) -> Doubles:
    """`[7, beats]`. A bracket belongs to the peak beside it, whatever its number."""
    at = marks.sample.astype(np.float64)
    onsets = np.append(np.nan, np.where(marks.type == "(", at, np.nan)[:-1])
    offsets = np.append(np.where(marks.type == ")", at, np.nan)[1:], np.nan)
    qrs = np.flatnonzero(among(marks.type, BEAT_TYPES))
    result = np.full((7, len(qrs)), np.nan)
    result[[QRS_ON, QRS_PEAK, QRS_OFF]] = onsets[qrs], at[qrs], offsets[qrs]

    # The last P wave before a complex, and the last T wave after it, which may have two humps.
    for type, side, rows, reach in (
        ("p", 0, [P_ON, P_OFF], _LONGEST_PR_S),
        ("t", 1, [T_ON, T_OFF], _LONGEST_QT_S),
    ):
        peaks = np.flatnonzero(marks.type == type)
        owners = qrs.searchsorted(peaks) - side
        peaks, owners = (each[(owners >= 0) & (owners < len(qrs))] for each in (peaks, owners))
        near = abs(at[peaks] - at[qrs[owners]]) <= reach * fs
        peaks, owners = peaks[near], owners[near]
        last = np.diff(owners, append=-1) != 0
        result[np.ix_(rows, owners[last])] = onsets[peaks[last]], offsets[peaks[last]]
    return result


def middle(values: Doubles) -> float:
    """The median of those that are known, or NaN."""
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan
