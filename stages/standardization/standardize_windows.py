"""Give windows one length, and put a chosen event in their middle."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from pipeline_engine import (
    Context,
    EventsRef,
    Floats,
    Recording,
    Signal,
    Stage,
    Windows,
    bridged,
    has_gaps,
    warn,
)
from stages.common.arguments import checked
from stages.common.criteria import EVENT_CHANNEL, Criteria, among, channels_of
from stages.common.items import as_recording, check_size
from stages.standardization.grid import Grid, grid_for
from stages.standardization.interpolation import Method, interpolate

_LONGEST = 1_000_000


class StandardizeWindows(Stage):
    """Stretch or shrink each window to one length, so that all fit into one array.

    Each window gets a rate of its own, and the index keeps where it came from. Nothing is
    filtered: before shrinking a noisy signal a lot, add a `bandpass`. Windows that were cut by
    one lead's events are aligned on that lead's, unless `align_feature` names a channel.
    """

    use: Literal["standardize_windows"]
    standardization_method: Literal["time_normalize"] = Field(
        "time_normalize", description="Equal steps from a window's first sample to its last."
    )
    target_samples: int | None = Field(
        None,
        ge=2,
        le=_LONGEST,
        description="The new length, in samples. Without it: `target_ms`, or else 500.",
    )
    target_ms: float | None = Field(
        None, gt=0, le=3_600_000, description="The new length, in ms at the window's present rate."
    )
    interpolation_method: Method = Field(
        "linear", description="Straight lines, a natural cubic spline, or the last sample held."
    )
    align_feature: str | Criteria | None = Field(
        None, description="An event type or criteria. The first match goes to the middle sample."
    )
    align_mode: Literal["pad", "stretch"] = Field(
        "pad",
        description="`pad` scales both sides alike and fills the shorter with its edge value. "
        "`stretch` fits each side to its half.",
    )
    preserve_amplitude: bool = Field(
        True, description="Give each channel back its old minimum and maximum."
    )
    preserve_class: bool = Field(False, description="Keep the events, moved to the new samples.")
    events: EventsRef = Field(
        None, description="The table for `align_feature`. Default: the newest."
    )

    needs_windows: ClassVar[bool] = True
    standardizes: ClassVar[bool] = True

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any) -> Any:
        """So that the default, written out, is the same stage to the cache."""
        if (
            isinstance(given, dict)
            and given.get("target_samples") is given.get("target_ms") is None
        ):
            return given | {"target_samples": 500}
        return given

    @property
    def needs_events(self) -> bool:
        return self.align_feature is not None

    @property
    def keeps_events(self) -> bool:
        return self.preserve_class

    def apply(self, recording: Recording, context: Context) -> Recording:
        if recording.length < 2:
            raise ValueError("a window of one sample cannot be stretched. Cut longer windows.")
        size = self._size(recording.fs)
        check_size(size * len(recording.signal), "Choose a shorter length.", context)
        grid = grid_for(recording.length, size, self._feature(recording), self.align_mode)
        signal = self._stretched(recording.signal, grid)
        step = (grid.old[-1] - grid.old[0]) / (size - 1)
        kept = recording.events if self.preserve_class else {}
        fs, start_s = recording.fs / step, recording.start_s + grid.old[0] / recording.fs
        warp = recording.warp
        if self.align_mode == "stretch":  # Each half has a rate of its own.
            knots = zip(grid.old, grid.new, strict=True)
            warp = tuple((start_s + new / fs, float(recording.seconds(old))) for old, new in knots)
        return recording.replace(
            signal=signal,
            fs=fs,
            start_s=start_s,
            source_s=recording.span_s,
            warp=warp,
            events={name: table.moved(grid.move, size) for name, table in kept.items()},
        )

    def methods(self) -> str:
        in_ms = self.target_ms and not self.target_samples
        size = f"{self.target_ms:g} ms" if in_ms else f"{self.target_samples} samples"
        text = f"Each window was time-normalized to {size} by {self.interpolation_method} "
        text += "interpolation" + ", keeping its amplitude range" * self.preserve_amplitude
        if self.align_feature is None:
            return f"{text}."
        sides = "stretching each side" if self.align_mode == "stretch" else "padding the short side"
        return f"{text}, and centred on its first `{self.align_feature}` event by {sides}."

    def _size(self, fs: float) -> int:
        size = self.target_samples or math.ceil(round((self.target_ms or 0) * fs / 1000, 6))
        fewest = 3 if self.needs_events else 2
        if not fewest <= size <= _LONGEST:
            raise ValueError(
                f"the new length is {size:,} samples, but must be from {fewest} to {_LONGEST:,}. "
                f"Change `{'target_samples' if self.target_samples else 'target_ms'}`."
            )
        return size

    def _feature(self, window: Recording) -> int | None:
        """The sample to align on, if there is one."""
        wanted = self.align_feature
        if wanted is None:
            return None
        table = window.table(self.events)
        if isinstance(wanted, str):
            matches = table.type == wanted
        else:
            matches = wanted.mask(table, window.channels)
        if isinstance(wanted, str) or wanted.channel is None:
            if EVENT_CHANNEL in window.measures:
                matches &= among(table.channel, ["", window.measures[EVENT_CHANNEL]])
            elif len(owners := channels_of(table.channel[matches])) > 1:
                raise ValueError(
                    f"`align_feature` matches events of several channels ({', '.join(owners)}). "
                    f"Name one, as in `align_feature: {{type: N, channel: {owners[0]}}}`."
                )
        samples = table.sample[matches]
        if not len(samples):
            warn(f"a window has no event {wanted} for `align_feature`, and is not aligned.")
            return None
        return int(samples[0])

    def _stretched(self, signal: Signal, grid: Grid) -> Floats:
        positions = grid.positions(signal.shape[1])
        gaps = has_gaps(signal)
        result = interpolate(
            bridged(signal) if gaps else signal, positions, self.interpolation_method
        )
        if gaps:
            missing = np.isnan(signal)
            held = self.interpolation_method == "step"
            result[missing[:, (positions + (1e-9 if held else 0.5)).astype(np.intp)]] = np.nan
            rows, samples = missing.nonzero()  # Shrinking must not step over a short gap.
            result[rows, np.rint(grid.move(samples)).astype(np.intp)] = np.nan
        if self.preserve_amplitude:
            _match_range(result, signal)
        return result


def standardize_windows(
    windows: Iterable[Recording | ArrayLike],
    fs: float | None = None,
    *,
    standardization_method: Literal["time_normalize"] = "time_normalize",
    target_samples: int | None = None,
    target_ms: float | None = None,
    interpolation_method: Method = "linear",
    align_feature: str | Mapping[str, Any] | None = None,
    align_mode: Literal["pad", "stretch"] = "pad",
    preserve_amplitude: bool = True,
    preserve_class: bool = False,
) -> Signal | Windows:
    """One array `[windows, channels, time]`, or `[windows, time]`. See `StandardizeWindows`.

    It takes what the `window_*` functions give, or plain arrays. Those need `fs` for
    `target_ms`, and have no events to align on. With `preserve_class` it gives `Windows`.
    """
    stage = checked(
        StandardizeWindows,
        standardization_method=standardization_method,
        target_samples=target_samples,
        target_ms=target_ms,
        interpolation_method=interpolation_method,
        align_feature=align_feature,
        align_mode=align_mode,
        preserve_amplitude=preserve_amplitude,
        preserve_class=preserve_class,
    )
    given = list(windows)
    if not given:
        raise ValueError("there are no windows to standardize.")
    if not all(isinstance(window, Recording) for window in given):
        if align_feature is not None:
            raise ValueError("an array has no events to align on. Cut it with `window_rhythm`.")
        if fs is None and target_ms and not target_samples:
            raise ValueError("`target_ms` needs the sampling rate. Give `fs`.")
    rate = 1.0 if fs is None else fs
    pieces = [one if isinstance(one, Recording) else as_recording(one, rate) for one in given]
    if len({len(piece.signal) for piece in pieces}) > 1:
        raise ValueError("the windows must have the same channels, each as [channels, time].")
    context = Context(windows=pieces)
    result = Windows(stage.apply(piece, context) for piece in pieces)
    if preserve_class:
        return result
    one_dimensional = not isinstance(given[0], Recording) and np.ndim(given[0]) == 1
    return result.stack()[:, 0] if one_dimensional else result.stack()


def _match_range(result: Floats, original: Signal) -> None:
    """Scale each row of `result`, in place, to the range of the original. NaN is left out."""
    low, high = np.fmin.reduce(original, 1).tolist(), np.fmax.reduce(original, 1).tolist()
    new_low, new_high = np.fmin.reduce(result, 1).tolist(), np.fmax.reduce(result, 1).tolist()
    for i, row in enumerate(result):
        if new_high[i] > new_low[i]:
            gain = (high[i] - low[i]) / (new_high[i] - new_low[i])
            row *= gain
            row += low[i] - gain * new_low[i]
