"""Randomly changed views of a signal, for training.

Each transform is a function `name(signal, fs, *, seed=None, **amounts)` that gives a float32 copy
of `[time]` or `[channels, time]`. Unlike in a list of `transforms`, its `p` is 1 by default.
"""

from stages.augmentation.augment import Augment, augment
from stages.augmentation.contrastive_views import ContrastiveViews, contrastive_views
from stages.augmentation.training import ECGAugmentations
from stages.augmentation.transforms.bandpass_variation import bandpass_variation
from stages.augmentation.transforms.baseline_wander import baseline_wander
from stages.augmentation.transforms.channel_dropout import channel_dropout
from stages.augmentation.transforms.channel_noise import channel_noise
from stages.augmentation.transforms.channel_shift import channel_shift
from stages.augmentation.transforms.cutmix import cutmix
from stages.augmentation.transforms.dropout import dropout
from stages.augmentation.transforms.flip import flip
from stages.augmentation.transforms.jitter import jitter
from stages.augmentation.transforms.mixup import mixup
from stages.augmentation.transforms.motion_artifacts import motion_artifacts
from stages.augmentation.transforms.powerline import powerline
from stages.augmentation.transforms.recorded_noise import recorded_noise
from stages.augmentation.transforms.scaling import scaling
from stages.augmentation.transforms.segment_crop import segment_crop
from stages.augmentation.transforms.stretch import stretch
from stages.augmentation.transforms.time_shift import time_shift
from stages.augmentation.transforms.time_warp import time_warp

__all__ = [
    "Augment",
    "ContrastiveViews",
    "ECGAugmentations",
    "augment",
    "bandpass_variation",
    "baseline_wander",
    "channel_dropout",
    "channel_noise",
    "channel_shift",
    "contrastive_views",
    "cutmix",
    "dropout",
    "flip",
    "jitter",
    "mixup",
    "motion_artifacts",
    "powerline",
    "recorded_noise",
    "scaling",
    "segment_crop",
    "stretch",
    "time_shift",
    "time_warp",
]
