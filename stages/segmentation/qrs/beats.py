"""Run a model over one lead of any length, in overlapping pieces."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Floats, Signal
from stages.segmentation.qrs.placing import main_deflections, swings
from stages.segmentation.qrs.slopes import RATE, normalized, slopes

PIECE = 2000 * RATE
OVERLAP = 30 * RATE
"""More than scaling and network together can see. Both are whole blocks and whole frames."""
LEAST_ODDS = 0.35
"""Below 1, because a beat that is placed roughly counts too, and its odds are spread thin."""
EDGE = 30
"""This many steps from an end or a gap, a P or T wave may belong to a beat that is cut off."""
CALM_SLOPE = 0.15
REFRACTORY_S = 0.17
LONGEST_HOLE_S = 0.04
"""A beat whose peak is missing for no longer moves to the nearest sample that is there."""


@dataclass(frozen=True)
class Beats:
    samples: NDArray[np.int64]
    odds: NDArray[np.float64]
    """How much likelier than not each is a beat."""
    live_s: float
    """For how long the lead is neither flat nor missing."""
    calm: float
    """The share of the time in which it barely moves, compared with its steepest parts."""


def find_beats(
    lead: Floats, fs: float, score: Callable[[Signal], Signal], piece: int = PIECE
) -> Beats:
    """`score` is as `BeatModel.scores`. `piece` bounds the memory, in steps at RATE."""
    from stages.segmentation.qrs.picking_kernel import candidates

    total = int((len(lead) - 1) * RATE / fs) + 1
    found, live, calm = [], 0, 0
    for start in range(0, total, piece):
        first = max(start - OVERLAP, 0)
        with np.errstate(over="ignore", invalid="ignore"):
            rises = slopes(lead, fs, first, min(start + piece + OVERLAP, total))
        if not np.isfinite(rises).all():
            raise ValueError("the signal has infinite samples. Mark missing samples with NaN.")
        scaled = normalized(rises)
        centres, odds = candidates(score(scaled))
        own = (centres >= start - first) & (centres < start - first + piece)
        moving = rises != 0
        kept = own & (odds > _least_odds(moving, centres.astype(np.intp)))
        places, lean = swings(rises, centres[kept])
        found.append((first + places, lean, odds[kept]))
        live += int(np.count_nonzero(moving[start - first :][:piece]))
        calm += int(np.count_nonzero(np.abs(scaled[start - first :][:piece]) < CALM_SLOPE))
    places, lean, odds = (np.concatenate(parts, axis=-1) for parts in zip(*found, strict=True))
    times = main_deflections(places, lean) / RATE
    samples = np.rint(times * fs).astype(np.int64)
    samples = _off_holes(lead, samples.clip(0, len(lead) - 1), round(LONGEST_HOLE_S * fs / 2))
    kept = ~np.isnan(lead[samples]) & ~_outdone(times, odds)
    return Beats(samples[kept], odds[kept], live / RATE, calm / total)


def _least_odds(moving: NDArray[np.bool_], steps: NDArray[np.intp]) -> Floats:
    """What a beat at each step must exceed: more at an edge, and on a flat line nothing will do."""
    padded = np.pad(moving, EDGE)
    least = np.where(padded[steps] & padded[steps + 2 * EDGE], LEAST_ODDS, 1.0)
    return np.where(padded[steps + EDGE] | padded[steps + EDGE + 1], least, np.inf)


def _outdone(times: Floats, odds: Floats) -> NDArray[np.bool_]:
    """The less likely of any two beats that are closer than a heart can beat."""
    pairs = np.flatnonzero(np.diff(times) < REFRACTORY_S)
    outdone = np.zeros(len(times), bool)
    outdone[pairs + (odds[pairs + 1] <= odds[pairs])] = True
    return outdone


def _off_holes(lead: Floats, samples: NDArray[np.int64], reach: int) -> NDArray[np.int64]:
    """Each sample, or if it is missing the nearest within `reach` that is not."""
    lost = np.flatnonzero(np.isnan(lead[samples]))
    nearest_first = sorted(range(-reach, reach + 1), key=abs)
    choices = (samples[lost, None] + nearest_first).clip(0, len(lead) - 1)
    moved = samples.copy()
    moved[lost] = choices[np.arange(len(lost)), np.isnan(lead[choices]).argmin(axis=1)]
    return moved
