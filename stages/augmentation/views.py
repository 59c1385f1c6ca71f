"""What `augment` and `contrastive_views` share: from drawn steps to views, partners included."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import (
    Batch,
    BatchStage,
    Context,
    OnlySplit,
    Recording,
    Signal,
    unit_spelling,
    warn,
)
from stages.augmentation.arrays import Noises, as_item, context_for
from stages.augmentation.draft import Draft
from stages.augmentation.following import trail_of, with_trails
from stages.augmentation.gain_and_noise import DRAWS, Program
from stages.augmentation.transform import Rng, Seed, Step
from stages.common.items import Integers, check_size
from stages.standardization.leads import lead_key

_PARTNER_COLUMNS = ("partner", "partner_window", "partner_type", "partner_share")


class ViewStage(BatchStage):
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

    def program(self) -> Program | None:
        """Its transforms, if they only scale and add white noise."""
        return None

    def for_inference(self) -> None:
        return None

    def fault(self, item: Recording) -> str | None:
        """Why this stage cannot take the item, if it cannot."""
        return None

    def apply_batch(self, batch: Batch, context: Context) -> Iterator[Batch]:
        for item in batch if type(self).fault is not ViewStage.fault else ():
            if fault := self.fault(item):
                raise ValueError(fault)
        if self.views > 2:
            check_size(self.views * batch.samples.size, "Lower `views`, or augment while training.")
        items, numbers = np.divmod(np.arange(len(batch) * self.views), self.views)
        for part in Batch.bounded(batch.lengths[items] * len(batch.channels)):
            yield self._views(batch, items[part], numbers[part], context)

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
        out[:] = item.signal
        return self._finished(out, lambda: item, context, rng)

    def _finished(
        self, signal: Signal, item: Callable[[], Recording], context: Context, rng: Rng
    ) -> Draft:
        draft = Draft(signal, item, context, lambda own: self._partner(own, context, rng))
        for transform, amounts in self.steps(rng, draft.channels):
            transform.apply(draft, amounts)
        draft.finish(self.limits)
        return draft

    def _views(self, batch: Batch, items: Integers, numbers: Integers, context: Context) -> Batch:
        views, originals = batch.take(items), batch.signals()
        if views is batch:
            views = batch.replace(samples=batch.samples.copy())
        if (program := self.program()) is not None:
            self._carry_out(program, views, context.rngs(views, numbers))
            return views
        logs, mixes, mixing = [], [], self.needs_partner
        each = zip(items.tolist(), views.signals(), context.rngs(views, numbers), strict=True)
        for item, signal, rng in each:
            draft = self._finished(signal, partial(batch.item, item, originals[item]), context, rng)
            logs.append(draft.log)
            if mixing:
                mixes.append(_mix_of(draft))
        if any(logs):
            trails = [trail_of(views, position) for position in range(len(views))]
            for trail, log in zip(trails, logs, strict=True):
                for follow in log:
                    follow(trail)
            views = with_trails(views, trails)
        if not mixing:
            return views
        *columns, origins = zip(*mixes, strict=True)
        return views.with_columns(dict(zip(_PARTNER_COLUMNS, columns, strict=True))).with_origins(
            origins
        )

    def _carry_out(self, program: Program, views: Batch, rngs: Iterator[Rng]) -> None:
        from stages.augmentation.noise_kernel import scale_and_jitter

        apart = DRAWS * len(program)
        draws = np.concatenate([rng.random(apart) for rng in rngs])
        channels, lengths = len(views.channels), views.lengths.copy()
        scale_and_jitter(views.samples, channels, lengths, program, draws, apart)
        if self.limits:
            views.samples.clip(*self.limits, out=views.samples)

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
    if partner.channels != item.channels and _leads(partner) != _leads(item):
        return (
            "other channels, or another order of them. Add `select_channels` first, or give "
            "them the same names in `input.channels`."
        )
    if partner.bands != item.bands:
        return "other bands. Add `resample` above the spectrogram."
    # Standardized windows of one recording differ in rate by design.
    if partner.id != item.id and not math.isclose(partner.fs, item.fs, rel_tol=0.01):
        return "another sampling rate. Add `resample` first."
    if partner.length != item.length:
        return "another length. Add `crop` or `standardize_windows` first."
    units = zip(map(unit_spelling, item.units), map(unit_spelling, partner.units), strict=True)
    if partner.units != item.units and any(a and b and a != b for a, b in units):
        return "other units. Add `convert_units` or `normalize` first."
    return None


def _leads(item: Recording) -> list[str]:
    return list(map(lead_key, item.channels))


def _mix_of(draft: Draft) -> tuple[Any, ...]:
    """The `_PARTNER_COLUMNS` of a view, and whose labels it has now if those have changed."""
    share = draft.partner_share
    if share is None or draft.partner is None:
        return "", "", "", 0.0, None
    own, partner = draft.item, draft.partner
    whose = "" if partner.id == own.id else partner.id
    origin = (
        *((record, row, part * (1 - share)) for record, row, part in own.origin),
        *((record or whose, row, part * share) for record, row, part in partner.origin),
    )
    return partner.id, partner.window, partner.type, share, origin or None
