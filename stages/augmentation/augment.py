"""Views by transforms of the user's choice."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from numpy.typing import ArrayLike
from pydantic import Field, field_validator

from pipeline_engine.recording import Signal
from stages.augmentation.arrays import Noises
from stages.augmentation.choices import Choice
from stages.augmentation.transform import Rng, Seed, Step
from stages.augmentation.views import ViewStage

Limit = Annotated[float, Field(ge=-1e30, le=1e30)]
Clamp = Limit | tuple[Limit, Limit] | None


class Augment(ViewStage):
    """Make randomly changed views of each item, by a list of transforms.

    Gates and amounts are drawn anew for every item and view. Set `split: train`, or the items that
    a model is judged on are changed too. Most default amounts suit millivolts or z-scores.
    """

    use: Literal["augment"]
    transforms: list[Choice] = Field(
        max_length=1000,
        description="Applied in order, each with its probability: `{use: jitter, p: 0.9}`.",
    )
    clamp: Clamp = Field(
        None,
        description="At the end, clamp to ± this, or to `[lowest, highest]`, in the signal's unit.",
    )

    @field_validator("clamp")
    @classmethod
    def _leaves_room(cls, clamp: Clamp) -> Clamp:
        if (limits := _limits(clamp)) and limits[0] >= limits[1]:
            raise ValueError("give a number above 0, or [lowest, highest]")
        return clamp

    @property
    def needs_partner(self) -> bool:
        return any(transform.mixes for transform in self.transforms)

    @property
    def limits(self) -> tuple[float, float] | None:
        return _limits(self.clamp)

    def steps(self, rng: Rng, channels: int) -> list[Step]:
        return [step for transform in self.transforms for step in transform.steps(rng)]


def _limits(clamp: Clamp) -> tuple[float, float] | None:
    return (-clamp, clamp) if isinstance(clamp, float) else clamp


def augment(
    signal: ArrayLike,
    fs: float,
    transforms: Sequence[Mapping[str, Any]],
    views: int = 1,
    clamp: Clamp = None,
    *,
    seed: Seed = None,
    partner: ArrayLike | None = None,
    noise: Noises | None = None,
) -> Signal:
    """Views of `[time]` or `[channels, time]` along a new first axis, also if there is one.

    `transforms` are written as in a pipeline file. `seed` is a number or a NumPy generator;
    without one, every call differs. `mixup` and `cutmix` are skipped without a `partner` of the
    same shape. `noise` maps the `path` of each `recorded_noise` to its samples and their rate.
    """
    stage = Augment.model_validate(
        {"use": "augment", "transforms": transforms, "views": views, "clamp": clamp}
    )
    return stage.apply_to_array(signal, fs, seed, partner, noise)
