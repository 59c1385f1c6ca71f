"""The values that flow between stages: a recording, and windows of one."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline_engine.core.events import Events

Signal = NDArray[np.float32]
Measures = Mapping[str, str | int | float]


@dataclass(frozen=True, slots=True, eq=False)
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
    warp: tuple[tuple[float, float], ...] = ()
    """Where time runs unevenly: pairs of a time by `start_s` and `fs`, and the true one."""
    window: int = 0
    view: int = 0
    type: str = ""
    """The label that goes into the index, such as a beat's type."""
    measures: Measures = field(default_factory=dict)
    """Further columns for the index. One whose name starts with `_` is only for later stages."""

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
        even = self.start_s + samples / self.fs
        if not self.warp:
            return even
        evens, trues = np.transpose(self.warp)
        return even + np.interp(even, evens, trues - evens)

    @property
    def shown_measures(self) -> Measures:
        return {name: value for name, value in self.measures.items() if not name.startswith("_")}

    def replace(self, **changes: Any) -> "Recording":
        """A copy with other fields. To move or cut time use `cut` or `retimed`."""
        return dataclasses.replace(self, **changes)

    def cut(self, start: int, stop: int, **changes: Any) -> "Recording":
        """Samples `start:stop` with their events. Beyond the signal, its edge value is repeated."""
        if start >= 0 and stop <= self.length:
            signal = self.signal[:, start:stop]
        else:
            signal = self.signal.take(np.arange(start, stop), axis=1, mode="clip")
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
        )

    def position(self, channel: int | str) -> int:
        """The row of a channel, given by name (in any letter case) or by position."""
        return channel_position(self.channels, channel)

    def table(self, name: str | None = None) -> Events:
        """The event table of that name; without one, the last that was added."""
        if name is None and self.events:
            name = next(reversed(list(self.events)))
        if name is None or name not in self.events:
            wanted = "" if name is None else f" `{name}`"
            raise ValueError(
                f"this recording has no event table{wanted} (it has: "
                f"{', '.join(self.events) or 'none'}). Load one with `input.annotations`."
            )
        return self.events[name]


class Windows(tuple[Recording, ...]):
    """The windows or views of one recording, ordered by window, then view."""

    __slots__ = ()

    def stack(self) -> Signal:
        """One array `[items, channels, time]`."""
        if len({item.signal.shape for item in self}) != 1:
            raise ValueError(
                "only windows of one length can be stacked. Add a `standardize_windows` stage."
                if self
                else "there are no windows to stack."
            )
        return np.stack([item.signal for item in self])


def channel_position(names: Sequence[str], channel: int | str) -> int:
    """Where `channel` is among `names`. The exact spelling wins over another letter case."""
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
    """One spelling for uV, µV and μV, and for mV and mv."""
    return unit.casefold().replace("μ", "u")
