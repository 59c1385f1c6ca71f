"""Run a model over one lead of any length, in overlapping pieces."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.gaps import Floats
from stages.segmentation.qrs.model import BeatModel
from stages.segmentation.qrs.slopes import RATE, normalized, slopes

PIECE = 1000 * RATE
OVERLAP = 30 * RATE
"""More than scaling and network together can see. Both are whole blocks and whole frames."""
LEAST_ODDS = 1.0


@dataclass(frozen=True)
class Beats:
    samples: NDArray[np.int64]
    odds: NDArray[np.float64]
    """How much likelier than not each is a beat."""
    live_s: float
    """For how long the lead is neither flat nor missing."""


def find_beats(lead: Floats, fs: float, model: BeatModel, piece: int = PIECE) -> Beats:
    """`piece` bounds the memory, in steps at RATE."""
    from stages.segmentation.qrs.picking_kernel import candidates, to_turning_points

    total = int((len(lead) - 1) * RATE / fs) + 1
    times, all_odds, live = [], [], 0
    for start in range(0, total, piece):
        first = max(start - OVERLAP, 0)
        rises = normalized(slopes(lead, fs, first, min(start + piece + OVERLAP, total)))
        steps, odds = candidates(model.scores(rises))
        own = (steps >= start - first) & (steps < start - first + piece)
        kept = own & (odds > LEAST_ODDS) & (rises[steps] != 0)
        times.append(first + steps[kept] + to_turning_points(rises, steps[kept]))
        all_odds.append(odds[kept])
        live += np.count_nonzero(rises[start - first :][:piece] != 0)
    samples = np.rint(np.concatenate(times) * fs / RATE).astype(np.int64).clip(0, len(lead) - 1)
    present = ~np.isnan(lead[samples])
    return Beats(samples[present], np.concatenate(all_odds)[present], live / RATE)
