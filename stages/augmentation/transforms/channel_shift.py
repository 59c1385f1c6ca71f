from typing import Literal

import numpy as np
from pydantic import Field

from stages.augmentation.draft import Draft
from stages.augmentation.transform import (
    Probability,
    Rng,
    Share,
    Size,
    Transform,
    as_function,
    draw_key,
    uniforms,
)


class ChannelShift(Transform):
    """Give each channel its own gain and offset. Limb leads no longer add up afterwards."""

    use: Literal["channel_shift"] = "channel_shift"
    p: Probability = 0.6
    scale_range: Share = Field(0.1, description="Each gain is uniform in 1 ± this.")
    offset_std: Size = Field(
        0.05, description="The offsets' standard deviation, in the signal's unit."
    )

    def draw(self, rng: Rng) -> tuple[int, int]:
        return draw_key(rng), draw_key(rng)

    def apply(self, draft: Draft, keys: tuple[int, int]) -> None:
        from stages.augmentation.noise_kernel import add_noise
        from stages.augmentation.signal_kernel import rescale

        gain_key, offset_key = keys
        gains = uniforms(gain_key, draft.channels, 1 - self.scale_range, 1 + self.scale_range)
        offsets = np.zeros((draft.channels, 1), np.float32)
        add_noise(offsets, 0, 1, np.full(draft.channels, self.offset_std), offset_key)
        rescale(draft.signal, gains, offsets.ravel())


channel_shift = as_function(ChannelShift)
