"""Measure how usable a signal is, and set the worst aside."""

from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import (
    Batch,
    BatchStage,
    Context,
    Floats,
    Flow,
    Parameters,
    Recording,
    voltage_unit,
)
from stages.common.arguments import as_rate, as_rows, as_signal, checked
from stages.quality.legibility import LOWEST_FS, SHORTEST_S, WEIGHTS, illegible
from stages.quality.power import background, spectral_shares
from stages.quality.samples import flat_and_clipped
from stages.segmentation.qrs.model import FILTERS_FILE, NETWORK_FILE
from stages.segmentation.qrs.species import HEARTS, Species, without_mains
from stages.segmentation.signals_only import require_signal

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
    unusable: float | None = _share(
        "All faults in one score; for an ECG, about the chance that a reader would reject it"
    )


class Quality(BatchStage):
    """Signal quality: an index (SQI) for each fault of an item, and limits that set it aside.

    The measures are `missing`, `flat`, `clipped`, `drift`, `mains`, `noise` and `background`:
    shares from 0 (good) to 1, which become columns of the index. `unusable` sums them up, and for
    an ECG goes by how well the beats stand out: start with `max: {unusable: 0.5}`. Put this stage
    before filters and resampling, which round off clipping and hide what the recording was like.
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
    species: Species = Field("human", description="Whose ECG it is, for `unusable`.")
    per_channel: bool = Field(
        False, description="Also give each channel's own score, in a column such as `unusable_II`."
    )

    data_files: ClassVar[tuple[str, ...]] = (
        WEIGHTS.name,
        f"../segmentation/qrs/{FILTERS_FILE}",
        f"../segmentation/qrs/{NETWORK_FILE}",
    )

    # Drift is left out: it does no harm, and is often half of the power.
    worse_when_higher: ClassVar[tuple[str, ...]] = tuple(
        name for name in Limits.model_fields if name != "drift"
    )

    def check_flow(self, flow: Flow) -> Flow:
        return require_signal(flow, self.use)

    def apply(self, recording: Recording, context: Context) -> list[Recording]:
        return list(self.apply_batch(Batch.of([recording]), context))

    def apply_batch(self, batch: Batch, context: Context) -> Batch:
        in_volts = self.kind == "auto" and any(map(voltage_unit, batch.units))
        rates = batch.fs.tolist()
        kinds = ["ecg" if in_volts else _kind(self.kind, fs) for fs in rates]
        shares = np.array(list(map(self.by_channel, batch.signals(), rates, kinds)))
        columns = dict(zip(Limits.model_fields, self.combined(shares).T, strict=True))
        for row, channel in enumerate(batch.channels if self.per_channel else ()):
            columns.setdefault(f"unusable_{channel}", shares[:, row, -1].round(6))
        kept = np.ones(len(batch), bool)
        for name, limit in self.max or ():
            if limit is not None:
                above = kept & (columns[name] > limit)
                context.set_aside(f"has `{name}` above {limit:g}", int(above.sum()))
                kept &= ~above
        return batch.with_columns({**columns, "judged_as": kinds}).take(kept)

    def by_channel(self, signal: Floats, fs: float, kind: str) -> Floats:
        """`[channels, measures]`, in the order of `Limits`."""
        return np.array([_measured(row, fs, kind, self.species) for row in signal])

    def combined(self, shares: Floats) -> Floats:
        """`[..., channels, measures]` to `[..., measures]`."""
        combined = shares.max(axis=-2) if self.combine == "worst" else shares.mean(axis=-2)
        # Shares of samples stay exact, so that a limit of 0 catches a single one.
        combined[..., 3:] = combined[..., 3:].round(6)
        return np.asarray(combined.round(12))

    def methods(self) -> str:
        limits = [f"`{name}` above {top:g}" for name, top in self.max or () if top is not None]
        over = "in the worst channel" if self.combine == "worst" else "averaged over channels"
        return (
            "Signal quality was measured as the shares of missing, flat and clipped samples and of "
            f"the power in drift, mains hum, high-frequency noise and background, and as one "
            f"score (`unusable`), {over}."
        ) + f" Signals with {' or '.join(limits)} were rejected." * bool(limits)


def quality(
    signal: ArrayLike,
    fs: float,
    combine: str = "mean",
    kind: str = "auto",
    species: Species = "human",
) -> dict[str, float]:
    """The measures of a signal's quality. See `Quality`.

    Args:
        signal: `[time]` or `[channels, time]`, as recorded. Give one lead for its own score.
        fs: The sampling rate, in Hz.
        combine: `"mean"` of the channels, or the `"worst"` of them.
        kind: `"ecg"` or `"pcg"`. Without a unit to go by, `"auto"` takes 1,000 Hz and more for
            heart sounds.
        species: Whose ECG it is, as for `detect_qrs`.

    Returns:
        Each measure by name, from 0 (good) to 1.

    Example:
        >>> quality(np.zeros(5000), 500)["unusable"]
        1.0

    `unusable` is a logistic regression, fitted to the verdicts of the PhysioNet/CinC Challenges
    2011 and 2017.
    """
    stage, fs = checked(Quality, combine=combine, kind=kind, species=species), as_rate(fs)
    shares = stage.by_channel(as_rows(as_signal(signal)), fs, _kind(stage.kind, fs))
    return dict(zip(Limits.model_fields, stage.combined(shares).tolist(), strict=True))


def _kind(kind: str, fs: float) -> str:
    return kind if kind != "auto" else "pcg" if fs >= _SOUND_FROM_HZ else "ecg"


def _measured(row: Floats, fs: float, kind: str, species: Species) -> list[float]:
    """One channel's measures, in the order of `Limits`."""
    absent = int(np.count_nonzero(np.isnan(row)))
    counts = absent, *flat_and_clipped(row, len(row) - absent, fs)
    missing, flat, clipped = (count / len(row) for count in counts)
    drift, mains, noise = spectral_shares(row, fs, _BANDS_HZ[kind][1])
    between = background(row, fs, _BANDS_HZ[kind])
    slowed = fs / HEARTS[species].pace
    if kind == "ecg" and slowed >= LOWEST_FS and len(row) >= SHORTEST_S * slowed:
        spoiled = illegible(without_mains(row, fs, species), slowed)
    else:  # There are no beats to go by.
        spoiled = between
    unusable = min(max(spoiled, missing + flat, clipped), 1)
    return [missing, flat, clipped, drift, mains, noise, between, unusable]
