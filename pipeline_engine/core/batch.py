"""Items of one recording as arrays: what flows between stages, and what the cache holds."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline_engine.core.columns import Column, Columns, column_of, free_ending, objects, plain
from pipeline_engine.core.events import Events
from pipeline_engine.core.item_events import NO_ITEM_EVENTS, Integers, ItemEvents
from pipeline_engine.core.recording import Origin, Recording, Signal, channel_position, table_name
from pipeline_engine.core.time_map import PADDING, TimeMap, Warp

MOST_SAMPLES = 1 << 21
MOST_ITEMS = 1 << 14
"""A batch holds no more, unless it is a single item."""

FIELDS = np.dtype(
    [(name, "<i8") for name in ("length", "window", "view", "event", "origin")]
    + [(name, "<f8") for name in ("fs", "start_s", "first_s", "last_s")]
)
"""As in `Recording`. `first_s` and `last_s` are `source_s`, or NaN; -1 is no event or origin."""


_FIELD_NAMES = frozenset(FIELDS.names or ())


@dataclass(frozen=True, eq=False)
class Batch:
    """Items that share their channels, units and the names of their tables.

    They may differ in length and rate. Iterating gives each as a `Recording`.
    """

    samples: Signal
    """Each item's `[channels, time]`, flat and end to end. See `signal` and `groups`."""
    channels: tuple[str, ...]
    units: tuple[str, ...]
    fields: NDArray[np.void]
    """A record of `FIELDS` for each item: `batch.fields["fs"]`."""
    type: Column
    events: Mapping[str, ItemEvents] = field(default_factory=dict)
    measures: Columns = field(default_factory=dict)
    made_up: ItemEvents = NO_ITEM_EVENTS
    warps: NDArray[np.float64] | None = None
    """`[items, knots, 2]`, filled up with NaN. None if time runs evenly in all."""
    mixed: Column | None = None
    """The whole `origin` of items that have the labels of several, and None for the others."""
    targets: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    bands: tuple[float, ...] = ()
    id: str = ""
    metadata: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, items: Sequence[Recording]) -> "Batch":
        """Of at least one item. They must agree in `layout_of`."""
        first, nowhere = items[0], (np.nan, np.nan)
        fields = [
            (
                *(i.length, i.window, i.view, i.event, i.origin[0][1] if i.origin else -1),
                *(i.fs, i.start_s, *(i.source_s or nowhere)),
            )
            for i in items
        ]
        signals = [item.signal.reshape(-1) for item in items]
        names = dict.fromkeys(name for item in items for name in item.measures)
        made_up = [item.made_up for item in items]
        mixed = [item.origin if len(item.origin) > 1 else None for item in items]
        return cls(
            signals[0] if len(items) == 1 else np.concatenate(signals),
            first.channels,
            first.units,
            np.array(fields, FIELDS),
            objects(plain(item.type) for item in items),
            {name: ItemEvents.of([i.events[name] for i in items]) for name in first.events},
            {str(n): column_of(n, [item.measures.get(n) for item in items]) for n in names},
            ItemEvents.of(made_up) if any(made_up) else NO_ITEM_EVENTS,
            _warps([item.warp for item in items]),
            objects(mixed) if any(mixed) else None,
            {name: np.stack([i.targets[name] for i in items]) for name in first.targets},
            first.bands,
            first.id,
            first.metadata,
        )

    def __len__(self) -> int:
        return len(self.fields)

    def __iter__(self) -> Iterator[Recording]:
        return map(self.item, range(len(self)), self.signals())

    def item(self, position: int, signal: Signal | None = None) -> Recording:
        """One item. Without its `signal`, that is looked up."""
        length, window, view, event, row, fs, start_s, *source_s = self.fields.item(position)
        if signal is None:
            start = int(self.lengths[:position].sum()) * len(self.channels)
            signal = self.samples[start:][: len(self.channels) * length]
        measures = {name: column.item(position) for name, column in self.measures.items()}
        mixed = None if self.mixed is None else self.mixed[position]
        return Recording(
            signal.reshape(len(self.channels), length),
            fs,
            self.channels,
            self.units,
            {name: table.of_item(position) for name, table in self.events.items()},
            self.id,
            self.metadata,
            start_s,
            (source_s[0], source_s[1]) if source_s[0] == source_s[0] else None,
            self._warp(position),
            window,
            view,
            self.type[position],
            {name: value for name, value in measures.items() if value is not None},
            event,
            self.made_up.of_item(position),
            self.bands,
            {name: target[position] for name, target in self.targets.items()},
            mixed or ((("", row, 1.0),) if row >= 0 else ()),
        )

    @property
    def lengths(self) -> Integers:
        """Samples in each channel, for each item."""
        return self.fields["length"]

    @property
    def fs(self) -> NDArray[np.float64]:
        """The rate of each item."""
        return self.fields["fs"]

    @property
    def signal(self) -> Signal:
        """`[items, channels, time]`, if all have one length."""
        if not _alike(lengths := self.fields["length"]):
            raise ValueError("the items differ in length. Add a `standardize_windows` stage.")
        return self.samples.reshape(len(lengths), len(self.channels), lengths.item(0))

    def signals(self) -> Sequence[Signal]:
        """`[channels, time]` of each item."""
        if len(self) and _alike(self.lengths):
            return self.signal  # type: ignore[return-value]
        return _parted(self.samples, len(self.channels), self.lengths)

    def groups(self, by_rate: bool = True) -> Iterator[tuple[Integers, Signal]]:
        """The positions of items of one length and rate, and their `[items, channels, time]`."""
        if (size := len(self.fields)) == 1 or (
            _alike(self.lengths) and (not by_rate or _alike(self.fs))
        ):
            yield np.arange(size), self.signal
            return
        kinds, signals = self.lengths + 1j * self.fs * by_rate, self.signals()
        order = np.argsort(kinds, kind="stable")
        for positions in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1):
            yield positions, np.stack([signals[position] for position in positions])

    def position(self, channel: int | str) -> int:
        """The row of a channel, given by name (in any letter case) or by position."""
        return channel_position(self.channels, channel)

    def table(self, name: str | None = None) -> ItemEvents:
        """The event table of that name; without one, the last that was added."""
        return self.events[table_name(list(self.events), name)]

    def time_map(self, position: int) -> TimeMap:
        """From one item's samples to the time of the source file."""
        fs, start_s = self.fields.item(position)[5:7]
        return TimeMap(start_s, fs, self._warp(position))

    def seconds(self, samples: ArrayLike, items: Integers | None = None) -> NDArray[np.float64]:
        """The source file's time at a sample of each item, or of each of the rising `items`."""
        fields = self.fields if items is None else self.fields[["start_s", "fs"]][items]
        times = fields["start_s"] + samples / fields["fs"]
        if self.warps is None:
            return times
        for position, own in self.warped(np.arange(len(self)) if items is None else items):
            times[own] = self.time_map(position).seconds(np.broadcast_to(samples, len(times))[own])
        return times

    def warped(self, items: Integers) -> Iterator[tuple[int, slice]]:
        """Each of the rising `items` in which time runs unevenly, and where it is among them."""
        if self.warps is not None:
            positions = np.intersect1d(np.flatnonzero(~np.isnan(self.warps[:, 0, 0])), items)
            edges = (items.searchsorted(positions, side).tolist() for side in ("left", "right"))  # type: ignore[call-overload]
            yield from zip(positions.tolist(), map(slice, *edges), strict=True)

    @property
    def span_s(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Where each item starts and ends (exclusive) in the source file."""
        first, last = self.fields["first_s"], self.fields["last_s"]
        unstated = np.isnan(first)
        if (count := np.count_nonzero(unstated)) == len(first):
            return self.seconds(0), self.seconds(self.lengths)
        if count:
            first = np.where(unstated, self.seconds(0), first)
            last = np.where(unstated, self.seconds(self.lengths), last)
        return first, last

    def replace(self, **changes: Any) -> "Batch":
        """A copy with other attributes, or other values of `FIELDS`."""
        if not _FIELD_NAMES.isdisjoint(changes):
            fields = self.fields.copy()
            for name in _FIELD_NAMES.intersection(changes):
                fields[name] = changes.pop(name)
            changes["fields"] = fields
        if unknown := changes.keys() - vars(self).keys():
            raise TypeError(f"a batch has no `{min(unknown)}`.")
        copy = object.__new__(Batch)  # `dataclasses.replace` takes ten times as long.
        vars(copy).update(vars(self), **changes)
        return copy

    def with_signals(self, groups: Iterable[tuple[Integers, ArrayLike]], **changes: Any) -> "Batch":
        """With other samples for all items, given as `groups` gives them."""
        parts = [(at, np.ascontiguousarray(signal, np.float32)) for at, signal in groups]
        if len(parts) == 1:
            signal = parts[0][1]
            if signal.shape[-1] != self.lengths.item(0) or not _alike(self.lengths):
                changes["length"] = signal.shape[-1]
            return self.replace(samples=signal.reshape(-1), **changes)
        lengths = np.empty(len(self), np.int64)
        for positions, signal in parts:
            lengths[positions] = signal.shape[-1]
        channels = len(changes.get("channels", self.channels))
        samples = np.empty(channels * lengths.sum(), np.float32)
        rooms = _parted(samples, channels, lengths)
        for positions, signal in parts:
            for position, own in zip(positions.tolist(), signal, strict=True):
                rooms[position][:] = own
        return self.replace(samples=samples, length=lengths, **changes)

    def transformed(self, transform: Callable[[Signal, float], ArrayLike]) -> "Batch":
        """With `transform(rows, fs)` of all channels of all items, as `[rows, time]`."""

        def each(positions: Integers, signal: Signal) -> tuple[Integers, ArrayLike]:
            rows = transform(signal.reshape(-1, signal.shape[-1]), self.fs.item(positions[0]))
            return positions, np.reshape(rows, signal.shape)

        return self.with_signals(each(*group) for group in self.groups())

    def retimed(
        self,
        groups: Iterable[tuple[Integers, ArrayLike]],
        move: Callable[[Integers, Integers], ArrayLike],
        **changes: Any,
    ) -> "Batch":
        """The same stretches on other grids. `move` takes old samples, and the item of each.

        Give the new `fs`, and `start_s` if that changes. For uneven time, add `with_warps`.
        """
        first, last = self.span_s
        moved = self.with_signals(groups, first_s=first, last_s=last, **changes)
        return moved.with_tables(lambda table: table.moved(move, moved.lengths))

    def with_warps(self, warps: Sequence[Warp]) -> "Batch":
        """With each item's `TimeMap.warp`."""
        return self.replace(warps=_warps(warps))

    def with_origins(self, origins: Sequence[Origin | None]) -> "Batch":
        """After mixing: whose labels each item has now, or None where that is as before."""
        if not any(origins):
            return self
        before = [None] * len(self) if self.mixed is None else self.mixed
        return self.replace(
            mixed=objects(new or old for new, old in zip(origins, before, strict=True))
        )

    def with_columns(self, columns: Mapping[str, Any]) -> "Batch":
        """With further columns for the index. If a name is taken, all get `_2` after theirs."""
        ending = free_ending(columns, self.measures)
        own = {name + ending: column_of(name, values) for name, values in columns.items()}
        return self.replace(measures={**self.measures, **own})

    def with_tables(self, change: Callable[[ItemEvents], ItemEvents]) -> "Batch":
        """With every event table changed, and the made-up stretches."""
        events = {name: change(table) for name, table in self.events.items()}
        return self.replace(events=events, made_up=change(self.made_up))

    def with_made_up(self, starts: ArrayLike, stops: ArrayLike, type: str = PADDING) -> "Batch":
        """With samples `starts:stops` of each item marked as showing nothing of the source."""
        starts, stops = np.maximum(starts, 0 * self.lengths), np.minimum(stops, self.lengths)
        if not len(items := np.flatnonzero(stops > starts)):
            return self
        marks = Events.of(np.zeros(len(items)), type)._take(
            slice(None), starts[items], stops[items]
        )
        return self.replace(made_up=self.made_up.together_with(ItemEvents(items, marks)))

    def take(self, items: ArrayLike) -> "Batch":
        """These items, by a mask or by positions, which may repeat."""
        positions = np.arange(len(self))[items]  # type: ignore[index]
        if len(positions) == len(self) and (positions == np.arange(len(self))).all():
            return self
        if not len(positions):
            samples = np.empty(0, np.float32)
        elif _alike(self.lengths):
            samples = self.samples.reshape(len(self), -1)[positions].reshape(-1)
        else:
            signals = self.signals()
            samples = np.concatenate([signals[position].ravel() for position in positions])
        return self._of_items(positions, samples).with_tables(lambda t: t.take(positions))

    @staticmethod
    def bounded(sizes: Integers) -> Iterator[slice]:
        """Runs of items, of so many samples each, that fit into one batch."""
        ends, start = np.cumsum(sizes), 0
        while start < len(ends):
            fitting = int(ends.searchsorted(ends[start] - sizes[start] + MOST_SAMPLES, "right"))
            stop = min(max(fitting, start + 1), start + MOST_ITEMS)
            yield slice(start, stop)
            start = stop

    def pieces(self, lengths: ArrayLike, rows: int | None = None) -> Iterator["Batch"]:
        """Itself, in parts that stay bounded once the items have these lengths and rows."""
        sizes = np.broadcast_to(lengths, len(self)) * (rows or len(self.channels))
        return map(self.take, self.bounded(sizes))  # type: ignore[arg-type]

    def cut(self, items: Integers, starts: Integers, stops: Integers) -> "Batch":
        """Samples `starts:stops` of these items, with their events. Use `bounded` for many.

        Beyond an item its edge value is repeated, and counts as padding.
        """
        lengths = self.lengths[items]
        windows = (
            self._of_items(items, self._stretches(items, starts, stops))
            .with_tables(lambda table: table.cut(items, starts, stops))
            .replace(
                length=stops - starts,
                start_s=self.fields["start_s"][items] + starts / self.fs[items],
                first_s=np.nan,
                last_s=np.nan,
            )
        )
        beyond = (starts < 0) | (stops > lengths)
        if not (hidden := beyond | ~np.isnan(self.fields["first_s"][items])).any():
            return windows
        (low, high), span = (edge[items] for edge in self.span_s), np.array(windows.span_s)
        inside = np.clip(span, low, high)
        first, last = np.where(hidden & (inside != span).any(axis=0), inside, np.nan)
        windows = windows.replace(first_s=first, last_s=last)
        return windows.with_made_up(0, -starts).with_made_up(lengths - starts, stops - starts)

    def _stretches(self, items: Integers, starts: Integers, stops: Integers) -> Signal:
        sizes, channels = stops - starts, len(self.channels)
        if (
            len(items) > 1
            and _alike(sizes)
            and _alike(self.lengths)
            and sizes[0] <= self.lengths[0]
        ):
            every = np.lib.stride_tricks.sliding_window_view(self.signal, sizes[0], axis=2)
            nearest = np.clip(starts, 0, every.shape[2] - 1)
            samples = np.ascontiguousarray(every[items, :, nearest])
            rooms: Any = samples
            rest = np.flatnonzero(nearest != starts)
        else:
            samples = np.empty(channels * sizes.sum(), np.float32)
            rooms, rest = _parted(samples, channels, sizes), np.arange(len(items))
        signals = self.signals() if len(rest) else ()
        for at, item, start, stop in np.column_stack(
            [rest, items[rest], starts[rest], stops[rest]]
        ).tolist():
            signal = signals[item]
            if start >= 0 and stop <= signal.shape[1]:
                rooms[at][:] = signal[:, start:stop]
            else:
                signal.take(np.arange(start, stop), axis=1, mode="clip", out=rooms[at])
        return samples.reshape(-1)

    def _of_items(self, items: Integers, samples: Signal) -> "Batch":
        """All that is known of these items, but with the old tables."""
        return self.replace(
            samples=samples,
            fields=self.fields[items],
            type=self.type[items],
            measures={name: column[items] for name, column in self.measures.items()},
            warps=None if self.warps is None else self.warps[items],
            mixed=None if self.mixed is None else self.mixed[items],
            targets={name: target[items] for name, target in self.targets.items()},
        )

    def _warp(self, position: int) -> Warp:
        if self.warps is None:
            return ()
        return tuple((even, true) for even, true in self.warps[position].tolist() if even == even)


def layout_of(item: Recording) -> tuple[Any, ...]:
    """What the items of one batch share."""
    targets = [(name, target.shape) for name, target in item.targets.items()]
    return item.id, item.channels, item.units, item.bands, tuple(item.events), targets


def grouped(items: Iterable[Recording]) -> Iterator[list[Recording]]:
    """Neighbours that can be one batch."""
    group: list[Recording] = []
    size, layout = 0, None
    for item in items:
        own = layout_of(item)
        size += item.signal.size
        if group and (own != layout or size > MOST_SAMPLES or len(group) == MOST_ITEMS):
            yield group
            group, size = [], item.signal.size
        group.append(item)
        layout = own
    if group:
        yield group


def _warps(warps: Sequence[Warp]) -> NDArray[np.float64] | None:
    if not (most := max(map(len, warps))):
        return None
    return np.array([[*warp, *[(np.nan, np.nan)] * (most - len(warp))] for warp in warps])


def _alike(values: NDArray[Any]) -> bool:
    return len(values) < 2 or bool((values == values[0]).all())


def _parted(samples: Signal, channels: int, lengths: Integers) -> list[Signal]:
    ends = (np.cumsum(lengths) * channels).tolist()
    return [
        samples[end - channels * length : end].reshape(channels, length)
        for end, length in zip(ends, lengths.tolist(), strict=True)
    ]
