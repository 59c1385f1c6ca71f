"""Windows from one event to another, such as from a P wave's onset to the T wave's end."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator

from pipeline_engine import Batch, Context, Cuts, CuttingStage, Events, EventsRef, Windows, warn
from stages.common.arguments import checked
from stages.common.criteria import (
    EVENT_CHANNEL,
    Criteria,
    as_events,
    channels_of,
    warning_for_no_match,
)
from stages.common.items import Integers
from stages.common.waveforms import channel_names
from stages.segmentation.windows.cutting import check_windows, cut_array, event_columns


class WindowRhythm(CuttingStage):
    """Cycle segmentation: cut a window from each onset event to the next offset, both included.

    The windows differ in length: follow with `standardize_windows`. Where events belong to
    several channels, as after `delineate`, name one. A `channel` in one of the criteria holds
    for the others too. A window takes the type of its first reference event.
    """

    use: Literal["window_rhythm"]
    events: EventsRef = Field(None, description="The table to cut by. Default: the newest.")
    onset_criteria: Criteria = Field(description="The events at which a window starts.")
    offset_criteria: Criteria = Field(
        description="The events at which it ends. One with a duration is included whole."
    )
    reference_criteria: Criteria | None = Field(
        None, description="An event that must lie strictly inside, such as the QRS."
    )
    rhythm_type: Literal["sinus", "any"] = Field(
        "sinus",
        description="`sinus` needs `reference_criteria`, and skips a window with a second onset.",
    )

    adds_columns: ClassVar[tuple[str, ...] | None] = (EVENT_CHANNEL,)

    @model_validator(mode="after")
    def _has_reference(self) -> "WindowRhythm":
        if self.rhythm_type == "sinus" and self.reference_criteria is None:
            raise ValueError(
                "`rhythm_type: sinus` needs `reference_criteria`, such as {type: N}. "
                "Give them, or set `rhythm_type: any`"
            )
        return self

    def place_cuts(self, batch: Batch, context: Context) -> Cuts:
        table = batch.table(self.events)
        found = [
            self._in_item(batch, item, table.of_item(item), context) for item in range(len(batch))
        ]
        items = np.repeat(np.arange(len(batch)), [len(each[0]) for each in found])
        onsets, stops, types = map(np.concatenate, zip(*found, strict=True))
        rows = onsets + table.item.searchsorted(items)
        starts = table.events.sample[rows]
        size = int((stops - starts).sum()) * len(batch.channels)
        check_windows(len(rows), size, "Choose offsets nearer to the onsets.")
        return Cuts(items, starts, stops, types, table.events.row[rows], event_columns(table, rows))

    def _in_item(
        self, batch: Batch, item: int, table: Events, context: Context
    ) -> tuple[Integers, Integers, NDArray[np.object_]]:
        """Each window's onset as a row of the item's table, its exclusive end, and its type."""
        is_onset, is_offset, *is_reference = self._matches(table, channel_names(batch))
        starts, first_rows = np.unique(table.sample[is_onset], return_index=True)
        onset_rows = np.flatnonzero(is_onset)[first_rows]

        offset_rows = np.flatnonzero(is_offset)
        following = table.sample[offset_rows].searchsorted(starts, "right")
        closed = following < len(offset_rows)
        context.set_aside("has no offset", int((~closed).sum()))
        all_starts, starts, onset_rows = starts, starts[closed], onset_rows[closed]
        offset_rows = offset_rows[following[closed]]
        lasts = np.maximum(table.sample[offset_rows], table.end[offset_rows] - 1)

        keep = (starts >= 0) & (lasts < batch.lengths[item])
        context.set_aside("reaches beyond the recording", int((~keep).sum()))
        types = np.full(len(starts), batch.type[item], object)
        if is_reference:
            references = table[is_reference[0]]
            first = references.sample.searchsorted(starts, "right")
            found = first < references.sample.searchsorted(lasts)
            context.set_aside("has no reference event", int((keep & ~found).sum()))
            keep &= found
            types[found] = references.type[first[found]]
        if self.rhythm_type == "sinus":
            inside = all_starts.searchsorted(lasts) - all_starts.searchsorted(starts, "right")
            # An offset with a duration may be an onset too, as from one S1 to the next.
            alone = inside == (is_onset[offset_rows] & (table.sample[offset_rows] < lasts))
            context.set_aside("has a second onset", int((keep & ~alone).sum()))
            keep &= alone
        return onset_rows[keep], lasts[keep] + 1, types[keep]

    def methods(self) -> str:
        needs = [f"a reference event {self.reference_criteria}"] * bool(self.reference_criteria)
        needs += ["no second onset"] * (self.rhythm_type == "sinus")
        condition = f", provided that they held {' and '.join(needs)}" * bool(needs)
        return (
            f"Windows were cut from each onset event {self.onset_criteria} to the next offset "
            f"event {self.offset_criteria}{condition}."
        )

    def _matches(self, table: Events, channels: tuple[str, ...]) -> list[NDArray[np.bool_]]:
        """Masks of the onsets, the offsets and, if asked for, the references."""
        given = {name: value for name, value in self if isinstance(value, Criteria)}
        named = [
            Criteria(channel=criteria.channel).mask(table, channels)
            for criteria in given.values()
            if criteria.channel is not None
        ]
        masks, unnamed = [], np.zeros(len(table), bool)
        for name, criteria in given.items():
            mask = criteria.mask(table, channels)
            if criteria.channel is None:
                if named:
                    mask &= np.any(named, axis=0)
                unnamed |= mask
            if not mask.any():
                warn(warning_for_no_match(f"`{name}` {criteria}", table))
            masks.append(mask)
        if len(owners := channels_of(table.channel[unnamed])) > 1:
            where = "each of the criteria" if named else "`onset_criteria`"
            raise ValueError(
                f"the events belong to several channels ({', '.join(owners)}), and a window "
                f"would mix them. Add a `channel` to {where}, such as `channel: {owners[0]}`."
            )
        return masks


def window_rhythm(
    signal: ArrayLike,
    fs: float,
    events: Events,
    onset_criteria: Mapping[str, Any],
    offset_criteria: Mapping[str, Any],
    reference_criteria: Mapping[str, Any] | None = None,
    rhythm_type: Literal["sinus", "any"] = "sinus",
    keep_gaps: bool = False,
) -> Windows:
    """Cut a window from each onset event to the next offset event. See `WindowRhythm`.

    Args:
        signal: `[time]` or `[channels, time]`.
        fs: The sampling rate, in Hz.
        events: A table.
        onset_criteria, offset_criteria: Values of the table's columns, for either end.
        reference_criteria: An event that must lie strictly inside.
        rhythm_type: `sinus` needs a reference, and skips a window with a second onset. `any` does
            neither.
        keep_gaps: Keep windows that hold missing samples.

    Returns:
        The windows, each with its `signal`, `start_s`, `type` and events.

    Example:
        >>> first, last, inside = {"type": "S1"}, {"type": "DIA"}, {"type": "S2"}
        >>> cycles = window_rhythm(sound, 1000, states, first, last, inside)
    """
    stage = checked(
        WindowRhythm,
        onset_criteria=onset_criteria,
        offset_criteria=offset_criteria,
        reference_criteria=reference_criteria,
        rhythm_type=rhythm_type,
        keep_gaps=keep_gaps,
    )
    return cut_array(stage, signal, fs, as_events(events))
