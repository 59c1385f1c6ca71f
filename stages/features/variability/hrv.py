"""Heart-rate variability, by the definitions of the Task Force (1996)."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator

from pipeline_engine import Events, Recording, warn
from stages.common.arguments import checked
from stages.common.criteria import BEAT_TYPES, among, listed
from stages.features.beats import (
    Beats,
    Doubles,
    Flags,
    MeasuringStage,
    beats_of,
    given_beats,
    spanning,
)
from stages.features.variability.complexity import fluctuation_slopes, sample_entropy
from stages.features.variability.spectrum import band_powers

_BIN_MS = 1000 / 128
_FEWEST = 3
_FEWEST_FOR_A_HISTOGRAM = 20
_EARLY, _MANY_EARLY = 0.8, 0.01


class Hrv(MeasuringStage):
    """Heart-rate variability of each item, as columns in ms, ms² and percent.

    It takes the intervals between two consecutive normal beats, and the differences between two
    such intervals in a row. A detector calls every beat `N`, so put `classify_beats` first. The
    columns are `intervals`, `mean_hr`, `mean_nn`, `min_nn`, `max_nn`, `sdnn`, `rmssd`, `sdsd`,
    `pnn50`, `pnn20`, `triangular_index`, `vlf`, `lf`, `hf`, `lf_hf`, `sd1`, `sd2`,
    `sample_entropy`, `dfa_alpha1` and `dfa_alpha2`. What cannot be measured is empty.
    """

    use: Literal["hrv"]
    normal: str | list[str] = Field(["N"], description="The types of the beats that count.")

    @field_validator("normal")
    @classmethod
    def _are_beats(cls, normal: str | list[str]) -> str | list[str]:
        if not normal or not set(listed(normal)) <= set(BEAT_TYPES):
            raise ValueError(f"name some of the beat types {' '.join(BEAT_TYPES)}")
        return normal

    def measure(self, recording: Recording) -> dict[str, float]:
        return _measures(beats_of(recording, self.events), listed(self.normal))

    def methods(self) -> str:
        return (
            "Heart-rate variability was computed as defined by the Task Force (1996), from the "
            f"intervals between consecutive beats of type {', '.join(listed(self.normal))}. Band "
            "powers came from Welch's method on a cubic spline at 4 Hz."
        )


def hrv(
    events: Events | ArrayLike, fs: float, normal: str | Sequence[str] = ("N",)
) -> dict[str, float]:
    """Heart-rate variability, by the definitions of the Task Force (1996).

    Args:
        events: A table, as from `classify_beats`, or the sample numbers of normal beats.
        fs: Their rate, in Hz.
        normal: The types of the beats that count.

    Returns:
        The measures that `Hrv` lists, in ms, ms² and percent. NaN cannot be measured.

    Example:
        >>> hrv([0, 800, 1620, 2420], 1000)["rmssd"]
        20.0
    """
    stage = checked(Hrv, normal=normal if isinstance(normal, str) else list(normal))
    return _measures(given_beats(events, fs), listed(stage.normal))


def _measures(beats: Beats, types: list[str]) -> dict[str, float]:
    samples, normal, ms = beats.samples, among(beats.types, types), 1000 / beats.fs
    flutter = beats.table.sample[among(beats.table.type, "[!]")]
    unbroken = beats.unbroken & ~spanning(np.roll(samples, 1), samples, flutter, flutter)
    rows = np.flatnonzero(beats.measured & unbroken & normal & np.roll(normal, 1))
    # Whole samples, so that a difference of just 50 ms does not hang on rounding.
    steps = samples[rows] - samples[rows - 1]
    follows = np.diff(rows) == 1
    nn, changes = steps * ms, np.diff(steps)[follows] * 1000 / beats.fs
    if len(nn) < _FEWEST:
        warn(f"there are too few beats of type {', '.join(types)} in a row, so cells are empty.")
    elif "V" not in types:
        _warn_of_premature(nn, follows)

    sdnn, sdsd = _deviation(nn), _deviation(changes)
    joined = np.diff(np.cumsum(~unbroken)[rows], prepend=0) == 0
    return {
        "intervals": len(nn),
        "mean_hr": 60_000 / _mean(nn),
        "mean_nn": _mean(nn),
        "min_nn": float(nn.min()) if len(nn) else np.nan,
        "max_nn": float(nn.max()) if len(nn) else np.nan,
        "sdnn": sdnn,
        "rmssd": _mean(changes**2) ** 0.5,
        "sdsd": sdsd,
        **{
            f"pnn{limit}": 100 * int((abs(changes) > limit).sum()) / len(nn)
            if len(changes)
            else np.nan
            for limit in (50, 20)
        },
        "triangular_index": _triangular_index(nn),
        **band_powers(samples[rows] / beats.fs, nn, joined),
        "sd1": sdsd / 2**0.5,
        "sd2": _deviation((nn[1:] + nn[:-1])[follows]) / 2**0.5,
        "sample_entropy": sample_entropy(steps, follows, 0.2 * sdnn / ms),
        **fluctuation_slopes(nn),
    }


def _warn_of_premature(nn: Doubles, follows: Flags) -> None:
    early = (nn[1:-1] < _EARLY * np.minimum(nn[:-2], nn[2:])) & follows[1:] & follows[:-1]
    if early.sum() > max(1, _MANY_EARLY * len(nn)):
        warn(
            "many of the normal beats are premature, which inflates the variability. Put "
            "`classify_beats` before this stage. If it is there, the rhythm may be fibrillation."
        )


def _triangular_index(nn: Doubles) -> float:
    if len(nn) < _FEWEST_FOR_A_HISTOGRAM:
        return np.nan
    bins = np.floor(nn / _BIN_MS + 1e-9)
    return len(nn) / int(np.unique(bins, return_counts=True)[1].max())


def _mean(values: Doubles) -> float:
    return float(values.mean()) if len(values) else np.nan


def _deviation(values: Doubles) -> float:
    return float((values - values[0]).std(ddof=1)) if len(values) > 1 else np.nan
