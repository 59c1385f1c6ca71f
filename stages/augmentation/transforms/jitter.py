from typing import Literal

from pydantic import Field

from stages.augmentation.draft import Draft
from stages.augmentation.transform import Probability, Rng, Size, Transform, as_function, draw_key


class Jitter(Transform):
    """Add white Gaussian noise. `std` is absolute: the default suits millivolts or z-scores."""

    use: Literal["jitter"] = "jitter"
    p: Probability = 0.9
    std: Size = Field(0.03, description="The noise's standard deviation, in the signal's unit.")

    def draw(self, rng: Rng) -> int:
        return draw_key(rng)

    def apply(self, draft: Draft, key: int) -> None:
        draft.add_noise(self.std, key)


jitter = as_function(Jitter)
