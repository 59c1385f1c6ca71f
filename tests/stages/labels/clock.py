"""A plugin after which each sample says where it came from."""

from typing import Literal

import numpy as np

from pipeline_engine import SignalStage


class Clock(SignalStage):
    """Each sample becomes its own number."""

    use: Literal["clock"]

    def transform(self, signal, fs):
        return np.broadcast_to(np.arange(signal.shape[1]), signal.shape)
