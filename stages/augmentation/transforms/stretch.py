from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from stages.augmentation.draft import Draft
from stages.augmentation.transform import (
    Probability,
    Rng,
    Transform,
    as_function,
    draw_between,
    range_of,
)

Factor = Annotated[float, Field(ge=0.1, le=10)]


class Stretch(Transform):
    """Play the signal slower or faster around its middle. Heart rate and intervals all change.

    The length stays: the ends are cut off, or filled with the edge value.
    """

    use: Literal["stretch"] = "stretch"
    p: Probability = 0.5
    factor: Annotated[tuple[Factor, Factor], *range_of(Factor)] = Field(
        (0.9, 1.1), description="The range of what durations are multiplied by."
    )

    displaces: ClassVar[bool] = True

    def draw(self, rng: Rng) -> float:
        return draw_between(rng, *self.factor)

    def apply(self, draft: Draft, factor: float) -> None:
        ends = np.array([0.0, 1.0])
        draft.warp(0.5 + (ends - 0.5) / factor, ends)


stretch = as_function(Stretch)
