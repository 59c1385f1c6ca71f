"""What `augment` and `contrastive_views` share: from drawn steps to views, partners included."""

import math
from abc import abstractmethod
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import (
    Context,
    Measures,
    OnlySplit,
    Recording,
    Signal,
    Stage,
    unit_spelling,
    warn,
)
from stages.augmentation.arrays import Noises, as_item, context_for
from stages.augmentation.draft import Draft
from stages.augmentation.transform import Rng, Seed, Step
from stages.common.items import check_size

UNMIXED: Measures = {"partner": "", "partner_window": "", "partner_type": "", "partner_share": 0.0}


class ViewStage(Stage):
    """Makes randomly changed views of each item."""

    gives: ClassVar[Literal["items", "windows", "views"]] = "views"
    random: ClassVar[bool] = True

    views: int = Field(1, ge=1, le=1000, description="How many views to make of each item.")
    split: OnlySplit = Field(
        None, description="Augment only this split. Other items pass once, as they are."
    )

    @property
    @abstractmethod
    def limits(self) -> tuple[float, float] | None:
        """What every view is clamped to at the end."""

    @abstractmethod
    def steps(self, rng: Rng, channels: int) -> list[Step]:
        """All gates and amounts of one view."""

    def fault(self, item: Recording) -> str | None:
        """Why this stage cannot take the item, if it cannot."""
        return None

    def apply(self, recording: Recording, context: Context) -> list[Recording]:
        if fault := self.fault(recording):
            raise ValueError(fault)
        if self.views > 2:
            mend = "Lower `views`, or augment while training."
            check_size(self.views * recording.signal.size, mend, context)
        return [self._view(recording, context, number) for number in range(self.views)]

    def apply_to_array(
        self,
        signal: ArrayLike,
        fs: float,
        seed: Seed,
        partner: ArrayLike | None,
        noise: Noises | None = None,
    ) -> Signal:
        """The views of a plain signal, along a new first axis."""
        item, rng = as_item(signal, fs), np.random.default_rng(seed)
        if fault := self.fault(item):
            raise ValueError(fault)
        context = context_for(item, partner, noise)
        views = np.empty((self.views, *item.signal.shape), np.float32)
        for view in views:
            self.draft(item, view, context, rng)
        return views.reshape(self.views, *np.shape(signal))

    def draft(self, item: Recording, out: Signal, context: Context, rng: Rng) -> Draft:
        """One finished view, with its samples in `out`."""
        draft = Draft(item, out, context, lambda: self._partner(item, context, rng))
        for transform, amounts in self.steps(rng, draft.channels):
            transform.apply(draft, amounts)
        draft.finish(self.limits)
        return draft

    def _view(self, item: Recording, context: Context, number: int) -> Recording:
        draft = self.draft(item, np.empty_like(item.signal), context, context.rng(item, number))
        measures = _with_partner(draft) if self.needs_partner else item.measures
        return item.replace(signal=draft.signal, events=draft.events, measures=measures)

    def _partner(self, item: Recording, context: Context, rng: Rng) -> Recording | None:
        partner = context.partner(item, rng)
        if partner is None or self.fault(partner):
            return None
        if misfit := _misfit(item, partner):
            warn(f"mixing was skipped, because the partner has {misfit}")
            return None
        return partner


def _misfit(item: Recording, partner: Recording) -> str | None:
    """How the two differ, with the mend, if they cannot be mixed."""
    if len(partner.channels) != len(item.channels) or (
        partner.channels != item.channels and sorted(partner.channels) == sorted(item.channels)
    ):
        return "other channels, or another order of them. Add `select_channels` first."
    # Standardized windows of one recording differ in rate by design.
    if partner.id != item.id and not math.isclose(partner.fs, item.fs, rel_tol=0.01):
        return "another sampling rate. Add `resample` first."
    if partner.length != item.length:
        return "another length. Add `crop` or `standardize_windows` first."
    units = zip(map(unit_spelling, item.units), map(unit_spelling, partner.units), strict=True)
    if partner.units != item.units and any(a and b and a != b for a, b in units):
        return "other units. Add `convert_units` or `normalize` first."
    return None


def _with_partner(draft: Draft) -> Measures:
    """The item's index columns, and those that say what was mixed in."""
    earlier, share = draft.item.measures, draft.partner_share
    if share is None or draft.partner is None:
        return {**earlier, **{name: earlier.get(name, blank) for name, blank in UNMIXED.items()}}
    if earlier.get("partner_share") or draft.partner.measures.get("partner_share"):
        warn("two stages mixed, but the index names only the last partner. Mix in one stage.")
    return {
        **earlier,
        "partner": draft.partner.id,
        "partner_window": draft.partner.window,
        "partner_type": draft.partner.type,
        "partner_share": share,
    }
