"""The values that flow between stages: a recording, and windows of one."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline_engine.core.events import NO_EVENTS, Events
from pipeline_engine.core.time_map import PADDING, TimeMap, Warp
from pipeline_engine.util.errors import listing

Signal = NDArray[np.float32]
Measures = Mapping[str, str | int | float]
Origin = tuple[tuple[str, int, float], ...]
"""Whose labels an item has: a recording (empty for its own), a row of its labels, and a share."""

_KNOTS = 1024


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Recording:
    """A signal with all that is known about it. A window, or a view of either, is one too."""

    signal: Signal
    """float32 `[channels, time]` in physical units. A missing sample is NaN."""
    fs: float
    channels: tuple[str, ...]
    units: tuple[str, ...]
    """One for each channel; empty where the file states none."""
    events: Mapping[str, Events] = field(default_factory=dict)
    id: str = ""
    metadata: Mapping[str, str] = field(default_factory=dict)
    start_s: float = 0.0
    """The time of sample 0, from the start of the source file."""
    source_s: tuple[float, float] | None = None
    """The stretch of the source file it came from, where padding or stretching hides that."""
    warp: Warp = ()
    """Where time runs unevenly: pairs of a time by `start_s` and `fs`, and the true one."""
    window: int = 0
    view: int = 0
    type: str = ""
    """The label that goes into the index, such as a beat's type."""
    measures: Measures = field(default_factory=dict)
    """Further columns for the index. One whose name starts with `_` is only for later stages."""
    event: int = -1
    """For a window cut at an event: that event's row in its table."""
    made_up: Events = field(default_factory=lambda: NO_EVENTS)
    """The stretches that show nothing of the source: `padding`, or `overwritten`."""
    bands: tuple[float, ...] = ()
    """In a spectrogram, whose rows are channel × band: the bands' frequencies."""
    targets: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    """By the id of their stage. Stages see them only if they declare `reads_metadata`."""
    origin: Origin = field(default=(), repr=False)

    def __post_init__(self) -> None:
        # One memory layout, so that sums round alike whether or not a value came from the cache.
        signal = np.ascontiguousarray(self.signal, np.float32)
        if signal.ndim != 2 or not len(signal) == len(self.channels) == len(self.units):
            raise ValueError(
                f"a signal of shape {signal.shape} does not fit {len(self.channels)} channel "
                f"names and {len(self.units)} units. It must be [channels, time]."
            )
        if not 0 < self.fs < math.inf:
            raise ValueError(f"the sampling rate is {self.fs}, but must be above 0.")
        object.__setattr__(self, "signal", signal)
        object.__setattr__(self, "fs", float(self.fs))
        object.__setattr__(self, "channels", tuple(self.channels))
        object.__setattr__(self, "units", tuple(self.units))

    def __repr__(self) -> str:
        names = listing(dict.fromkeys(self.channels), 4)
        parts = [f"{names} ({listing(dict.fromkeys(unit or 'no unit' for unit in self.units), 3)})"]
        parts += [f"{len(self.bands)} bands"] * bool(self.bands)
        parts.append(f"{self.length / self.fs:.6g} s at {self.fs:.6g} Hz")
        parts += [f"from {self.span_s[0]:.6g} s"] * bool(self.span_s[0])
        parts += [f"type {self.type}"] * bool(self.type)
        parts += [f"{len(table):,} events in `{name}`" for name, table in self.events.items()]
        return f"<Recording{f' {self.id}' if self.id else ''}: {'; '.join(parts)}>"

    @property
    def length(self) -> int:
        """Samples in each channel."""
        return int(self.signal.shape[1])

    @property
    def span_s(self) -> tuple[float, float]:
        """Where it starts and ends (exclusive) in the source file."""
        return self.source_s or (self.seconds(0), self.seconds(self.length))

    def seconds(self, samples: Any) -> Any:
        """The time in the source file of a sample, or of an array of them."""
        return TimeMap(self.start_s, self.fs, self.warp).seconds(samples)

    @property
    def shown_measures(self) -> Measures:
        return {name: value for name, value in self.measures.items() if not name.startswith("_")}

    def replace(self, **changes: Any) -> "Recording":
        """A copy with other fields. To move or cut time use `cut` or `retimed`."""
        return dataclasses.replace(self, **changes)

    def cut(self, start: int, stop: int, **changes: Any) -> "Recording":
        """Samples `start:stop` with their events. Beyond the signal, its edge value is repeated."""
        made_up = self.made_up.cut(start, stop) if len(self.made_up) else self.made_up
        if start >= 0 and stop <= self.length:
            signal = self.signal[:, start:stop]
        else:
            signal = self.signal.take(np.arange(start, stop), axis=1, mode="clip")
            beyond = Events.of(
                [min(start, 0) - 1, self.length], PADDING, end=[0, max(stop, self.length) + 1]
            )
            made_up = Events.merged([made_up, beyond.cut(start, stop)])
        changes.setdefault("made_up", made_up)
        return self.replace(
            signal=signal,
            events={name: table.cut(start, stop) for name, table in self.events.items()},
            start_s=self.start_s + start / self.fs,
            source_s=None,
            **changes,
        )

    def retimed(
        self,
        signal: ArrayLike,
        fs: float,
        move: Callable[[NDArray[np.int64]], ArrayLike],
        **changes: Any,
    ) -> "Recording":
        """The same stretch on another grid. `move` takes old sample numbers to new ones."""
        length = np.shape(signal)[-1]
        events = {name: table.moved(move, length) for name, table in self.events.items()}
        changes.setdefault("made_up", self.made_up.moved(move, length))
        if not changes.keys() & {"start_s", "warp"}:
            old = np.unique(np.linspace(0, self.length - 1, _KNOTS).astype(np.int64))
            new = np.asarray(move(old), np.float64)
            # A `move` that rounds by itself is still even.
            if abs(new - old * (fs / self.fs)).max() > 1:
                time = TimeMap(self.start_s, self.fs, self.warp)
                changes["warp"] = time.after_moving(old.tolist(), new.tolist(), fs=fs).warp
        return self.replace(signal=signal, fs=fs, events=events, source_s=self.span_s, **changes)

    def select(self, positions: Sequence[int]) -> "Recording":
        """These channels, with their events and the events that belong to no channel."""
        rows = list(positions)
        if rows == list(range(len(self.channels))):
            return self
        names = tuple(self.channels[row] for row in rows)
        kept = np.array(["", *names], object)
        return self.replace(
            signal=self.signal[rows],
            channels=names,
            units=tuple(self.units[row] for row in rows),
            events={name: t[np.isin(t.channel, kept)] for name, t in self.events.items()},
            made_up=self.made_up[np.isin(self.made_up.channel, kept)],
        )

    def position(self, channel: int | str) -> int:
        """The row of a channel, given by name (in any letter case) or by position."""
        return channel_position(self.channels, channel)

    def table(self, name: str | None = None) -> Events:
        """The event table of that name; without one, the last that was added."""
        return self.events[table_name(list(self.events), name)]


