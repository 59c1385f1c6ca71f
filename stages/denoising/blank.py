"""Turn marked stretches into gaps."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator

from pipeline_engine import (
    Batch,
    BatchStage,
    Context,
    Events,
    EventsRef,
    ItemEvents,
    Signal,
    Timeline,
    warn,
)
from stages.common.arguments import checked
from stages.common.criteria import among, listed, rhythm_changes
from stages.common.items import as_recording, shaped_like, with_gaps

# Nanoseconds. A rhythm must end on the near side of the sample at which the next begins.
_FOR_EVER, _JUST_BEFORE = 2**60, 4


class Blank(BatchStage):
    """Artefact removal: the stretches of these events become gaps.

    Windows that touch a gap are then dropped, and statistics leave it out. An event of one
    channel blanks only that one. A rhythm note that `types` names, such as `(VFL`, holds until
    the next note.
    """

    use: Literal["blank"]
    events: EventsRef = Field(None, description="The table of the stretches. Default: the newest.")
    types: str | list[str] | None = Field(
        None, description="Event types or rhythm notes. Default: all events with a duration."
    )

    reads_timelines: ClassVar[bool] = True
    adds_columns: ClassVar[tuple[str, ...] | None] = ()

    @field_validator("types")
    @classmethod
    def _names_some(cls, types: str | list[str] | None) -> str | list[str] | None:
        if types == []:
            raise ValueError("name some types, or leave `types` out to blank every stretch")
        return types

    def apply_batch(self, batch: Batch, context: Context) -> Batch:
        stretches = self._marked(batch).together_with(self._rhythms(batch, context))
        for name in () if self.types is None else listed(self.types):
            context.tally({name: int((stretches.events.type == name).sum())})
        return with_gaps(batch, stretches)

    def review(self, sums: Mapping[str, float]) -> None:
        if unused := [f"`{name}`" for name, count in sums.items() if not count]:
            warn(f"no recording has a stretch of {', '.join(unused)}. Check `types`.")

    def methods(self) -> str:
        marked = "marked" if self.types is None else f"marked as {', '.join(listed(self.types))}"
        return f"Stretches {marked} in `{self.events}` were treated as missing."

    def _marked(self, batch: Batch) -> ItemEvents:
        table = batch.table(self.events)
        if self.types is not None:
            table = table.where(among(table.events.type, listed(self.types)))
        lasting = table.events.end > table.events.sample
        if len(table) and not (lasting.any() if self.types is None else lasting.all()):
            warn("events without a duration blank nothing. Give them an end.")
        return table.where(lasting)

    def _rhythms(self, batch: Batch, context: Context) -> ItemEvents:
        if self.types is None:
            return ItemEvents.of([])
        # A rhythm may have begun before the item did.
        whole = context.timelines.get(str(self.events)) or Timeline.of([batch], self.events)
        notes = rhythm_changes(whole.events)
        names = np.array([note.strip() for note in notes.note], object)
        named = among(names, listed(self.types))
        if not named.any():
            return ItemEvents.of([])
        ends = np.append(notes.sample[1:] - _JUST_BEFORE, _FOR_EVER).clip(notes.sample)
        found = Timeline(Events.of(notes.sample[named], names[named], end=ends[named])).onto(batch)
        return found.where(found.events.end > found.events.sample)


def blank(
    signal: ArrayLike, fs: float, events: Events, types: str | Sequence[str] | None = None
) -> Signal:
    """The signal with NaN in the stretches of these events. See `Blank`.

    Args:
        signal: `[time]` or `[channels, time]`. Its rows are named "0", "1" and so on.
        fs: The sampling rate, in Hz.
        events: A table. Ends are exclusive.
        types: The event types or rhythm notes to blank. Default: all events with a duration.

    Returns:
        A float32 copy.

    Example:
        >>> cleaned = blank(ecg, 360, Events.of([720], "noise", end=[1080]))
    """
    recording = as_recording(signal, fs, events={"events": events})
    if not isinstance(events, Events):
        raise ValueError("`events` must be a table, as in `Events.of(starts, end=ends)`.")
    if unknown := set(events.channel) - {"", *recording.channels}:
        raise ValueError(f"an array has no channel {min(unknown)!r}. Name its rows '0', '1', ….")
    return shaped_like(signal, checked(Blank, types=types).apply(recording, Context()))
