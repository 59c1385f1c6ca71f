"""Run a model over one lead of any length, in overlapping pieces."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Floats, Signal
from stages.segmentation.qrs.evidence import Candidates
from stages.segmentation.qrs.placing import main_deflections, swings
from stages.segmentation.qrs.slopes import BLOCK, RATE, normalized, slopes
from stages.segmentation.qrs.stretches import Stretches, inside, unreadable_stretches

PIECE = 3000 * RATE
OVERLAP = 60 * RATE
"""More than scaling and networks together see of a beating heart. Both are whole blocks and
whole frames."""
LEAST_CHANCE, SURE_CHANCE = 0.35, 0.7
"""Below the first a candidate is left out. Below the second it is doubtful."""
PLAIN_ODDS = 4.0
CALM_SLOPE = 0.15
REFRACTORY_S = 0.17
LONGEST_HOLE_S = 0.04
"""A beat whose peak is missing for no longer moves to the nearest sample that is there."""


class Model(Protocol):
    """As `BeatModel`."""

    def scores(self, rises: Signal) -> Signal: ...

    def verdicts(self, features: Signal) -> Signal: ...


@dataclass(frozen=True)
class Beats:
    """What was read from a lead. Places are sample numbers."""

    samples: NDArray[np.int64]
    chance: Signal
    """That each is a beat."""
    unreadable: Stretches
    """Where the signal moves, but shows no beats and no pause either."""
    dead: Stretches
    """Where it is flat or missing."""
    calm: float
    """The share of the time in which it barely moves, compared with its steepest parts."""
    plain: float
    """The share of the beats that look like one by themselves, without the help of the rhythm."""

    @property
    def sure(self) -> NDArray[np.bool_]:
        return self.chance >= SURE_CHANCE


def find_beats(lead: Floats, fs: float, model: Model, piece: int = PIECE) -> Beats:
    """`piece` bounds the memory, in steps at RATE."""
    from stages.segmentation.qrs.slopes_kernel import block_heights

    total = int((len(lead) - 1) * RATE / fs) + 1
    parts, calm = [], 0
    for start in range(0, total, piece):
        first = max(start - OVERLAP, 0)
        with np.errstate(over="ignore", invalid="ignore"):
            rises = slopes(lead, fs, first, min(start + piece + OVERLAP, total))
        if not np.isfinite(rises).all():
            raise ValueError("the signal has infinite samples. Mark missing samples with NaN.")
        scaled, own = normalized(rises), slice(start - first, start - first + piece)
        found = Candidates.of(rises, scaled, model.scores(scaled))
        chance, lost = _chances(found, model)
        ours = (found.centres >= own.start) & (found.centres < own.stop)
        kept = ours & (chance > LEAST_CHANCE) & (lost < 0.5)
        places, lean = swings(rises, found.centres[kept])
        beats = first + places, lean, chance[kept], found.odds[kept], found.steepest[kept]
        others = first + found.centres[ours & ~kept], lost[ours & ~kept]
        parts.append((*beats, *others, block_heights(rises[own], BLOCK)))
        calm += int(np.count_nonzero(np.abs(scaled[own]) < CALM_SLOPE))
    places, lean, chance, odds, steepest, rejected, lost, heights = (
        np.concatenate(part, axis=-1) for part in zip(*parts, strict=True)
    )
    times = main_deflections(places, lean) / RATE
    samples = np.rint(times * fs).astype(np.int64)
    samples = _off_holes(lead, samples.clip(0, len(lead) - 1), round(LONGEST_HOLE_S * fs / 2))
    kept = ~np.isnan(lead[samples]) & ~outdone(times, chance)
    unreadable, dead = (
        np.rint(seconds * fs).astype(np.int64).clip(0, len(lead))
        for seconds in unreadable_stretches(
            times[kept], steepest[kept], rejected / RATE, lost, heights
        )
    )
    kept &= ~inside(unreadable, samples) & ~inside(dead, samples)
    plain = float(np.mean(odds[kept] > PLAIN_ODDS)) if kept.any() else 0.0
    return Beats(samples[kept], chance[kept], unreadable, dead, calm / total, plain)


def _chances(found: Candidates, model: Model) -> Signal:
    """`[2, candidates]`: that each is a beat, and that none can be read there."""
    beat, lost = model.verdicts(found.features)
    first = np.log(found.odds)
    # The labels of fibrillation take in the tachycardia that leads to it, but that has beats.
    racing = found.in_tachycardia
    beat, lost = np.where(racing, np.maximum(beat, first), beat), np.where(racing, -30, lost)
    # At an edge a P or T wave may belong to a beat that is cut off, so rhythm alone will not do.
    beat = np.where(found.at_edge & (first < 0), -30, beat)
    return np.asarray(1 / (1 + np.exp(-np.clip([beat, lost], -30, 30))), np.float32)


def outdone(times: Floats, chance: Floats) -> NDArray[np.bool_]:
    """The less likely of any two beats that are closer than a heart can beat."""
    pairs = np.flatnonzero(np.diff(times) < REFRACTORY_S)
    beaten = np.zeros(len(times), bool)
    beaten[pairs + (chance[pairs + 1] <= chance[pairs])] = True
    return beaten


def _off_holes(lead: Floats, samples: NDArray[np.int64], reach: int) -> NDArray[np.int64]:
    """Each sample, or if it is missing the nearest within `reach` that is not."""
    lost = np.flatnonzero(np.isnan(lead[samples]))
    nearest_first = sorted(range(-reach, reach + 1), key=abs)
    choices = (samples[lost, None] + nearest_first).clip(0, len(lead) - 1)
    moved = samples.copy()
    moved[lost] = choices[np.arange(len(lost)), np.isnan(lead[choices]).argmin(axis=1)]
    return moved