class Windows(tuple[Recording, ...]):
    """The windows or views of one recording, ordered by window, then view."""

    __slots__ = ()

    def __repr__(self) -> str:
        return f"<{len(self):,} windows or views{f', the first: {self[0]}' if self else ''}>"

    def stack(self) -> Signal:
        """One array `[items, channels, time]`."""
        if len({item.signal.shape for item in self}) != 1:
            raise ValueError(
                "only windows of one length can be stacked. Add a `standardize_windows` stage."
                if self
                else "there are no windows to stack."
            )
        return np.stack([item.signal for item in self])


def table_name(names: Sequence[str], name: str | None) -> str:
    """`name` if there is such a table; without one, the last."""
    if name is None and names:
        return names[-1]
    if name is None or name not in names:
        wanted = "" if name is None else f" `{name}`"
        raise ValueError(
            f"this recording has no event table{wanted} (it has: "
            f"{', '.join(names) or 'none'}). Load one with `input.annotations`."
        )
    return name


def channel_position(names: Sequence[str], channel: int | str) -> int:
    """Where `channel` is among `names`. The exact spelling wins over another letter case.

    Args:
        names: The channels of a recording.
        channel: A name, or a position from 0.

    Returns:
        The position. No match, or several, is a `ValueError` that lists the channels.

    Example:
        >>> channel_position(["I", "II", "aVR"], "AVR")
        2
    """
    if isinstance(channel, str):
        found = [i for i, name in enumerate(names) if name == channel] or [
            i for i, name in enumerate(names) if name.casefold() == channel.casefold()
        ]
    else:
        found = [channel] if 0 <= channel < len(names) else []
    if len(found) == 1:
        return found[0]
    listing = ", ".join(f"{i}: {name}" for i, name in enumerate(names))
    fault = f"{len(found)} channels are named" if found else "there is no channel"
    raise ValueError(f"{fault} {channel!r}. Give a name or a position from these: {listing}.")


def unit_spelling(unit: str) -> str:
    """One spelling for uV, µV and μV, and for mV and mv.

    Args:
        unit: As a file or a user wrote it.

    Returns:
        Text to compare units by, not to show.

    Example:
        >>> unit_spelling("µV") == unit_spelling("uV")
        True
    """
    return unit.casefold().replace("μ", "u")
