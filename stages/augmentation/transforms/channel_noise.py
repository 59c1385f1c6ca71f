from typing import Literal

from pydantic import Field

from stages.augmentation.draft import Draft
from stages.augmentation.transform import (
    Probability,
    Rng,
    SizeRange,
    Transform,
    as_function,
    draw_key,
    uniforms,
)


class ChannelNoise(Transform):
    """Add Gaussian noise at another level on each channel. A flat channel gets none."""

    use: Literal["channel_noise"] = "channel_noise"
    p: Probability = 0.6
    level: SizeRange = Field(
        (0.005, 0.02), description="The range of the noise's standard deviation over the channel's."
    )

    def draw(self, rng: Rng) -> tuple[int, int]:
        return draw_key(rng), draw_key(rng)

    def apply(self, draft: Draft, keys: tuple[int, int]) -> None:
        level_key, noise_key = keys
        levels = uniforms(level_key, draft.channels, *self.level)
        draft.add_noise(levels * draft.deviations(), noise_key)


channel_noise = as_function(ChannelNoise)
