from typing import ClassVar, Literal

from pydantic import Field

from pipeline_engine import warn
from stages.augmentation.draft import Draft
from stages.augmentation.transform import (
    CountRange,
    Probability,
    Rng,
    Transform,
    as_function,
    draw_count,
    draw_key,
    uniforms,
)


class ChannelDropout(Transform):
    """Set whole channels to zero, as when an electrode is off. One channel always remains."""

    use: Literal["channel_dropout"] = "channel_dropout"
    p: Probability = 0.5
    count: CountRange = Field((1, 3), description="The range of the number of channels.")

    displaces: ClassVar[bool] = True

    def draw(self, rng: Rng) -> tuple[int, int]:
        return draw_count(rng, *self.count), draw_key(rng)

    def apply(self, draft: Draft, amounts: tuple[int, int]) -> None:
        count, key = amounts
        if draft.channels == 1:
            warn("`channel_dropout` was skipped: there is only one channel.")
        shuffled = uniforms(key, draft.channels).argsort()
        draft.silence(shuffled[: min(count, draft.channels - 1)].tolist())


channel_dropout = as_function(ChannelDropout)
