from typing import ClassVar, Literal

from pydantic import Field

from stages.augmentation.draft import Draft
from stages.augmentation.transform import Probability, Rng, Transform, as_function


class Mixup(Transform):
    """Blend the item with its partner. The target of `label` is mixed too, by `partner_share`.

    A small `alpha` puts most shares near 0 or 1, so half of these views are mainly the partner.
    The events stay those of the item.
    """

    use: Literal["mixup"] = "mixup"
    p: Probability = 0.4
    alpha: float = Field(0.1, gt=0, le=1e6, description="The share is Beta(alpha, alpha).")

    takes_partner: ClassVar[bool] = True

    def draw(self, rng: Rng) -> float:
        return rng.beta(self.alpha, self.alpha)

    def apply(self, draft: Draft, weight: float) -> None:
        draft.mix(slice(None), weight)


mixup = as_function(Mixup)
