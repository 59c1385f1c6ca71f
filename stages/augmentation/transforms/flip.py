from typing import Literal

from pydantic import Field

from stages.augmentation.draft import Draft
from stages.augmentation.transform import (
    Probability,
    Rng,
    Transform,
    as_function,
    draw_key,
    uniforms,
)


class Flip(Transform):
    """Turn the signal upside down. Not for labels that rest on polarity, such as T inversion."""

    use: Literal["flip"] = "flip"
    p: Probability = 0.5
    per_channel: bool = Field(False, description="Flip each channel by itself, half of the time.")

    def draw(self, rng: Rng) -> int:
        return draw_key(rng)

    def apply(self, draft: Draft, key: int) -> None:
        for row, chance in zip(draft.signal, uniforms(key, draft.channels), strict=True):
            if not self.per_channel or chance < 0.5:
                row *= -1


flip = as_function(Flip)
