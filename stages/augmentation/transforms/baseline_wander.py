import math
from typing import Literal

from pydantic import Field

from stages.augmentation.draft import Draft
from stages.augmentation.transform import (
    Count,
    Probability,
    Rng,
    SizeRange,
    Transform,
    as_function,
    draw_between,
    draw_key,
    uniforms,
)


class BaselineWander(Transform):
    """Add baseline wander, as from breathing: a few sines, with other phases on each channel.

    The amplitude is absolute: the default suits millivolts or z-scores.
    """

    use: Literal["baseline_wander"] = "baseline_wander"
    p: Probability = 0.5
    hz: SizeRange = Field((0.05, 0.5), description="The range of each sine's frequency, in hertz.")
    amplitude: SizeRange = Field(
        (0.1, 0.5), description="The range of the sum of their amplitudes, in the signal's unit."
    )
    waves: Count = Field(3, description="How many sines.")

    def draw(self, rng: Rng) -> tuple[float, list[tuple[float, int]]]:
        waves = [(draw_between(rng, *self.hz), draw_key(rng)) for _ in range(self.waves)]
        return draw_between(rng, *self.amplitude), waves

    def apply(self, draft: Draft, amounts: tuple[float, list[tuple[float, int]]]) -> None:
        amplitude, waves = amounts
        for hz, key in waves:
            draft.add_sine(hz, amplitude / self.waves, uniforms(key, draft.channels, 0.0, math.tau))


baseline_wander = as_function(BaselineWander)
