"""Measure how usable a signal is, and set the worst aside."""

from itertools import repeat
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import Batch, BatchStage, Context, Floats, Parameters, Recording
from stages.common.arguments import as_rate, as_rows, as_signal, checked
from stages.common.voltages import voltage_unit
from stages.quality.power import background, spectral_shares
from stages.quality.samples import flat_and_clipped

_BANDS_HZ = {"ecg": (5.0, 40.0), "pcg": (25.0, 400.0)}
"""Where the QRS complexes, or the heart sounds, have their power."""
_SOUND_FROM_HZ = 1000


def _share(description: str) -> float | None:
    return Field(None, ge=0, le=1, description=f"{description}, from 0 to 1.")


class Limits(Parameters):
    """The most that an item may have of each measure."""

    missing: float | None = _share("The share of samples that are NaN")
    flat: float | None = _share("The share of samples in stretches that do not move")
    clipped: float | None = _share("The share of samples that are cut off at a limit")
    drift: float | None = _share("The share of the power that is below 0.7 Hz")
    mains: float | None = _share("The share of the power, without drift, that is 50 or 60 Hz hum")
    noise: float | None = _share(
        "The share of the power, without drift, that is above 40 Hz (heart sounds: 400) and no hum"
    )
    background: float | None = _share(
        "The share of the power in the heart's own band that goes on between beats"
    )


class Quality(BatchStage):
    """Measure what is wrong with each item, and set aside those above a limit.

    The measures are `missing`, `flat`, `clipped`, `drift`, `mains`, `noise` and `background`:
    shares from 0 (good) to 1, which become columns of the index. Put this stage before filters
    and resampling, which round off clipping and hide what the recording was like.
    """

    use: Literal["quality"]
    max: Limits | None = Field(
        None,
        description="Items above any of these limits are set aside and counted: `{flat: 0.1}`.",
    )
    combine: Literal["mean", "worst"] = Field(
        "mean", description="An item's measure is the mean of its channels, or the worst of them."
    )
    kind: Literal["auto", "ecg", "pcg"] = Field(
        "auto",
        description="Sets the bands for `noise` and `background`. `auto` takes a signal of 1,000 "
        "Hz or more that is not in volts for heart sounds; the column `judged_as` tells.",
    )

    # Drift is left out: it does no harm, and is often half of the power.
    worse_when_higher: ClassVar[tuple[str, ...]] = tuple(
        name for name in Limits.model_fields if name != "drift"
    )

    def apply(self, recording: Recording, context: Context) -> list[Recording]:
        return list(self.apply_batch(Batch.of([recording]), context))

    def apply_batch(self, batch: Batch, context: Context) -> Batch:
        in_volts = self.kind == "auto" and any(map(voltage_unit, batch.units))
        rates = batch.fs.tolist()
        kinds = ["ecg" if in_volts else _kind(self.kind, fs) for fs in rates]
        rows = list(map(quality, batch.signals(), rates, repeat(self.combine), kinds))
        columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        kept = np.ones(len(batch), bool)
        for name, limit in self.max or ():
            if limit is not None:
                above = kept & (columns[name] > limit)
                context.set_aside(f"has `{name}` above {limit:g}", int(above.sum()))
                kept &= ~above
        return batch.with_columns({**columns, "judged_as": kinds}).take(kept)

    def methods(self) -> str:
        limits = [f"`{name}` above {top:g}" for name, top in self.max or () if top is not None]
        over = "in the worst channel" if self.combine == "worst" else "averaged over channels"
        return (
            "Signal quality was measured as the shares of missing, flat and clipped samples and of "
            f"the power in drift, mains hum, high-frequency noise and background, {over}."
        ) + f" Signals with {' or '.join(limits)} were rejected." * bool(limits)


def quality(
    signal: ArrayLike, fs: float, combine: str = "mean", kind: str = "auto"
) -> dict[str, float]:
    """The measures of `[time]` or `[channels, time]`, by name: shares from 0 (good) to 1.

    Without a unit to go by, `kind="auto"` takes 1,000 Hz and more for heart sounds.
    """
    given, fs = checked(Quality, combine=combine, kind=kind), as_rate(fs)
    band = _BANDS_HZ[_kind(given.kind, fs)]
    shares = np.array([_measured(row, fs, band) for row in as_rows(as_signal(signal))])
    combined = shares.max(axis=0) if given.combine == "worst" else shares.mean(axis=0)
    # Shares of samples stay exact, so that a limit of 0 catches a single one.
    combined[3:] = combined[3:].round(6)
    return dict(zip(Limits.model_fields, combined.round(12).tolist(), strict=True))


def _kind(kind: str, fs: float) -> str:
    return kind if kind != "auto" else "pcg" if fs >= _SOUND_FROM_HZ else "ecg"


def _measured(row: Floats, fs: float, band_hz: tuple[float, float]) -> list[float]:
    """One channel's measures, in the order of `Limits`."""
    missing = int(np.count_nonzero(np.isnan(row)))
    counts = missing, *flat_and_clipped(row, len(row) - missing, fs)
    return [
        *(count / len(row) for count in counts),
        *spectral_shares(row, fs, band_hz[1]),
        background(row, fs, band_hz),
    ]
