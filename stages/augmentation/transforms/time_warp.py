from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from stages.augmentation.draft import Draft
from stages.augmentation.transform import Probability, Rng, Share, Transform, as_function


class TimeWarp(Transform):
    """Speed some parts up and slow others down; the ends stay. Intervals such as QT change."""

    use: Literal["time_warp"] = "time_warp"
    p: Probability = 0.5
    num_points: int = Field(3, ge=1, le=10_000, description="Evenly spaced inner points that move.")
    max_warp: Share = Field(
        0.05,
        description="How far each point may move, as a share of the length. So that time never "
        "runs backwards, none moves more than 45% of the way to its neighbour.",
    )

    displaces: ClassVar[bool] = True

    def draw(self, rng: Rng) -> NDArray[np.float64]:
        reach = min(self.max_warp, 0.45 / (self.num_points + 1))
        return rng.uniform(-reach, reach, self.num_points)

    def apply(self, draft: Draft, moves: NDArray[np.float64]) -> None:
        old = np.arange(self.num_points + 2) / (self.num_points + 1)
        new = old.copy()
        new[1:-1] += moves
        draft.warp(old, new)


time_warp = as_function(TimeWarp)
