"""Randomly changed views of a signal, for training."""

from stages.augmentation.contrastive_views import ContrastiveViews, contrastive_views

__all__ = ["ContrastiveViews", "contrastive_views"]
