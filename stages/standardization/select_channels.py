"""Give recordings the same channels, in the same order and under the same names."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator

from pipeline_engine import (
    Batch,
    BatchStage,
    Channel,
    Context,
    Events,
    Flow,
    ItemEvents,
    Signal,
    converted,
    listing,
    voltage_unit,
    warn,
)
from stages.common.arguments import checked
from stages.common.criteria import among, event_channel_columns
from stages.common.items import as_recording, check_size
from stages.common.waveforms import channel_names, require_waveform
from stages.standardization.leads import LIMB_LEADS, lead_key, limb_weights


class SelectChannels(BatchStage):
    """Lead selection: keep these channels, in this order and spelled as they are given here.

    `aVR`, `AVR` and `Lead aVR` are one lead; `MLII` is not `II`. Events of the other channels
    leave with them. Derive leads before `normalize` or a median filter, which undo the relation
    between them.
    """

    use: Literal["select_channels"]
    channels: list[Channel] = Field(
        min_length=1, max_length=4096, description="Names, or positions from 0."
    )
    missing: Literal["error", "zeros", "derive"] = Field(
        "error",
        description="For a channel that a recording lacks: fail, fill it with zeros, or compute "
        "it from two limb leads.",
    )

    adds_columns: ClassVar[tuple[str, ...] | None] = ()

    @field_validator("channels")
    @classmethod
    def _each_once(cls, channels: list[int | str]) -> list[int | str]:
        keys = [lead_key(one) if isinstance(one, str) else one for one in channels]
        for position, key in enumerate(keys):
            if (first := keys.index(key)) < position:
                raise ValueError(
                    f"{channels[first]!r} and {channels[position]!r} are one channel. Remove one"
                )
        return channels

    def check_flow(self, flow: Flow) -> Flow:
        if self.missing == "derive":
            require_waveform(flow, "`missing: derive`")
        return flow

    def apply_batch(self, batch: Batch, context: Context) -> Iterator[Batch]:
        if not (bands := len(batch.bands)):
            yield from self._selected(batch)
            return
        # With its bands end to end, a channel of a spectrogram is one row like any other.
        folded = batch.replace(
            channels=channel_names(batch), units=batch.units[::bands], length=batch.lengths * bands
        )
        for piece in self._selected(folded):
            yield piece.replace(
                channels=tuple(name for name in piece.channels for _ in range(bands)),
                units=tuple(unit for unit in piece.units for _ in range(bands)),
                length=piece.lengths // bands,
            )

    def _selected(self, batch: Batch) -> Iterator[Batch]:
        rows = [_row(batch.channels, channel) for channel in self.channels]
        found = [row for row in rows if row is not None]
        if len(set(found)) < len(found):
            twice = batch.channels[max(found, key=found.count)]
            raise ValueError(f"`channels` names {twice} both by name and by position. Remove one.")
        check_size(len(rows) * int(batch.lengths.sum()), "Select fewer channels.")
        names, units, renamed, blank = [], [], {"": ""}, []
        makers: dict[int, Callable[[Signal], Signal]] = {}
        for place, (channel, row) in enumerate(zip(self.channels, rows, strict=True)):
            if row is not None:
                name = channel if isinstance(channel, str) else batch.channels[row]
                makers[place], unit = itemgetter(np.s_[:, row]), batch.units[row]
                renamed[batch.channels[row]] = name
            elif self.missing == "zeros":
                name = channel if isinstance(channel, str) else f"ch{channel}"
                unit = batch.units[found[0] if found else 0]
                blank.append(name)
            else:
                name = str(channel)
                makers[place], unit = self._derived(batch, channel)
            names.append(name)
            units.append(unit)
        if blank:
            has = listing(batch.channels)
            warn(f"zeros stand in for {listing(blank)}. It has {has}.", len(batch))
        if not makers:
            warn("it has none of the channels, so it is all zeros. Check their names.", len(batch))

        def selected(old: Signal) -> Signal:
            new = np.zeros((len(old), len(rows), old.shape[2]), np.float32)
            for place, make in makers.items():
                new[:, place] = make(old)
            return new

        for piece in batch.pieces(batch.lengths, len(rows)):
            cut_by = {
                name: np.array([renamed.get(old, old) for old in piece.measures[name]], object)
                for name in event_channel_columns(piece.measures)
            }
            result = piece.with_signals(
                ((at, selected(signal)) for at, signal in piece.groups(by_rate=False)),
                channels=tuple(names),
                units=tuple(units),
                measures={**piece.measures, **cut_by},
            ).with_tables(lambda table: _renamed(table, renamed))
            yield _with_padded_channels(result, blank) if blank else result

    def methods(self) -> str:
        absent = {
            "error": "",
            "zeros": "; those that a recording lacked were filled with zeros",
            "derive": "; limb leads that a recording lacked were derived from two others",
        }[self.missing]
        return f"The channels were restricted to {', '.join(map(str, self.channels))}{absent}."

    def _derived(self, batch: Batch, channel: int | str) -> tuple[Callable[[Signal], Signal], str]:
        """What makes a limb lead, and its unit. Or the error for a channel that cannot be had."""
        key = lead_key(str(channel))
        present = set(map(lead_key, batch.channels))
        sources = [lead for lead in LIMB_LEADS if lead in present][:2]
        possible = key in LIMB_LEADS and len(sources) == 2
        if self.missing != "derive" or not possible:
            only = "Only a limb lead can be derived, from two others. " * (self.missing == "derive")
            have = listing((f"{i}: {name}" for i, name in enumerate(batch.channels)), 40)
            raise ValueError(
                f"there is no channel {channel!r} (it has {have}). {only}Change `channels`, or "
                f"set `missing: {'derive' if possible else 'zeros'}`."
            )
        first, second = (_row(batch.channels, lead) or 0 for lead in sources)
        unit, other_unit = batch.units[first], batch.units[second]
        if "1" in (unit, other_unit):
            raise ValueError(
                f"{channel} cannot be derived from normalized leads. Select before `normalize`."
            )
        to, source = voltage_unit(unit), voltage_unit(other_unit)
        if unit != other_unit and not (to and source):
            raise ValueError(
                f"{channel} cannot be derived from one lead in {unit!r} and one in "
                f"{other_unit!r}. Correct the units in the file."
            )
        weights = np.array(limb_weights(key, *sources), np.float32)

        def derived(signal: Signal) -> Signal:
            other = converted(signal[:, second], source, to) if to and source else signal[:, second]
            return weights[0] * signal[:, first] + weights[1] * other

        return derived, unit


def select_channels(
    signal: ArrayLike,
    names: Sequence[str],
    channels: Sequence[int | str],
    missing: Literal["error", "zeros", "derive"] = "error",
) -> Signal:
    """Some leads of a signal, in a given order. See `SelectChannels`.

    Args:
        signal: `[channels, time]`.
        names: What its rows are called.
        channels: The names or positions to keep.
        missing: For a channel that it lacks: fail, give zeros, or derive it from two limb leads.

    Returns:
        float32 `[len(channels), time]`.

    Example:
        >>> leads = select_channels(ecg, ["I", "II"], ["II", "aVF"], missing="derive")
    """
    stage = checked(SelectChannels, channels=channels, missing=missing)
    return stage.apply(as_recording(signal, names=names), Context()).signal


def _row(names: Sequence[str], channel: int | str) -> int | None:
    """Where the channel is, if anywhere. The exact spelling wins over another."""
    if not isinstance(channel, str):
        return channel if channel < len(names) else None
    key = lead_key(channel)
    rows = [row for row, name in enumerate(names) if name == channel] or [
        row for row, name in enumerate(names) if lead_key(name) == key
    ]
    if len(rows) > 1:
        alike = listing(f"{row}: {names[row]}" for row in rows)
        raise ValueError(f"{len(rows)} channels fit {channel!r} ({alike}). Give a position.")
    return rows[0] if rows else None


def _with_padded_channels(batch: Batch, names: Sequence[str]) -> Batch:
    """Zeros that stand in for a channel show nothing of the source."""
    items = np.repeat(np.arange(len(batch)), len(names))
    ends = batch.lengths[items] // (len(batch.bands) or 1)
    marks = Events.of(0 * items, "padding", end=ends, channel=[*names] * len(batch))
    return batch.replace(made_up=batch.made_up.together_with(ItemEvents(items, marks)))


def _renamed(table: ItemEvents, names: Mapping[str, str]) -> ItemEvents:
    """The events of these channels, under their new names."""
    kept = table.where(among(table.events.channel, list(names)))
    channel = np.array([names[name] for name in kept.events.channel.tolist()], object)
    return ItemEvents(kept.item, dataclasses.replace(kept.events, channel=channel))
