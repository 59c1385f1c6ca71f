from typing import Literal

import numpy as np
from pydantic import Field

from pipeline_engine import Signal, SignalStage


class SoftClip(SignalStage):
    """Flatten large deflections, and leave small ones nearly as they are."""

    use: Literal["soft_clip"]
    limit: float = Field(2.0, gt=0, description="No value exceeds this, in the signal's unit.")

    def transform(self, signal: Signal, fs: float) -> Signal:
        return self.limit * np.tanh(signal / self.limit)
