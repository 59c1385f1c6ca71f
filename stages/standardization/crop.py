"""Give recordings one duration."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import Context, Recording, Signal, Stage
from stages.common.arguments import checked
from stages.common.criteria import RHYTHM_BEFORE_CROP, rhythm_changes
from stages.common.items import (
    as_recording,
    check_size,
    padded_cut,
    samples_in,
    shaped_like,
)


class Crop(Stage):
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

    def apply(self, recording: Recording, context: Context) -> Recording:
        start = round(self.start_s * recording.fs)
        lasts = f"the signal lasts {recording.length / recording.fs:.10g} s"
        if start >= recording.length:
            raise ValueError(f"`start_s` is {self.start_s:.10g}, but {lasts}. Lower it.")
        rest = recording.length - start
        length = (
            samples_in(self.duration_s, recording.fs, "duration_s") if self.duration_s else rest
        )
        if length > rest and self.pad == "error":
            raise ValueError(
                f"the stretch ends at {(start + length) / recording.fs:.10g} s, but {lasts}. "
                "Lower `duration_s`, or set `pad` to `zeros` or `edge`."
            )
        check_size(length * len(recording.signal), "Lower `duration_s`.", context)
        measures = {**recording.measures, **_rhythms_in_force(recording, start)}
        piece = padded_cut(recording, start, start + min(length, rest), measures=measures)
        if length <= rest:
            return piece
        signal = np.zeros((len(piece.signal), length), np.float32)
        signal[:, :rest] = piece.signal
        if self.pad == "edge":
            for row in signal:  # The last value that is there: a gap at the end must not grow.
                row[rest:] = row[rest - 1 - np.isnan(row[:rest])[::-1].argmin()]
        return piece.replace(signal=signal, source_s=piece.span_s)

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


def _rhythms_in_force(recording: Recording, start: int) -> dict[str, str]:
    """A rhythm note is a point, and is cut off, but it holds until the next one."""
    earlier = {name: rhythm_changes(t[t.sample < start]) for name, t in recording.events.items()}
    return {RHYTHM_BEFORE_CROP.format(name): t.note[-1] for name, t in earlier.items() if len(t)}
