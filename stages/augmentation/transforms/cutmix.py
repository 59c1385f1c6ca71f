from typing import ClassVar, Literal

from pydantic import Field

from stages.augmentation.draft import Draft
from stages.augmentation.transform import (
    Probability,
    Rng,
    ShareRange,
    Transform,
    as_function,
    draw_between,
)


class Cutmix(Transform):
    """Take one stretch from the partner, at the same place. Its events do not come along."""

    use: Literal["cutmix"] = "cutmix"
    p: Probability = 0.3
    share: ShareRange = Field((0.1, 0.33), description="The range of its share of the length.")

    takes_partner: ClassVar[bool] = True

    def draw(self, rng: Rng) -> tuple[float, float]:
        return draw_between(rng, *self.share), rng.random()

    def apply(self, draft: Draft, amounts: tuple[float, float]) -> None:
        where = draft.stretch(*amounts)
        if draft.mix(where, 1.0):
            draft.drop_events([where])


cutmix = as_function(Cutmix)
