"""What a list of `transforms` may hold: every transform, and `one_of`."""

from bisect import bisect_right
from itertools import accumulate
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from pipeline_engine import Parameters
from stages.augmentation.transform import Probability, Rng, Size, Step
from stages.augmentation.transforms.bandpass_variation import BandpassVariation
from stages.augmentation.transforms.baseline_wander import BaselineWander
from stages.augmentation.transforms.channel_dropout import ChannelDropout
from stages.augmentation.transforms.channel_noise import ChannelNoise
from stages.augmentation.transforms.channel_shift import ChannelShift
from stages.augmentation.transforms.cutmix import Cutmix
from stages.augmentation.transforms.dropout import Dropout
from stages.augmentation.transforms.flip import Flip
from stages.augmentation.transforms.jitter import Jitter
from stages.augmentation.transforms.mixup import Mixup
from stages.augmentation.transforms.motion_artifacts import MotionArtifacts
from stages.augmentation.transforms.powerline import Powerline
from stages.augmentation.transforms.recorded_noise import RecordedNoise
from stages.augmentation.transforms.scaling import Scaling
from stages.augmentation.transforms.segment_crop import SegmentCrop
from stages.augmentation.transforms.stretch import Stretch
from stages.augmentation.transforms.time_shift import TimeShift
from stages.augmentation.transforms.time_warp import TimeWarp

Single = (
    BandpassVariation
    | BaselineWander
    | ChannelDropout
    | ChannelNoise
    | ChannelShift
    | Cutmix
    | Dropout
    | Flip
    | Jitter
    | Mixup
    | MotionArtifacts
    | Powerline
    | RecordedNoise
    | Scaling
    | SegmentCrop
    | Stretch
    | TimeShift
    | TimeWarp
)
BY_USE = Field(discriminator="use")


class OneOf(Parameters):
    """Pick one of several transforms. It is applied for certain, unless it states its own `p`."""

    use: Literal["one_of"] = "one_of"
    p: Probability = 1.0
    transforms: "list[Annotated[Single | OneOf, BY_USE]]" = Field(
        min_length=1, max_length=1000, description="The transforms to pick from."
    )
    weights: list[Size] | None = Field(
        None, description="How often each is picked, relative to the others. Default: alike."
    )

    @field_validator("transforms", mode="before")
    @classmethod
    def _certain_by_default(cls, given: Any) -> Any:
        if not isinstance(given, list | tuple):
            return given
        return [{"p": 1.0, **each} if isinstance(each, dict) else each for each in given]

    @model_validator(mode="after")
    def _a_weight_for_each(self) -> Self:
        if self.weights is not None and (
            len(self.weights) != len(self.transforms) or not any(self.weights)
        ):
            raise ValueError(
                f"give {len(self.transforms)} `weights`, one for each transform, and not all 0"
            )
        return self

    @property
    def mixes(self) -> bool:
        """Whether a partner may be asked for."""
        return self.p > 0 and any(transform.mixes for transform in self.transforms)

    @property
    def keeps_time(self) -> bool:
        """Whether every sample still shows what it did."""
        return not self.p or all(transform.keeps_time for transform in self.transforms)

    def steps(self, rng: Rng) -> list[Step]:
        """Those of the transform that it picks, if its gate fires."""
        if rng.random() >= self.p:
            return []
        *borders, total = accumulate(self.weights or [1.0] * len(self.transforms))
        return self.transforms[bisect_right(borders, rng.random() * total)].steps(rng)


Choice = Annotated[Single | OneOf, BY_USE]
