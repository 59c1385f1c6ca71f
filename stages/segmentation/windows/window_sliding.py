"""Windows of one length at equal steps."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import Context, Events, EventsRef, Recording, Windows, WindowStage, warn
from stages.common.arguments import checked
from stages.common.criteria import RHYTHM_BEFORE_CROP, as_events
from stages.common.items import padded_cut, samples_in
from stages.segmentation.windows.cutting import check_windows, cut_array
from stages.segmentation.windows.labels import labelled_stretches, prevailing


class WindowSliding(WindowStage):
    """Cut windows of one length at equal steps, and drop a shorter rest.

    With `labels`, a window's type is the label that holds for most of it. If the table has
    rhythm notes such as `(AFIB`, those are the labels, and its beats are not. A point holds until
    the next one, and the last until the end.
    """

    use: Literal["window_sliding"]
    length_s: float = Field(gt=0, le=1e7, description="The length of a window, in seconds.")
    step_s: float | None = Field(
        None,
        gt=0,
        le=1e7,
        description="From one window's start to the next, in seconds. Default: the length.",
    )
    labels: EventsRef = Field(None, description="The event table that labels the windows.")

    def cut(self, recording: Recording, context: Context) -> Iterator[Recording]:
        length = samples_in(self.length_s, recording.fs, "length_s")
        step = (self.step_s or self.length_s) * recording.fs
        if round(step, 6) < 1:
            raise ValueError(
                f"a step of {step / recording.fs:g} s is less than a sample at {recording.fs:g} "
                "Hz, so windows would repeat. Raise `step_s`."
            )
        if length > recording.length:
            warn(
                f"the signal lasts {recording.length / recording.fs:.10g} s, less than one window "
                f"of {self.length_s:.10g} s. Lower `length_s`, or pad it with `crop`."
            )
            return
        count = int((recording.length - length + 0.5) / step) + 1
        check_windows(count, count * length * len(recording.signal), "Raise `step_s`.", context)
        # Each start is rounded by itself, so that a fractional step does not drift from the clock.
        starts = np.rint(np.arange(count) * step).astype(np.int64)
        if self.labels and context.windows and recording.window:
            self._warn_of_lost_labels(recording.table(self.labels))
        fitting = starts[starts + length <= recording.length].tolist()
        for start, label in zip(fitting, self._types(recording, fitting, length), strict=True):
            yield padded_cut(recording, start, start + length, type=label)

    def methods(self) -> str:
        labels = f", each labelled by what prevailed in it in `{self.labels}`" * bool(self.labels)
        return (
            f"Signals were cut into windows of {self.length_s:g} s at steps of "
            f"{self.step_s or self.length_s:g} s{labels}."
        )

    def _warn_of_lost_labels(self, table: Events) -> None:
        """A window keeps only its own points, and not the one that was in force at its start."""
        if not (table.end > table.sample).any() and 0 not in table.sample[:1]:
            warn(
                f"a label of `{self.labels}` that began before a window was cut off with it, so "
                "types may be wrong. Cut labelled windows from the recording, not from windows."
            )

    def _types(self, recording: Recording, starts: list[int], length: int) -> list[str]:
        if self.labels is None:
            return [recording.type] * len(starts)
        before = str(recording.measures.get(RHYTHM_BEFORE_CROP.format(self.labels), ""))
        stretches = labelled_stretches(recording.table(self.labels), recording.length, before)
        types = [prevailing(stretches, start, start + length) for start in starts]
        if unlabelled := types.count(""):
            warn(
                f"`{self.labels}` leaves {unlabelled:,} of {len(types):,} windows mostly "
                "unlabelled. Their type is empty."
            )
        return types


def window_sliding(
    signal: ArrayLike,
    fs: float,
    length_s: float,
    step_s: float | None = None,
    labels: Events | None = None,
    keep_gaps: bool = False,
) -> Windows:
    """The windows, of which `stack()` makes one array. See `WindowSliding`."""
    table = None if labels is None else "events"
    stage = checked(
        WindowSliding, length_s=length_s, step_s=step_s, labels=table, keep_gaps=keep_gaps
    )
    return cut_array(stage, signal, fs, None if labels is None else as_events(labels))
