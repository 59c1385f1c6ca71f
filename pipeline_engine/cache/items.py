"""One recording's items as a cache entry.

It holds no recording's id and no stage's, so that renaming either recomputes nothing: an event
table that a stage added is stored by its position among such tables.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.cache.store import Entry
from pipeline_engine.core.events import NUMBER_COLUMNS, TEXT_COLUMNS, Events
from pipeline_engine.core.recording import Recording, Windows

_FIELDS = ("fs", "start_s", "source_s", "warp", "window", "view", "type", "measures")


def pack(items: Sequence[Recording], tables: Sequence[str], with_signals: bool) -> Entry:
    """`tables` are the names of the event tables that stages have added."""
    layouts: dict[Any, int] = {}
    rows = []
    events: list[Events] = []
    for item in items:
        slots = tuple(tables.index(name) if name in tables else name for name in item.events)
        layout = layouts.setdefault((item.channels, item.units, item.length, slots), len(layouts))
        rows.append([layout, *(getattr(item, field) for field in _FIELDS)])
        events.extend(item.events.values())
    words, arrays = _pack_events(events)
    header = {"layouts": list(layouts), "rows": rows, "words": words, "signals": with_signals}
    return Entry(header, arrays + [item.signal for item in items if with_signals])


def unpack(
    entry: Entry, id: str, tables: Sequence[str], signals: Sequence[NDArray[Any]] | None = None
) -> Windows:
    """The items. Of an entry without signals, they get `signals`, or else zeros."""
    header, arrays = entry
    events = _unpack_events(header["words"], arrays)
    signals = arrays[2:] if header["signals"] else signals
    layouts = [
        (tuple(channels), tuple(units), length, [s if type(s) is str else tables[s] for s in slots])
        for channels, units, length, slots in header["layouts"]
    ]
    items = []
    for position, (layout, *values) in enumerate(header["rows"]):
        channels, units, length, names = layouts[layout]
        fields = dict(zip(_FIELDS, values, strict=True))
        fields["source_s"] = fields["source_s"] and tuple(fields["source_s"])
        fields["warp"] = tuple(map(tuple, fields["warp"]))
        signal = signals[position] if signals else np.zeros((len(channels), length), np.float32)
        own = {name: next(events) for name in names}
        items.append(Recording(signal, channels=channels, units=units, events=own, id=id, **fields))
    return Windows(items)


def _pack_events(tables: list[Events]) -> tuple[list[str], list[NDArray[Any]]]:
    """All tables as one array of numbers, with texts as positions in a list of words."""
    if not tables:
        return [], [np.zeros(0, np.int64), np.zeros((6, 0), np.int64)]
    words: dict[str, int] = {}
    columns = []
    for name in NUMBER_COLUMNS + TEXT_COLUMNS:
        column = np.concatenate([getattr(table, name) for table in tables])
        if name in TEXT_COLUMNS:
            column = np.array([words.setdefault(w, len(words)) for w in column.tolist()], np.int64)
        columns.append(column)
    return list(words), [np.array([len(table) for table in tables]), np.stack(columns)]


def _unpack_events(words: list[str], arrays: Sequence[NDArray[Any]]) -> Iterator[Events]:
    sample, end, number = arrays[1][:3].copy()  # A view would keep the whole entry in memory.
    type, channel, note = np.array(words, object)[arrays[1][3:]]
    for start, stop in pairwise(accumulate(arrays[0].tolist(), initial=0)):
        rows = slice(start, stop)
        yield Events(sample[rows], end[rows], type[rows], number[rows], channel[rows], note[rows])
