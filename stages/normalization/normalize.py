"""Bring signals to one scale."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, field_validator, model_validator

from pipeline_engine import (
    Batch,
    BatchStage,
    Context,
    FitSplit,
    Floats,
    Recording,
    Summary,
    batches_of,
    unit_spelling,
    warn,
)
from stages.common.arguments import as_rows, as_signal, checked
from stages.common.items import with_gaps
from stages.normalization.fitted import learn_statistics, require_alike, summarize_channels
from stages.normalization.spread import centre_and_spread, peak

Method = Annotated[
    Literal["z-score", "min-max", "naive", "robust", "peak"],
    BeforeValidator(lambda name: name.lower() if isinstance(name, str) else name),
]


class Normalize(BatchStage):
    """Normalization by z-score, min-max and others, so that any gain and unit become alike.

    Each recording or window is scaled by its own statistics, which erases differences in
    amplitude between them; `fit` uses those of a whole split, and keeps the differences. Without
    `per_channel`, channels keep their sizes relative to each other. Afterwards the unit is `1`.
    """

    use: Literal["normalize"]
    method: Method = Field(
        "z-score",
        description="`z-score`: to this `mean` and `std`. `robust`: the same by the median and "
        "the interquartile range. `min-max`: to 0..1. `peak`: less the mean, over the largest "
        "magnitude that is left. `naive`: `(signal - mean) / std`.",
    )
    mean: float | tuple[float, ...] = Field(
        0.0,
        description="The result's mean; for `naive`, what is subtracted, in the signal's unit. "
        "A number, or one for each channel.",
    )
    std: float | tuple[float, ...] = Field(
        1.0,
        description="The result's standard deviation; for `naive`, the divisor, in the signal's "
        "unit. A number above 0, or one for each channel.",
    )
    per_channel: bool = Field(False, description="Take statistics for each channel by itself.")
    fit: FitSplit = Field(
        None, description="Take the statistics from all recordings of this split, or of `all`."
    )
    skip_padding: bool = Field(
        False, description="Leave padding out of the statistics. It is scaled like the rest."
    )

    only_changes_samples: ClassVar[bool] = True

    @field_validator("std")
    @classmethod
    def _is_positive(cls, std: float | tuple[float, ...]) -> float | tuple[float, ...]:
        if any(value <= 0 for value in (std if isinstance(std, tuple) else (std,))):
            raise ValueError("`std` must be above 0")
        return std

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        counts = {len(values) for values in (self.mean, self.std) if isinstance(values, tuple)}
        if counts and not self.per_channel:
            raise ValueError("a `mean` or `std` for each channel needs `per_channel: true`.")
        if len(counts) > 1 or 0 in counts:
            raise ValueError("as lists, `mean` and `std` need one value for each channel.")
        if self.fit is not None and self.method in ("robust", "naive"):
            cause = "uses no statistics" if self.method == "naive" else "cannot pool its medians"
            raise ValueError(f"`{self.method}` {cause}. Remove `fit`, or use `z-score`.")
        return self

    def apply_batch(self, batch: Batch, context: Context) -> Batch:
        units = {unit_spelling(unit): unit for unit in dict.fromkeys(batch.units) if unit}.values()
        if not self.per_channel and len(units) > 1:
            warn(
                f"channels in {' and '.join(sorted(units))} are scaled as one. Set "
                "`per_channel: true`, or add `convert_units` before this stage.",
                len(batch),
            )
        learned = None if self.fit is None else self._learned(batch, context.learned)

        counted = batch if learned else self._counted(batch)
        parts = counted.groups(by_rate=False)

        def scaled(signal: Floats) -> Floats:
            if counted is batch:
                return _rescaled(signal, *(learned or _statistics(signal, self)), self)
            centre, spread = _statistics(as_signal(next(parts)[1], 3), self)
            return _rescaled(signal, np.nan_to_num(centre), spread, self)  # It may be all padding.

        groups = ((at, scaled(as_signal(signal, 3))) for at, signal in batch.groups(by_rate=False))
        return batch.with_signals(groups, units=("1",) * len(batch.units))

    def summarize(self, items: Sequence[Recording], context: Context) -> Summary:
        return summarize_channels(map(self._counted, batches_of(items)))

    def learn(self, summaries: Sequence[Summary]) -> Any:
        return learn_statistics(summaries, self.per_channel)

    def methods(self) -> str:
        mean, std = (f"{v:g}" if isinstance(v, float) else list(v) for v in (self.mean, self.std))
        how = {
            "z-score": f"to a mean of {mean} and a standard deviation of {std}",
            "robust": f"to a median of {mean} and an interquartile range of {std}",
            "min-max": "to the range from 0 to 1",
            "peak": "to a mean of 0 and a largest magnitude of 1",
            "naive": f"by subtracting {mean} and dividing by {std}",
        }[self.method]
        if self.method == "naive":
            return f"Signals were normalized {how}."
        whose = "Signals were" if self.fit else "Each signal was"
        channels = "channel by channel" if self.per_channel else "over all channels together"
        return f"{whose} normalized {how}, {channels}{', ignoring padding' * self.skip_padding}."

    def _counted(self, batch: Batch) -> Batch:
        """The batch with NaN for all that has no say in the statistics."""
        if not self.skip_padding:
            return batch
        return with_gaps(batch, batch.made_up.where(batch.made_up.events.type == "padding"))

    def _learned(self, batch: Batch, learned: Any) -> tuple[ArrayLike, ArrayLike]:
        if learned is None:
            raise ValueError("`fit` needs the statistics of a split, so it needs a pipeline.")
        require_alike(batch, learned)
        if not all(learned["std"]):
            flat = f"a channel is flat throughout split `{self.fit}`, so it becomes a constant."
            warn(flat, len(batch))
        if self.method == "min-max":
            return learned["min"], np.subtract(learned["max"], learned["min"])
        if self.method == "peak":
            return learned["mean"], peak(learned["mean"], learned["min"], learned["max"])
        return learned["mean"], learned["std"]


def normalize(
    signal: ArrayLike,
    method: str = "z-score",
    mean: ArrayLike = 0.0,
    std: ArrayLike = 1.0,
    per_channel: bool = False,
) -> Floats:
    """Scale a signal by its own statistics. They leave NaN out, and a flat line gives a constant.

    Args:
        signal: `[time]`, `[channels, time]`, or `[batch, channels, time]`, item by item.
        method: `z-score`, `robust`, `min-max`, `peak` or `naive`. See `Normalize`.
        mean, std: Those of the result; for `naive`, what is subtracted and divided by.
        per_channel: Take statistics for each channel by itself.

    Returns:
        An array of the same shape; float32 stays float32.

    Example:
        >>> scaled = normalize(ecg, "min-max", per_channel=True)
    """
    given = checked(Normalize, method=method, mean=mean, std=std, per_channel=per_channel)
    array = as_signal(signal, dimensions=3)
    channels = np.atleast_2d(array)
    return _rescaled(channels, *_statistics(channels, given), given).reshape(array.shape)


def _statistics(signal: Floats, given: Normalize) -> tuple[ArrayLike, ArrayLike]:
    if given.method == "naive":
        return given.mean, given.std
    return centre_and_spread(signal, given.method, given.per_channel)


def _rescaled(signal: Floats, centre: ArrayLike, spread: ArrayLike, given: Normalize) -> Floats:
    from stages.normalization.moments_kernel import rescale

    for name, values in (("mean", given.mean), ("std", given.std)):
        if isinstance(values, tuple) and len(values) != signal.shape[-2]:
            raise ValueError(
                f"`{name}` has {len(values)} values, but the signal has {signal.shape[-2]} "
                "channels. Give one number, or one for each channel."
            )
    recipe = np.empty((4, *signal.shape[:-1]))
    recipe[0], recipe[1] = centre, spread
    has_target = given.method in ("z-score", "robust")
    recipe[2], recipe[3] = (given.std, given.mean) if has_target else (1.0, 0.0)
    result = np.empty_like(signal)
    rescale(as_rows(signal), recipe.reshape(4, -1), result.reshape(-1, signal.shape[-1]))
    return result
