"""Evenly sampled series of what each beat measures."""

import math
from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from pipeline_engine import Channel, Context, Events, Recording, Signal, warn
from stages.common.arguments import checked
from stages.common.criteria import listed
from stages.common.items import check_size
from stages.features.beats import Beats, BeatStage, Doubles, beats_of, given_recording, stretches

Series = Literal["rr", "amplitude"]

_TOO_FEW = "there are too few beats for a series"
_MOST_SKIPPED = 2
"""A series goes on across the intervals of one doubtful beat."""


class BeatSeries(BeatStage):
    """Tachogram: replace the signal by evenly sampled series of RR intervals and amplitudes.

    An interval, in seconds, stands at its later beat. Beats of every type count, but for doubtful
    ones. Across a gap, an unreadable stretch or several doubtful beats the series are missing.
    An item with too few beats is set aside.
    """

    use: Literal["beat_series"]
    series: Series | list[Series] = Field(
        ["rr", "amplitude"], description="A channel for each of these."
    )
    fs: float = Field(4, gt=0, le=10_000, description="The rate of the series, in Hz.")
    channel: Channel = Field(0, description="The lead whose sample at a beat is the amplitude.")
    interpolation: Literal["spline", "linear"] = Field(
        "spline", description="The cubic spline through the points, or straight lines."
    )
    smooth: int = Field(
        1,
        ge=1,
        description="First a centred mean of so many beats, an odd number. Near the ends it "
        "shrinks on both sides.",
    )
    edges: Literal["edge", "zeros"] = Field(
        "edge", description="Outside a series' first and last point: that value, or 0."
    )

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.smooth % 2 == 0:
            raise ValueError("a centred mean takes an odd number of beats. Change `smooth` by 1.")
        if not 0 < len(listed(self.series)) == len(set(listed(self.series))):
            raise ValueError("`series` must name `rr`, `amplitude` or both, each once.")
        return self

    def apply(self, recording: Recording, context: Context) -> Recording | list[Recording]:
        if (made := self.series_of(recording)) is None:
            context.set_aside("too few beats")
            warn(f"{_TOO_FEW}, so the item is left out.")
            return []
        return made

    def series_of(self, recording: Recording) -> Recording | None:
        """None if one of the series has no point."""
        beats, ratio = beats_of(recording, self.events), self.fs / recording.fs
        length = max(1, math.ceil(round(recording.length * ratio, 6)))
        check_size(length * len(listed(self.series)), "Lower `fs`.")
        points = {"rr": (beats.rr, "s")}
        if "amplitude" in listed(self.series):
            row = recording.position(self.channel)
            heights = recording.signal[row, beats.samples].astype(np.float64)
            points["amplitude"] = np.where(beats.sure, heights, np.nan), recording.units[row]
        values, units = zip(*(points[name] for name in listed(self.series)), strict=True)
        if np.isnan(values).all(axis=1).any():
            return None
        rows = [self._sampled(beats, own, np.arange(length) / self.fs) for own in values]
        return recording.retimed(
            np.array(rows),
            self.fs,
            lambda at: at * ratio,
            channels=listed(self.series),
            units=units,
        )

    def _sampled(self, beats: Beats, values: Doubles, grid: Doubles) -> Doubles:
        from scipy.interpolate import make_interp_spline

        known = np.flatnonzero(~np.isnan(values))
        times, values = beats.samples[known] / beats.fs, values[known]
        joined = np.diff(np.cumsum(~beats.unbroken)[known], prepend=0) == 0
        joined &= np.diff(known, prepend=0) <= _MOST_SKIPPED + 1
        result = np.full(len(grid), np.nan)
        for part in stretches(joined):
            own = times[part]
            inside = slice(grid.searchsorted(own[0]), grid.searchsorted(own[-1], "right"))
            degree = min(3 if self.interpolation == "spline" else 1, len(own) - 1)
            means = _centred_means(values[part], self.smooth)
            result[inside] = (
                make_interp_spline(own, means, degree)(grid[inside]) if degree else means
            )
        for outside, value in ((grid < times[0], values[0]), (grid > times[-1], values[-1])):
            result[outside] = value if self.edges == "edge" else 0
        return result

    def methods(self) -> str:
        names = {"rr": "RR intervals", "amplitude": f"beat amplitudes in channel {self.channel}"}
        smoothed = f"averaged over {self.smooth} beats and " * (self.smooth > 1)
        how = "by cubic spline" if self.interpolation == "spline" else "linearly"
        return (
            f"The {' and '.join(names[name] for name in listed(self.series))} were {smoothed}"
            f"interpolated {how} at {self.fs:g} Hz."
        )


def beat_series(
    signal: ArrayLike,
    source_fs: float,
    events: Events | ArrayLike,
    *,
    series: Series | Sequence[Series] = ("rr", "amplitude"),
    fs: float = 4,
    channel: int = 0,
    interpolation: Literal["spline", "linear"] = "spline",
    smooth: int = 1,
    edges: Literal["edge", "zeros"] = "edge",
) -> Signal:
    """RR intervals and beat amplitudes on an even grid. See `BeatSeries`.

    Args:
        signal: `[time]` or `[channels, time]`.
        source_fs: Its rate, in Hz.
        events: A table, or the sample numbers of beats.
        series: `rr` in seconds, `amplitude`, or both.
        fs: The rate of the series, in Hz.
        channel: The row that gives the amplitudes.
        interpolation: `spline`, as SciPy's `splrep` with `s=0`, or `linear`.
        smooth: First a centred mean of so many beats, an odd number.
        edges: Outside a series' first and last point: that value (`edge`), or `zeros`.

    Returns:
        `[series, time]`, with sample k at k / fs seconds.

    Example:
        >>> beat_series(np.ones(400), 100, [0, 100, 300], series=["rr"], fs=1).tolist()
        [[1.0, 1.0, 1.5, 2.0]]
    """
    stage = checked(
        BeatSeries,
        series=series if isinstance(series, str) else list(series),
        fs=fs,
        channel=channel,
        interpolation=interpolation,
        smooth=smooth,
        edges=edges,
    )
    if (made := stage.series_of(given_recording(signal, source_fs, events))) is None:
        raise ValueError(f"{_TOO_FEW}.")
    return made.signal


def _centred_means(values: Doubles, count: int) -> Doubles:
    at, sums = np.arange(len(values)), np.append(0, np.cumsum(values))
    reach = np.minimum(np.minimum(at, at[::-1]), count // 2)
    return np.asarray((sums[at + reach + 1] - sums[at - reach]) / (2 * reach + 1))
