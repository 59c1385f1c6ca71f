"""How likely a reader is to reject an ECG lead, from how well its beats stand out."""

import json
from functools import cache
from pathlib import Path

import numpy as np

from pipeline_engine import Floats
from stages.segmentation.qrs.evidence import LIKENESS, Candidates
from stages.segmentation.qrs.model import shipped_model
from stages.segmentation.qrs.slopes import RATE, normalized, slopes

WEIGHTS = Path(__file__).with_name("legibility.json")
SIGNS = ("doubt", "unlikeness", "swing")
"""How unsure the beats are, how much they differ, and the lead's range in heights of a beat."""
FRAME_S = 20.0
SHORTEST_S = 2.5
"""A shorter lead may lie between two beats."""
LOWEST_FS = 72
_CLEAR = 0.8
_LONGEST_INTERVAL = 3 * RATE


def illegible(lead: Floats, fs: float, weights: Floats | None = None) -> float:
    """From 0 to 1, as the mean over the lead's frames. `weights` replace those that ship."""
    signs, beatless = frame_signs(lead, fs)
    weights = _shipped_weights() if weights is None else weights
    rejected = 1 / (1 + np.exp(-(signs * weights[1:]).sum(axis=1) - weights[0]))
    return float(np.mean(np.maximum(rejected, beatless)))


def frame_signs(lead: Floats, fs: float) -> tuple[Floats, Floats]:
    """The logarithms of the signs, `[frames, SIGNS]`, and each frame's share without beats.

    Frames last about FRAME_S. Nothing depends on gain, offset or polarity.
    """
    frames = np.array_split(lead, max(1, round(len(lead) / fs / FRAME_S)))
    with np.errstate(over="ignore", invalid="ignore"):
        rows = np.array([_measured(slopes(x, fs, 0, int(len(x) * RATE / fs))) for x in frames])
    return np.log(rows[:, :-1].clip(1e-3, 100)), rows[:, -1]


def _measured(rises: Floats) -> tuple[float, ...]:
    nothing = (1.0, 1.0, 20.0, 1.0)
    if not np.isfinite(rises).all():
        return nothing
    scaled = normalized(rises)
    found = Candidates.of(rises, scaled, shipped_model().scores(scaled))
    trust = found.odds / (1 + found.odds)
    beats = found.centres[trust > _CLEAR].astype(np.intp)
    if not len(beats):
        return nothing
    level = np.cumsum(rises, dtype=np.float64)
    height = np.median(np.ptp(level.take(beats[:, None] + np.arange(-8, 9), mode="clip"), axis=1))
    intervals = np.diff(beats, prepend=0, append=len(rises))
    return (
        np.minimum(trust, 1 - trust).sum() / trust.sum() + 0.002,
        1.05 - np.average(found.features[LIKENESS], weights=trust) if len(beats) > 1 else 0.5,
        np.ptp(level) / height,
        intervals[intervals > _LONGEST_INTERVAL].sum() / len(rises),
    )


@cache
def _shipped_weights() -> Floats:
    weights = json.loads(WEIGHTS.read_text("utf-8"))
    return np.array([weights[name] for name in ("bias", *SIGNS)])
