"""The fixed recipe of SSRL-ECG."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import Recording, Signal
from stages.augmentation.transform import Rng, Seed, Step, Transform
from stages.augmentation.transforms.bandpass_variation import BandpassVariation
from stages.augmentation.transforms.channel_noise import ChannelNoise
from stages.augmentation.transforms.channel_shift import ChannelShift
from stages.augmentation.transforms.cutmix import Cutmix
from stages.augmentation.transforms.dropout import Dropout
from stages.augmentation.transforms.jitter import Jitter
from stages.augmentation.transforms.mixup import Mixup
from stages.augmentation.transforms.motion_artifacts import MotionArtifacts
from stages.augmentation.transforms.scaling import Scaling
from stages.augmentation.transforms.segment_crop import SegmentCrop
from stages.augmentation.transforms.time_shift import TimeShift
from stages.augmentation.transforms.time_warp import TimeWarp
from stages.augmentation.views import ViewStage
from stages.common.arguments import checked

CLAMP = 10.0
MOST_CLAMPED = 0.01

# The defaults need no checking, and building twelve validators would slow every start.
WEAK: list[Transform] = [kind.model_construct() for kind in (Jitter, Scaling, ChannelNoise)]
STRONG: list[Transform] = [
    kind.model_construct()
    for kind in (
        TimeWarp,
        TimeShift,
        Dropout,
        BandpassVariation,
        SegmentCrop,
        Mixup,
        Cutmix,
        MotionArtifacts,
        ChannelShift,
    )
]
NEED_SEVERAL_CHANNELS = ("channel_noise", "channel_shift")


class ContrastiveViews(ViewStage):
    """Contrastive learning: make views for self-supervised training, by the recipe of SSRL-ECG.

    Three weak transforms, then at times nine strong ones, then a clamp to -10..10. The amounts
    suit millivolts or z-scores. Two of the strong transforms mix in another item, so a view may
    be mostly its partner: the index says which, and how much. For other amounts use `augment`.
    """

    use: Literal["contrastive_views"]
    views: int = Field(2, ge=1, le=1000, description="How many views to make of each item.")
    prob_strong: float = Field(
        0.8, ge=0, le=1, description="The probability that a view gets the strong transforms too."
    )

    @property
    def needs_partner(self) -> bool:
        return self.prob_strong > 0

    @property
    def limits(self) -> tuple[float, float]:
        return -CLAMP, CLAMP

    def steps(self, rng: Rng, channels: int) -> list[Step]:
        recipe = WEAK + STRONG if rng.random() < self.prob_strong else WEAK
        steps = [step for transform in recipe for step in transform.steps(rng)]
        if channels == 1:
            return [step for step in steps if step[0].use not in NEED_SEVERAL_CHANNELS]
        return steps

    def fault(self, item: Recording) -> str | None:
        from stages.augmentation.signal_kernel import count_beyond

        beyond = count_beyond(item.signal, CLAMP)
        share = beyond and beyond / np.count_nonzero(~np.isnan(item.signal))
        if share <= MOST_CLAMPED:
            return None
        return (
            f"over {MOST_CLAMPED:.0%} of the signal lies beyond ±{CLAMP:g}, where the views are "
            "clamped. The recipe suits z-scores or millivolts: add `normalize` or "
            "`convert_units` before it."
        )

    def methods(self) -> str:
        return (
            f"Augmented views ({self.views} per signal) were generated with the recipe of "
            "SSRL-ECG: random jitter, scaling and channel noise; then, with probability "
            f"{self.prob_strong:g}, random time warping, time shifts, dropout, band-pass "
            "variation, segment cropping, mixup (Zhang et al., ICLR 2018), CutMix (Yun et al., "
            "ICCV 2019), motion artifacts and channel shifts; and finally clamping to "
            f"±{CLAMP:g}."
        )


def contrastive_views(
    signal: ArrayLike,
    fs: float,
    prob_strong: float = 0.8,
    views: int = 2,
    *,
    seed: Seed = None,
    partner: ArrayLike | None = None,
) -> Signal:
    """Views for contrastive learning, by the recipe of SSRL-ECG. See `ContrastiveViews`.

    Args:
        signal: `[time]` or `[channels, time]`. NaN is a gap, and stays one.
        fs: The sampling rate, in Hz.
        prob_strong: The probability that a view gets the strong transforms too.
        views: How many to make.
        seed: A number or a NumPy generator. Without one, every call differs.
        partner: A signal of the same shape for `mixup` and `cutmix`, which are skipped without it.

    Returns:
        float32 views along a new first axis.

    Example:
        >>> first, second = contrastive_views(ecg, 500, seed=0)
    """
    stage = checked(ContrastiveViews, prob_strong=prob_strong, views=views)
    return stage.apply_to_array(signal, fs, seed, partner)
