from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from pipeline_engine import bridged
from stages.augmentation.draft import Draft
from stages.augmentation.transform import (
    Probability,
    Rng,
    ShareRange,
    Transform,
    as_function,
    draw_between,
)


class SegmentCrop(Transform):
    """Replace one stretch by a straight line between its neighbours. Whole beats may vanish."""

    use: Literal["segment_crop"] = "segment_crop"
    p: Probability = 0.5
    share: ShareRange = Field((0.1, 0.3), description="The range of its share of the length.")

    displaces: ClassVar[bool] = True

    def draw(self, rng: Rng) -> tuple[float, float]:
        return draw_between(rng, *self.share), rng.random()

    def apply(self, draft: Draft, amounts: tuple[float, float]) -> None:
        where = draft.stretch(*amounts)
        # At either end there is one neighbour, and the line is level.
        neighbours = [t for t in (where.start - 1, where.stop) if 0 <= t < draft.length]
        first, last = (neighbours[0], neighbours[-1]) if neighbours else (0, -1)
        ends = draft.signal.take([first, last], axis=1)
        if draft.has_gaps:
            ends = np.array([bridged(row).take([first, last]) for row in draft.signal])
        left, right = ends[:, :1], ends[:, 1:]
        steps = where.stop - where.start + 1
        line = (right - left) / steps * np.arange(1, steps, dtype=np.float32)
        line += left
        draft.blank([where], line)


segment_crop = as_function(SegmentCrop)
