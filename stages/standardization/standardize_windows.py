"""Give windows one length, and put a chosen event in their middle."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from pipeline_engine import (
    Batch,
    BatchStage,
    Context,
    EventsRef,
    Floats,
    Recording,
    Signal,
    Windows,
    batches_of,
    bridged,
    has_gaps,
)
from stages.common.arguments import as_rows, checked
from stages.common.criteria import Criteria
from stages.common.items import Integers, as_recording, check_size, whole
from stages.standardization.alignment import anchors
from stages.standardization.grid import Grid

Method = Literal["linear", "spline", "step"]

_LONGEST = 1_000_000


class StandardizeWindows(BatchStage):
    """Time normalization: stretch or shrink each window to one length, for one array.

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
    adds_columns: ClassVar[tuple[str, ...] | None] = ()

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

    def apply_batch(self, batch: Batch, context: Context) -> Iterator[Batch]:
        if batch.lengths.min() < 2:
            raise ValueError("a window of one sample cannot be stretched. Cut longer windows.")
        sizes = self._sizes(batch.fs)
        check_size(int(sizes.sum()) * len(batch.channels), "Choose a shorter length.")
        for alike in np.split(np.arange(len(batch)), np.flatnonzero(np.diff(sizes)) + 1):
            size = int(sizes[alike[0]])
            yield from (self._stretched(piece, size) for piece in batch.take(alike).pieces(size))

    def methods(self) -> str:
        in_ms = self.target_ms and not self.target_samples
        size = f"{self.target_ms:g} ms" if in_ms else f"{self.target_samples} samples"
        text = f"Each window was time-normalized to {size} by {self.interpolation_method} "
        text += "interpolation" + ", keeping its amplitude range" * self.preserve_amplitude
        if self.align_feature is None:
            return f"{text}."
        sides = "stretching each side" if self.align_mode == "stretch" else "padding the short side"
        return f"{text}, and centred on its first `{self.align_feature}` event by {sides}."

    def _sizes(self, fs: Floats) -> Integers:
        in_ms = np.ceil(np.round((self.target_ms or 0) * fs / 1000, 6))
        sizes = whole(np.full(len(fs), self.target_samples) if self.target_samples else in_ms)
        fewest = 3 if self.needs_events else 2
        parameter = "target_samples" if self.target_samples else "target_ms"
        for size in (sizes.min(), sizes.max()):
            if not fewest <= size <= _LONGEST:
                raise ValueError(
                    f"the new length is {size:,} samples, but must be from {fewest} to "
                    f"{_LONGEST:,}. Change `{parameter}`."
                )
        return sizes

    def _stretched(self, batch: Batch, size: int) -> Batch:
        features = anchors(batch, self.align_feature, self.events)
        grid = Grid.of(batch.lengths, size, features, self.align_mode)
        fs = batch.fs / ((grid.last - grid.first) / (size - 1))
        start_s = batch.fields["start_s"] + grid.first / batch.fs
        everyone = np.arange(len(batch))
        kept = batch if self.preserve_class else batch.replace(events={})
        result = kept.retimed(
            [(everyone, self._signals(batch, grid))], grid.move, fs=fs, start_s=start_s
        )
        if self.align_mode == "stretch":  # Each half has a rate of its own.
            return result.with_warps(
                [
                    batch.time_map(i).after_moving(*grid.knots(i), start_s.item(i), fs.item(i)).warp
                    for i in range(len(batch))
                ]
            )
        if not self.needs_events:
            return result
        first, last = (grid.move(edge, everyone) for edge in (0 * everyone, batch.lengths - 1))
        result = result.with_made_up(0, whole(np.ceil(first - 1e-6)))
        return result.with_made_up(whole(np.floor(last + 1e-6)) + 1, size)

    def _signals(self, batch: Batch, grid: Grid) -> Signal:
        from stages.standardization.stretch_kernel import stretch

        without_gaps = (
            batch.transformed(lambda rows, fs: bridged(rows)) if has_gaps(batch.samples) else batch
        )
        samples, whole_samples = (as_rows(each.samples)[0] for each in (batch, without_gaps))
        result = np.empty((len(batch), len(batch.channels), grid.size), np.float32)
        knots, method = np.column_stack(grid[:3]), get_args(Method).index(self.interpolation_method)
        stretch(
            samples,
            whole_samples,
            batch.lengths.copy(),
            knots,
            method,
            self.preserve_amplitude,
            result,
        )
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
    """Stretch or shrink windows to one length. See `StandardizeWindows`.

    Args:
        windows: What the `window_*` functions give, or plain arrays, which have no events.
        fs: The sampling rate of plain arrays, in Hz. Only `target_ms` needs it.
        standardization_method: Only `time_normalize`.
        target_samples, target_ms: The new length. Default: 500 samples.
        interpolation_method: `linear`, `spline` or `step`.
        align_feature: An event type or criteria. The first match goes to the middle sample.
        align_mode: `pad` scales both sides alike, and `stretch` fits each to its half.
        preserve_amplitude: Give each channel back its old minimum and maximum.
        preserve_class: Keep the events.

    Returns:
        `[windows, channels, time]`, or `[windows, time]`. With `preserve_class`, `Windows`.

    Example:
        >>> windows = window_events(ecg, 500, beats)
        >>> stacked = standardize_windows(windows, target_samples=256, align_feature="N")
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
    made = (part for batch in batches_of(pieces) for part in stage.apply_batch(batch, Context()))
    result = Windows(window for batch in made for window in batch)
    if preserve_class:
        return result
    one_dimensional = not isinstance(given[0], Recording) and np.ndim(given[0]) == 1
    return result.stack()[:, 0] if one_dimensional else result.stack()
