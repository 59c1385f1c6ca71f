"""What was learned: a bank of filters, and a network that reads their magnitudes in context."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from pipeline_engine import Signal
from stages.segmentation.network.network import Network

FILTERS_FILE = "filters.npy"
NETWORK_FILE = "network.npz"
SHIPPED = Path(__file__).parent
SILENCE = 96
"""Steps of nothing before and after a lead, here as in training. They are whole frames."""
CHUNK = 4000
"""Frames at a time, so that their features never leave the processor's cache."""


@dataclass(frozen=True, eq=False)
class BeatModel:
    """It sees only magnitudes, so a lead and its negative get the very same scores."""

    filters: Signal
    network: Network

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

    def save(self, folder: Path) -> None:
        np.save(folder / FILTERS_FILE, self.filters)
        self.network.save(folder / NETWORK_FILE)

    @classmethod
    def load(cls, folder: Path) -> "BeatModel":
        try:
            filters = np.load(folder / FILTERS_FILE, allow_pickle=False)
        except (OSError, EOFError, ValueError) as error:
            raise ValueError(
                f"the weights in {folder / FILTERS_FILE} cannot be read ({error}). "
                "Install the package again."
            ) from error
        return cls(filters, Network.load(folder / NETWORK_FILE))


@cache
def shipped_model() -> BeatModel:
    return BeatModel.load(SHIPPED)
