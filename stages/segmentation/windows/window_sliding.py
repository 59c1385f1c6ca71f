"""Windows of one length at equal steps."""

from dataclasses import replace
from operator import mul
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import Batch, Context, Cuts, CuttingStage, Events, EventsRef, Windows, warn
from stages.common.arguments import checked
from stages.common.criteria import as_events
from stages.common.items import samples_in, whole
from stages.segmentation.windows.cutting import check_windows, cut_array
from stages.segmentation.windows.labels import in_force, labelled_stretches, marks_waves, prevailing


class WindowSliding(CuttingStage):
    """Sliding windows: cut segments of one length at equal steps, and drop a shorter rest.

    With `labels`, a window's type is the label that holds for most of it. If the table has
    rhythm notes such as `(AFIB`, those are the labels, and its beats are not. A point holds until
    the next one, and the last until the end. The column `type_share` says how much of the window
    its label covers. The brackets around waves are no labels: `mask` takes those.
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

    reads_timelines: ClassVar[bool] = True
    adds_columns: ClassVar[tuple[str, ...] | None] = ("type_share",)

    def for_inference(self) -> Self:
        return self.model_copy(update={"labels": None})

    def place_cuts(self, batch: Batch, context: Context) -> Cuts:
        lengths = samples_in(self.length_s, batch.fs, "length_s")
        steps = (self.step_s or self.length_s) * batch.fs
        if round(steps.min(), 6) < 1:
            raise ValueError(
                f"a step of {self.step_s or self.length_s:g} s is less than a sample at "
                f"{batch.fs.min():g} Hz, so windows would repeat. Raise `step_s`."
            )
        fits = lengths <= batch.lengths
        for seconds in (batch.lengths / batch.fs)[~fits]:
            warn(
                f"the signal lasts {seconds:.10g} s, less than one window of "
                f"{self.length_s:.10g} s. Lower `length_s`, or pad it with `crop`."
            )
        counts = (((batch.lengths - lengths + 0.5) / steps).astype(np.int64) + 1) * fits
        size = sum(map(mul, counts.tolist(), lengths.tolist())) * len(batch.channels)
        check_windows(int(counts.sum()), size, "Raise `step_s`.")
        items = np.repeat(np.arange(len(batch)), counts)
        # Each start is rounded by itself, so that a fractional step does not drift from the clock.
        starts = whole((np.arange(len(items)) - items.searchsorted(items)) * steps[items])
        inside = starts + lengths[items] <= batch.lengths[items]
        cuts = Cuts(items[inside], starts[inside], (starts + lengths[items])[inside])
        return cuts if self.labels is None else self._labelled(cuts, batch, context)

    def methods(self) -> str:
        labels = f", each labelled by what prevailed in it in `{self.labels}`" * bool(self.labels)
        return (
            f"Signals were cut into windows of {self.length_s:g} s at steps of "
            f"{self.step_s or self.length_s:g} s{labels}."
        )

    def _warn_of_lost_labels(self, table: Events) -> None:
        """Outside a pipeline, nothing knows the point that was in force where an item starts."""
        if not (table.end > table.sample).any() and 0 not in table.sample[:1]:
            warn(
                f"a label of `{self.labels}` that began before a window or crop was cut off, so "
                "types may be wrong. Cut labelled windows from the whole recording."
            )

    def _labelled(self, cuts: Cuts, batch: Batch, context: Context) -> Cuts:
        types, shares = np.empty(len(cuts.items), object), np.empty(len(cuts.items))
        earlier = in_force(context.timelines.get(str(self.labels)), batch)
        for item in np.unique(cuts.items).tolist():
            table = Events.merged([earlier.of_item(item), batch.table(self.labels).of_item(item)])
            if not context.timelines and batch.fields["start_s"][item] > 0:
                self._warn_of_lost_labels(table)
            if marks_waves(table):
                warn(
                    f"`{self.labels}` marks waves with brackets, which are no labels. For a label "
                    "on each sample, use the stage `mask`."
                )
            stretches = labelled_stretches(table, int(batch.lengths[item]))
            own = slice(*cuts.items.searchsorted([item, item + 1]))
            edges = zip(cuts.starts[own].tolist(), cuts.stops[own].tolist(), strict=True)
            found, shares[own] = zip(*(prevailing(stretches, *edge) for edge in edges), strict=True)
            types[own] = found
            if unlabelled := found.count(""):
                warn(
                    f"`{self.labels}` leaves {unlabelled:,} of {len(found):,} windows mostly "
                    "unlabelled. Their type is empty."
                )
        return replace(cuts, type=types, columns={"type_share": shares})


def window_sliding(
    signal: ArrayLike,
    fs: float,
    length_s: float,
    step_s: float | None = None,
    labels: Events | None = None,
    keep_gaps: bool = False,
) -> Windows:
    """Cut windows of one length at equal steps. See `WindowSliding`.

    Args:
        signal: `[time]` or `[channels, time]`.
        fs: The sampling rate, in Hz.
        length_s, step_s: A window's length, and the step, in seconds. Default: no overlap.
        labels: A table. Each window takes the label that holds for most of it.
        keep_gaps: Keep windows that hold missing samples.

    Returns:
        The windows, each with its `signal`, `start_s`, `type` and events. `stack()` makes one
        array.

    Example:
        >>> stacked = window_sliding(ecg, 500, length_s=10, step_s=5).stack()
    """
    table = None if labels is None else "events"
    stage = checked(
        WindowSliding, length_s=length_s, step_s=step_s, labels=table, keep_gaps=keep_gaps
    )
    return cut_array(stage, signal, fs, None if labels is None else as_events(labels))
