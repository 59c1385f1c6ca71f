"""A class for each sample, from event tables."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from pipeline_engine import (
    Batch,
    ColumnStage,
    Context,
    Events,
    EventsRefs,
    Labels,
    Measures,
    Target,
    Timeline,
    warn,
)
from stages.common.criteria import among, channels_of, listed
from stages.labels.cells import distinct
from stages.labels.classes import (
    NO_CLASS,
    Classes,
    described,
    in_order,
    numbers_of,
    shown,
    warn_of_unused,
)
from stages.labels.painting import IGNORED, painted, steps_of
from stages.labels.stretches import FOREVER, stretches_of

_MOST_CLASSES = 127


class Mask(ColumnStage):
    """Segmentation mask: give each item a target with a class for each of its samples.

    It is int8, `[1, time]`, or `[channels, time]` where the events belong to channels. Classes
    count from 1, 0 is no class, and -1 means "do not learn from this": gaps, padding, and what a
    transform has overwritten. Brackets pair into `P`, `QRS` and `T`, offset included. An event
    with a duration holds for that long, and a rhythm note until the next. The mask follows all
    that moves time below it, and a spectrogram's frame has the class of its middle sample.
    """

    use: Literal["mask"]
    events: Annotated[str | list[str] | None, get_args(EventsRefs)[1]] = Field(
        None, description="An event table, or a list of them. Default: the newest."
    )
    classes: Classes = Field(
        description="In order: a list of types or notes, such as `[P, QRS, T]`, or a mapping from "
        "class to those. Of two events that overlap, the one that starts later counts."
    )
    unlabelled: Literal["none", "ends", "all"] = Field(
        "none",
        description="What else is -1. `ends`: what lies before a channel's first and after its "
        "last event in the recording. `all`: whatever no event covers.",
    )
    per_channel: bool | None = Field(
        None,
        description="A row for each channel, or one for all. Default: for each, if any event of "
        "the recording belongs to a channel.",
    )

    reads_timelines: ClassVar[bool] = True

    @model_validator(mode="after")
    def _fits(self) -> "Mask":
        numbers_of(self.classes)
        if len(self.classes) > _MOST_CLASSES:
            raise ValueError(f"a mask holds up to {_MOST_CLASSES} classes. Join some of them")
        if self.events == []:
            raise ValueError("the list of `events` is empty. Name a table")
        return self

    @property
    def target(self) -> Target:
        return Target(tuple(self.classes), per_sample=True)

    def label(self, columns: Mapping[str, NDArray[Any]], context: Context) -> Labels:
        found, marks = [], []
        for timeline in map(context.timelines.__getitem__, listed(self.events)):
            table, step = timeline.events, timeline.step
            found.append(stretches_of(table, step))
            marks.append(replace(table, end=np.maximum(table.end, table.sample + step)))
        stretches = self._numbered(Events.merged(found), context)
        if not len(stretches):
            warn("there are no events, so the mask has no class anywhere.")
        every = Events.merged([*marks, stretches])
        if self.per_channel is False or not channels_of(stretches.channel):
            return Labels(target=Timeline(self._steps(stretches, every, "")))
        steps = []
        for name in ("", *channels_of(every.channel)):
            own, marked = (table[among(table.channel, ["", name])] for table in (stretches, every))
            steps.append(self._steps(own, marked, name))
        return Labels(target=Timeline(Events.merged(steps)))

    def target_of(self, batch: Batch, timeline: Timeline) -> NDArray[np.int8]:
        per_channel = self.per_channel or bool((timeline.events.channel != "").any())
        return painted(timeline.events, batch, per_channel)

    def pool(self, sums: Mapping[str, float]) -> Measures:
        return in_order(self.classes, sums)

    def review(self, sums: Mapping[str, float]) -> None:
        warn_of_unused(list(self.classes), sums, "event")

    def methods(self) -> str:
        tables = ", ".join(f"`{name}`" for name in listed(self.events) if name)
        ignored = {
            "none": "Gaps and padding",
            "ends": "Gaps, padding and samples before the first and after the last event",
            "all": "Gaps, padding and samples outside all events",
        }[self.unlabelled]
        return (
            f"Each sample was given one of the classes {described(self.classes)}, or none, by the "
            f"events{f' of {tables}' if tables else ''}. {ignored} were marked to be ignored."
        )

    def _numbered(self, stretches: Events, context: Context) -> Events:
        """With the class as `number`."""
        values, which = distinct(stretches.type)
        numbers, names, sums = numbers_of(self.classes), list(self.classes), Counter[str]()
        for value, count in zip(values, np.bincount(which).tolist(), strict=True):
            sums[names[numbers[value]] if value in numbers else NO_CLASS + shown(value)] += count
        context.tally(sums)
        classes = np.array([numbers.get(value, -1) + 1 for value in values], np.int64)
        return replace(stretches, number=classes[which])

    def _steps(self, stretches: Events, every: Events, channel: str) -> Events:
        known = -FOREVER, FOREVER
        if self.unlabelled == "ends":
            known = (int(every.sample[0]), int(every.end.max())) if len(every) else (0, 0)
        return steps_of(stretches, known, IGNORED if self.unlabelled == "all" else 0, channel)
