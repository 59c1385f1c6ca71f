from typing import Literal, NamedTuple

from pydantic import Field

from stages.augmentation.draft import Draft
from stages.augmentation.transform import (
    CountRange,
    Probability,
    Rng,
    Share,
    Size,
    SizeRange,
    Transform,
    as_function,
    draw_between,
    draw_count,
    draw_key,
)


class Burst(NamedTuple):
    place: float
    hz: float
    amplitude: float
    key: int


class MotionArtifacts(Transform):
    """Add bursts of a slow swing, the same on all channels, with noise that is each one's own.

    The amounts are absolute: the defaults suit millivolts or z-scores.
    """

    use: Literal["motion_artifacts"] = "motion_artifacts"
    p: Probability = 0.5
    bursts: CountRange = Field((1, 3), description="The range of the number of bursts.")
    share: Share = Field(0.05, description="Each burst's share of the length.")
    hz: SizeRange = Field((0.5, 2.0), description="The range of the sine's frequency, in hertz.")
    amplitude: SizeRange = Field(
        (0.5, 2.0), description="The range of its amplitude, in the signal's unit."
    )
    std: Size = Field(0.3, description="The noise's standard deviation, in the signal's unit.")

    def draw(self, rng: Rng) -> list[Burst]:
        return [
            Burst(
                rng.random(),
                draw_between(rng, *self.hz),
                draw_between(rng, *self.amplitude),
                draw_key(rng),
            )
            for _ in range(draw_count(rng, *self.bursts))
        ]

    def apply(self, draft: Draft, bursts: list[Burst]) -> None:
        for burst in bursts:
            where = draft.stretch(self.share, burst.place)
            draft.add_sine(burst.hz, burst.amplitude, where=where)
            draft.add_burst(self.std, burst.key, where)


motion_artifacts = as_function(MotionArtifacts)
