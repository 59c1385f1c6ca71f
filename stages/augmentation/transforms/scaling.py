from typing import Literal

from pydantic import Field

from stages.augmentation.draft import Draft
from stages.augmentation.transform import (
    Probability,
    Rng,
    Share,
    Transform,
    as_function,
    draw_between,
)


class Scaling(Transform):
    """Multiply all channels by one gain. A `normalize` afterwards would undo it."""

    use: Literal["scaling"] = "scaling"
    p: Probability = 0.8
    scale_range: Share = Field(0.15, description="The gain is uniform in 1 ± this.")

    def draw(self, rng: Rng) -> float:
        return 1 + draw_between(rng, -self.scale_range, self.scale_range)

    def apply(self, draft: Draft, gain: float) -> None:
        draft.scale(gain)


scaling = as_function(Scaling)
