"""Give recordings one duration."""

from collections.abc import Iterator
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from pipeline_engine import Batch, BatchStage, Context, Signal
from stages.common.arguments import checked
from stages.common.items import (
    Integers,
    as_recording,
    check_size,
    samples_in,
    shaped_like,
    whole,
)

Align = Literal["start", "center", "end", "random"]


class Crop(BatchStage):
    """Cropping and padding: keep one stretch of each recording, with its events.

    `start_s` counts from the start of what the stage is given, which may be a window. Times in
    the outputs still count from the start of the source file. For one number of samples,
    `resample` first.
    """

    use: Literal["crop"]
    start_s: float = Field(0.0, ge=0, le=1e8, description="Where the stretch starts, in seconds.")
    duration_s: float | None = Field(
        None, gt=0, le=1e8, description="Its length, in seconds. Default: up to the end."
    )
    pad: Literal["error", "zeros", "edge"] = Field(
        "error",
        description="If the signal ends too early: fail, add zeros, or repeat its last value.",
    )
    align: Align = Field(
        "start",
        description="Where the stretch lies in a longer signal, and a shorter signal in the "
        "stretch. `center` cuts or pads half the difference, rounded down, in front.",
    )

    cuts_time: ClassVar[bool] = True

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if self.align != "start" and self.start_s:
            raise ValueError(f"`start_s` goes only with `align: start`, not `{self.align}`.")
        if self.align != "start" and self.duration_s is None:
            raise ValueError(f"`align: {self.align}` needs a `duration_s`.")
        return self

    @property
    def random(self) -> bool:  # type: ignore[override]
        return self.align == "random"

    def for_inference(self) -> Self:
        return self.model_copy(update={"align": "center"}) if self.random else self

    def apply_batch(self, batch: Batch, context: Context) -> Iterator[Batch]:
        starts, lengths = self._stretches(batch, context)
        check_size(int(lengths.sum()) * len(batch.channels), "Lower `duration_s`.")
        for part in Batch.bounded(lengths * len(batch.channels)):
            pieces = batch.cut(np.arange(len(batch))[part], starts[part], (starts + lengths)[part])
            firsts, rests = np.maximum(-starts[part], 0), (batch.lengths - starts)[part]
            signals = pieces.signals()
            for item in np.flatnonzero((firsts > 0) | (rests < lengths[part])).tolist():
                self._pad(signals[item], firsts[item], rests[item])
            yield pieces

    def methods(self) -> str:
        length = f"to {self.duration_s:g} s" if self.duration_s else "to start"
        place = {
            "start": f"{', starting' * bool(self.duration_s)} at {self.start_s:g} s",
            "center": " around their middle",
            "end": " up to their end",
            "random": " at a random place",
        }[self.align]
        edge = "their last value" if self.align == "start" else "their edge values"
        filling = {"zeros": "zeros", "edge": edge}.get(self.pad)
        padded = f"; shorter ones were padded with {filling}" if filling else ""
        return f"Signals were cropped {length}{place}{padded}."

    def _stretches(self, batch: Batch, context: Context) -> tuple[Integers, Integers]:
        """Each item's first sample, which is negative for padding in front, and its length."""

        def lasts(item: int) -> str:
            return f"the signal lasts {batch.lengths[item] / batch.fs[item]:.10g} s"

        starts = whole(self.start_s * batch.fs)
        rests = batch.lengths - starts
        if rests.min() <= 0:
            raise ValueError(
                f"`start_s` is {self.start_s:.10g}, but {lasts(int(rests.argmin()))}. Lower it."
            )
        lengths = samples_in(self.duration_s, batch.fs, "duration_s") if self.duration_s else rests
        if self.pad == "error" and (lengths > rests).any():
            short = int((lengths > rests).argmax())
            raise ValueError(
                f"the stretch ends at {(starts + lengths)[short] / batch.fs[short]:.10g} s, but "
                f"{lasts(short)}. Lower `duration_s`, or set `pad` to `zeros` or `edge`."
            )
        if self.align == "start":
            return starts, lengths
        room = np.abs(rests - lengths)
        if self.align == "random":
            draws = np.array([rng.random() for rng in context.rngs(batch)])
            in_front = (draws * (room + 1)).astype(np.int64)
        else:
            in_front = room // 2 if self.align == "center" else room
        return np.sign(rests - lengths) * in_front, lengths

    def _pad(self, signal: Signal, first: int, stop: int) -> None:
        """Fill what lies outside `first:stop`."""
        if self.pad == "zeros":
            signal[:, :first] = signal[:, stop:] = 0
            return
        for row in signal:  # With the nearest value that is there: a gap at an end must not grow.
            own = row[first:stop]
            missing = np.isnan(own)
            row[:first], row[stop:] = own[missing.argmin()], own[-1 - missing[::-1].argmin()]


def crop(
    signal: ArrayLike,
    fs: float,
    start_s: float = 0.0,
    duration_s: float | None = None,
    pad: Literal["error", "zeros", "edge"] = "error",
    *,
    align: Align = "start",
    seed: "int | np.random.Generator | None" = None,
) -> Signal:
    """One stretch of a signal. See `Crop`.

    Args:
        signal: `[time]` or `[channels, time]`.
        fs: The sampling rate, in Hz.
        start_s, duration_s: The stretch, in seconds. Default: from the start to the end.
        pad: What to do where the signal is too short.
        align: Where the stretch lies, in place of `start_s`.
        seed: For `align="random"`: a number or a NumPy generator. Without one, calls differ.

    Returns:
        A float32 copy of the stretch.

    Example:
        >>> cropped = crop(ecg, 400, duration_s=10.24, pad="zeros", align="center")
    """
    stage = checked(Crop, start_s=start_s, duration_s=duration_s, pad=pad, align=align)
    context = Context(seed=int(np.random.default_rng(seed).integers(2**63)) if stage.random else 0)
    return shaped_like(signal, stage.apply(as_recording(signal, fs), context))
