"""Pick events from a table by the values of its columns."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from pipeline_engine import Channel, Events, Parameters, channel_position

BEAT_TYPES = tuple("NLRBAaJSVrFejnE/fQ?")
"""WFDB's annotation types that mark a heartbeat, as against a rhythm, a wave or noise."""

EVENT_CHANNEL = "event_channel"
"""The measure that says by which channel's events a window was cut, if there was a choice."""

_SAME_BEAT_S = 0.1


class Criteria(Parameters):
    """Values that an event must all have. A list allows any of its values."""

    type: str | list[str] | None = Field(None, description="Such as `N`, `(` or `S1`.")
    number: int | list[int] | None = Field(
        None, description="For `(` and `)`: 0 is a P wave, 1 a QRS and 2 a T wave."
    )
    channel: Channel | list[Channel] | None = Field(
        None,
        description="A name in any letter case, or a position from 0. "
        "Events that belong to no channel always count.",
    )
    note: str | list[str] | None = Field(None, description="The whole note, such as `(AFIB`.")
    sample: int | list[int] | None = Field(None, description="Its first sample, from 0.")
    end: int | list[int] | None = Field(None, description="The sample after it, or a point's own.")

    @model_validator(mode="after")
    def _can_match(self) -> "Criteria":
        if all(value is None for _, value in self):
            raise ValueError("give at least one column, as in {type: N}")
        for column, value in self:
            if value == []:
                raise ValueError(f"the list for `{column}` is empty, so no event can match")
        return self

    def __str__(self) -> str:
        return "{" + ", ".join(f"{k}: {v!r}" for k, v in self if v is not None) + "}"

    def mask(self, events: Events, channels: Sequence[str]) -> NDArray[np.bool_]:
        """Which events match. `channels` are those of the recording."""
        matches = np.ones(len(events), bool)
        for column, value in self.__dict__.items():
            if value is not None:
                values = listed(value)
                if column == "channel":
                    values = ["", *(_spelling(one, events, channels) for one in values)]
                matches &= among(getattr(events, column), values)
        return matches


def listed(value: Any) -> list[Any]:
    """A parameter that takes one value or several, as a list."""
    return value if isinstance(value, list) else [value]


def among(column: NDArray[Any], values: Sequence[Any]) -> NDArray[np.bool_]:
    """As `np.isin`, which is slow on text and on the few events of a window."""
    return np.fromiter(map(set(values).__contains__, column.tolist()), bool, len(column))


def channels_of(column: NDArray[np.object_]) -> list[str]:
    """The names in a table's `channel` column, in order of appearance."""
    return [name for name in dict.fromkeys(column.tolist()) if name]


def marked_on_several_channels(events: Events, fs: float) -> bool:
    """Whether channels repeat each other's marks, as against taking turns to mark a beat."""
    close = np.diff(events.sample) < _SAME_BEAT_S * fs
    repeated = close & (events.channel[1:] != events.channel[:-1])
    return bool(repeated.any()) and len(channels_of(events.channel)) > 1


def event_channel_columns(names: Iterable[str]) -> list[str]:
    """Those that window stages have added, oldest first."""
    return [name for name in names if re.fullmatch(rf"{EVENT_CHANNEL}(_\d+)?", name)]


def rhythm_changes(events: Events) -> Events:
    """The `+` events that name a rhythm. Beside WFDB's `(AFIB`, a note without `(` is a remark."""
    changes = events[(events.type == "+") & (events.note != "")]
    usual = np.array([note.startswith("(") for note in changes.note], bool)
    return changes[usual] if usual.any() else changes


def as_events(events: Any) -> Events:
    """A table as it is, and sample numbers as a table of beats."""
    if isinstance(events, Events):
        return events
    samples = np.asarray(events)
    numbers = samples.dtype.kind in "iuf" and samples.ndim <= 1 and np.isfinite(samples).all()
    if not numbers or (samples != samples.round()).any():
        raise ValueError(
            "events must be a table, or a list of whole sample numbers. Multiply seconds by `fs`, "
            "and round."
        )
    return Events.of(samples, "N")


def warning_for_no_match(wanted: str, events: Events) -> str:
    """Says what the table holds instead."""
    if not len(events):
        return f"no event matches {wanted}: the table is empty."
    types = list(dict.fromkeys(events.type.tolist()))
    owners = ", ".join(channels_of(events.channel))
    return (
        f"no event matches {wanted}. The table has the types {' '.join(types[:20])}"
        f"{' …' * (len(types) > 20)}{f', on channel {owners}' if owners else ''}."
    )


def _spelling(channel: int | str, events: Events, channels: Sequence[str]) -> str:
    """The channel as the table spells it. A table of another branch may know more channels."""
    name = channel if isinstance(channel, str) else channels[channel_position(channels, channel)]
    owners = channels_of(events.channel)
    if not name or name in owners:
        return name
    alike = (owner for owner in owners if owner.casefold() == name.casefold())
    return next(alike, None) or channels[channel_position(channels, name)]
