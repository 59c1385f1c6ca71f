import math
from typing import Literal

from pydantic import Field

from pipeline_engine import warn
from stages.augmentation.draft import Draft
from stages.augmentation.transform import (
    Count,
    Probability,
    Rng,
    SizeRange,
    Transform,
    as_function,
    draw_key,
    uniforms,
)


class Powerline(Transform):
    """Add powerline interference: mains hum, in step on all channels and of varying strength.

    Frequencies above half the sampling rate are left out, as a device's filter would.
    """

    use: Literal["powerline"] = "powerline"
    p: Probability = 0.5
    hz: float = Field(50.0, gt=0, le=1e6, description="The mains frequency, in hertz.")
    amplitude: SizeRange = Field(
        (0.01, 0.1), description="The range of its amplitude, in the signal's unit."
    )
    harmonics: Count = Field(
        1, description="How many multiples of `hz`, itself included. The nth is 1/n as strong."
    )

    def draw(self, rng: Rng) -> tuple[int, int]:
        return draw_key(rng), draw_key(rng)

    def apply(self, draft: Draft, keys: tuple[int, int]) -> None:
        amplitude_key, phase_key = keys
        carried = min(self.harmonics, int(draft.item.fs / 2 / self.hz))
        if not carried:
            warn(f"`powerline` was skipped: {self.hz:g} Hz is above half the sampling rate.")
        amplitudes = uniforms(amplitude_key, draft.channels, *self.amplitude)
        for multiple, phase in enumerate(uniforms(phase_key, carried, 0.0, math.tau), 1):
            draft.add_sine(multiple * self.hz, amplitudes / multiple, phase)


powerline = as_function(Powerline)
