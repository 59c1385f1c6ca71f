"""Give recordings one duration."""

from collections.abc import Iterator
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import Batch, BatchStage, Context, Signal
from stages.common.arguments import checked
from stages.common.items import (
    as_recording,
    check_size,
    samples_in,
    shaped_like,
    whole,
)


class Crop(BatchStage):
    """Keep one stretch of each recording, with its events, and pad one that is too short.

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

    cuts_time: ClassVar[bool] = True

    def apply_batch(self, batch: Batch, context: Context) -> Iterator[Batch]:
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
        check_size(int(lengths.sum()) * len(batch.channels), "Lower `duration_s`.")
        for part in Batch.bounded(lengths * len(batch.channels)):
            pieces = batch.cut(np.arange(len(batch))[part], starts[part], (starts + lengths)[part])
            for signal, rest in zip(pieces.signals(), rests[part].tolist(), strict=True):
                for row in signal if rest < signal.shape[1] else ():
                    # The last value that is there: a gap at the end must not grow.
                    edge = row[rest - 1 - np.isnan(row[:rest])[::-1].argmin()]
                    row[rest:] = edge if self.pad == "edge" else 0
            yield pieces

    def methods(self) -> str:
        length = f"to {self.duration_s:g} s, starting" if self.duration_s else "to start"
        filling = {"zeros": "zeros", "edge": "their last value"}.get(self.pad)
        padded = f"; shorter ones were padded with {filling}" if filling else ""
        return f"Signals were cropped {length} at {self.start_s:g} s{padded}."


def crop(
    signal: ArrayLike,
    fs: float,
    start_s: float = 0.0,
    duration_s: float | None = None,
    pad: Literal["error", "zeros", "edge"] = "error",
) -> Signal:
    """One stretch of `[time]` or `[channels, time]`. See `Crop`."""
    stage = checked(Crop, start_s=start_s, duration_s=duration_s, pad=pad)
    return shaped_like(signal, stage.apply(as_recording(signal, fs), Context()))
