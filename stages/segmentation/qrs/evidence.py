"""What the second network reads: a column of features for each candidate for a beat."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Signal

FEATURES = 31
LOG_ODDS_SCALE = 4.0
"""The first feature is the candidate's log odds over this."""
LIKENESS = 12
"""The feature that says, from 0 to 1, how like the candidate is to its best match nearby."""


@dataclass(frozen=True)
class Candidates:
    """The places where the first network suspects a beat, in order of time."""

    centres: NDArray[np.float64]
    """In steps, with fractions."""
    odds: NDArray[np.float64]
    steepest: Signal
    """In the unit of the slopes."""
    features: Signal
    """`[FEATURES, candidates]`. None depends on the lead's unit or polarity."""

    @classmethod
    def of(cls, rises: Signal, scaled: Signal, scores: Signal) -> "Candidates":
        """From a lead's slopes, their normalized form, and the first network's scores."""
        from stages.segmentation.qrs import evidence_kernel as kernels
        from stages.segmentation.qrs.picking_kernel import candidates

        centres, odds = candidates(scores)
        steps = centres.astype(np.intp)
        moving = (rises[steps] != 0) | (rises.take(steps + 1, mode="clip") != 0)
        centres, odds, steps = centres[moving], odds[moving], steps[moving]
        own, steepest, shapes = kernels.own_features(np.pad(rises, kernels.MARGIN), centres)
        trust = (odds / (1 + odds)).astype(np.float32)
        steps += rises[steps] == 0
        features = np.empty((FEATURES, len(centres)), np.float32)
        features[0] = np.log(odds).clip(max=12) / LOG_ODDS_SCALE
        features[1] = 1  # Tells a candidate from the silence beyond the ends.
        features[2] = np.log(np.abs(scaled[steps] / rises[steps]) * steepest + 0.01)
        features[3:8] = np.log(own[:5].clip(0.005, 5)) + 1.5
        features[8:10] = own[5:]
        features[10:17] = kernels.compared_features(centres, trust, np.log(steepest), shapes)
        features[17:23] = 2 * np.log((kernels.timed_features(centres, odds) + 1) / 70)
        features[23:] = kernels.rhythm_features(centres, trust)
        return cls(centres, odds, steepest, features)

    @property
    def at_edge(self) -> NDArray[np.bool_]:
        """Which lie within 0.3 s of an end or a gap."""
        return np.asarray(self.features[9] != 0)

    @property
    def in_tachycardia(self) -> NDArray[np.bool_]:
        """Which keep time with their like, at 120 to 220 beats a minute."""
        interval = 70 * np.exp(self.features[30])
        in_time = self.features[23:25].max(axis=0)
        fast = (in_time > 0.6) & (interval > 27) & (interval < 50)
        # The first and last of a run look a little different, and are placed so.
        steady = np.pad(fast & (in_time > 0.8) & (self.features[LIKENESS] > 0.88), 1)
        return np.asarray(fast & (steady[:-2] | steady[1:-1] | steady[2:]))
