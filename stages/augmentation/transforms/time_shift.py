from typing import ClassVar, Literal

from pydantic import Field

from stages.augmentation.draft import Draft
from stages.augmentation.transform import Probability, Rng, Share, Transform, as_function


class TimeShift(Transform):
    """Move the signal by whole samples. Zeros fill the vacated end: remove any offset first."""

    use: Literal["time_shift"] = "time_shift"
    p: Probability = 0.7
    max_shift: Share = Field(0.1, description="How far either way, as a share of the length.")

    displaces: ClassVar[bool] = True

    def draw(self, rng: Rng) -> float:
        return rng.random()

    def apply(self, draft: Draft, place: float) -> None:
        most = int(self.max_shift * draft.length)
        draft.shift(int(place * (2 * most + 1)) - most)


time_shift = as_function(TimeShift)
