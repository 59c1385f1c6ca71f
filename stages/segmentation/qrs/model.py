"""What was learned: filters, a network that finds candidates in them, and one that judges those."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from pipeline_engine import Signal
from stages.segmentation.network.network import Network
from stages.segmentation.qrs.evidence import LOG_ODDS_SCALE

FILTERS_FILE = "filters.npy"
NETWORK_FILE = "network.npz"
JUDGE_FILE = "judge.npz"
FILES = (FILTERS_FILE, NETWORK_FILE, JUDGE_FILE)
SHIPPED = Path(__file__).parent
SILENCE = 96
"""Steps of nothing before and after a lead, here as in training. They are whole frames."""
CHUNK = 2000
"""Frames at a time, so that their features never leave the processor's cache."""


@dataclass(frozen=True, eq=False)
class BeatModel:
    """It sees only magnitudes, so a lead and its negative get the very same scores."""

    filters: Signal
    network: Network
    judge: Network | None = None
    """Without one, as while it is trained, the first network has the last word."""

    def scores(self, rises: Signal) -> Signal:
        """For each step of normalized slopes, the log odds that a beat is there."""
        from stages.segmentation.qrs.slopes_kernel import FRAME, filter_magnitudes

        margin = SILENCE + FRAME
        framed = np.zeros((-(-len(rises) // FRAME) + 2 * margin // FRAME, FRAME), np.float32)
        framed.ravel()[margin : margin + len(rises)] = rises
        scores, reach = np.empty((len(framed) - 2, FRAME), np.float32), self.network.reach
        for start in range(0, len(scores), CHUNK):
            before = min(start, reach)
            seen = framed[start - before : start + CHUNK + reach + 2].ravel()
            part = self.network(filter_magnitudes(seen, self.filters))
            scores[start : start + CHUNK] = part[:, before : before + CHUNK].T
        return scores.ravel()[SILENCE : SILENCE + len(rises)]

    def verdicts(self, features: Signal) -> Signal:
        """The log odds `[2, candidates]` that each is a beat, and that none can be read there."""
        if self.judge is None:
            return unjudged(features)
        reach = self.judge.reach
        verdicts = self.judge(np.pad(features, ((0, 0), (reach, reach))))[:, reach:-reach]
        verdicts[0] += LOG_ODDS_SCALE * features[0]
        return verdicts

    def save(self, folder: Path) -> None:
        np.save(folder / FILTERS_FILE, self.filters)
        self.network.save(folder / NETWORK_FILE)
        if self.judge:
            self.judge.save(folder / JUDGE_FILE)

    @classmethod
    def load(cls, folder: Path, judged: bool = True) -> "BeatModel":
        try:
            filters = np.load(folder / FILTERS_FILE, allow_pickle=False)
        except (OSError, EOFError, ValueError) as error:
            raise ValueError(
                f"the weights in {folder / FILTERS_FILE} cannot be read ({error}). "
                "Install the package again."
            ) from error
        judge = Network.load(folder / JUDGE_FILE) if judged else None
        return cls(filters, Network.load(folder / NETWORK_FILE), judge)


def unjudged(features: Signal) -> Signal:
    """The verdicts of the first network alone."""
    return np.array([LOG_ODDS_SCALE * features[0], np.full_like(features[0], -np.inf)])


@cache
def shipped_model() -> BeatModel:
    return BeatModel.load(SHIPPED)
