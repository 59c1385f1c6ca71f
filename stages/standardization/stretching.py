"""Give windows one length, and put a chosen event in their middle."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from pipeline_engine.context import Context
from pipeline_engine.gaps import Floats, bridged, has_gaps
from pipeline_engine.notes import warn
from pipeline_engine.parameters import EventsRef
from pipeline_engine.recording import Recording, Signal
from pipeline_engine.stage import Stage
from stages.criteria import EVENT_CHANNEL, Criteria, among, channels_of
from stages.standardization.arrays import as_recording, check_size, shaped_like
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
        grid = _grid(recording.length, size, self._feature(recording), self.align_mode)
        signal = self._stretched(recording.signal, grid)
        step = (grid.old[-1] - grid.old[0]) / (size - 1)
        kept = recording.events if self.preserve_class else {}
        return recording.replace(
            signal=signal,
            fs=recording.fs / step,
            start_s=recording.start_s + grid.old[0] / recording.fs,
            source_s=recording.span_s,
            events={name: table.moved(grid.move, size) for name, table in kept.items()},
        )

    def _size(self, fs: float) -> int:
        if self.target_samples or not self.target_ms:
            size = self.target_samples or 500
        else:
            size = math.ceil(round(self.target_ms * fs / 1000, 6))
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

    def _stretched(self, signal: Signal, grid: "_Grid") -> Floats:
        last = signal.shape[1] - 1
        positions = np.interp(np.arange(grid.new[-1] + 1.0), grid.new, grid.old)
        if grid.old[0] < 0 or grid.old[-1] > last:
            positions = np.minimum(np.maximum(positions, 0), last)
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
    target_samples: int | None = None,
    target_ms: float | None = None,
    interpolation_method: Method = "linear",
    align_feature: str | Mapping[str, Any] | None = None,
    align_mode: Literal["pad", "stretch"] = "pad",
    preserve_amplitude: bool = True,
) -> Signal:
    """One array `[windows, channels, time]`, or `[windows, time]`. See `StandardizeWindows`.

    It takes what the `window_*` functions give, or plain arrays. Those need `fs` for
    `target_ms`, and have no events to align on.
    """
    stage = StandardizeWindows(
        target_samples=target_samples,
        target_ms=target_ms,
        interpolation_method=interpolation_method,
        align_feature=align_feature,
        align_mode=align_mode,
        preserve_amplitude=preserve_amplitude,
    )
    given = list(windows)
    context = Context(windows=[one for one in given if isinstance(one, Recording)])
    results = []
    for window in given:
        if isinstance(window, Recording):
            results.append(stage.apply(window, context).signal)
        elif align_feature is not None:
            raise ValueError("an array has no events to align on. Cut it with `window_rhythm`.")
        elif fs is None and target_ms and not target_samples:
            raise ValueError("`target_ms` needs the sampling rate. Give `fs`.")
        else:
            piece = as_recording(window, 1.0 if fs is None else fs)
            results.append(shaped_like(window, stage.apply(piece, context)))
    if not results:
        raise ValueError("there are no windows to standardize.")
    return np.stack(results)


class _Grid(NamedTuple):
    """Old sample `old[i]` goes to new sample `new[i]`. Padding lies beyond the old samples."""

    old: tuple[float, ...]
    new: tuple[int, ...]

    def move(self, samples: NDArray[np.int64]) -> NDArray[np.float64]:
        """New places of old samples. The exclusive end of the window stays its end."""
        places = np.interp(samples, self.old, self.new, right=self.new[-1] + 1)
        if len(self.old) == 3:  # A side without length would otherwise take the feature along.
            places[samples == self.old[1]] = self.new[1]
        return places


def _grid(length: int, size: int, feature: int | None, mode: str) -> _Grid:
    if feature is None:
        return _Grid((0, length - 1), (0, size - 1))
    middle = (size - 1) // 2
    new = (0, middle, size - 1)
    if mode == "stretch":
        return _Grid((0, feature, length - 1), new)
    step = max(feature / middle, (length - 1 - feature) / (size - 1 - middle))
    # Rounding must not leave the first or the last sample outside.
    first = min(0, feature - middle * step)
    last = max(length - 1, feature + (size - 1 - middle) * step)
    return _Grid((first, feature, last), new)


def _match_range(result: Floats, original: Signal) -> None:
    """Scale each row of `result`, in place, to the range of the original. NaN is left out."""
    low, high = np.fmin.reduce(original, 1).tolist(), np.fmax.reduce(original, 1).tolist()
    new_low, new_high = np.fmin.reduce(result, 1).tolist(), np.fmax.reduce(result, 1).tolist()
    for i, row in enumerate(result):
        if new_high[i] > new_low[i]:
            gain = (high[i] - low[i]) / (new_high[i] - new_low[i])
            row *= gain
            row += low[i] - gain * new_low[i]
