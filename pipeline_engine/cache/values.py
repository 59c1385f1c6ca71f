"""Batches and label tables as frames of the cache.

A batch's frame holds no recording's id and no stage's, so that renaming either recomputes nothing:
an event table that a stage added is stored by its position among such tables. Its samples go into
a frame of their own, which a reader of columns can skip.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.cache.store import Frame
from pipeline_engine.core.batch import FIELDS, Batch
from pipeline_engine.core.column_stage import LabelTable
from pipeline_engine.core.columns import Column, objects, plain
from pipeline_engine.core.events import TEXT_COLUMNS, Events
from pipeline_engine.core.item_events import NO_ITEM_EVENTS, ItemEvents
from pipeline_engine.core.timeline import Timeline

Arrays = list[NDArray[Any]]


def pack_batch(batch: Batch, tables: Sequence[str]) -> Frame:
    """All but its samples. `tables` are the names of the event tables that stages have added."""
    arrays: Arrays = [batch.fields.view(np.uint8)]
    header = [
        batch.channels,
        batch.units,
        batch.bands,
        _pack_column(batch.type, arrays),
        [
            (tables.index(name) if name in tables else name, _pack_table(table, arrays))
            for name, table in batch.events.items()
        ],
        [(name, _pack_column(column, arrays)) for name, column in batch.measures.items()],
        _pack_table(batch.made_up, arrays) if len(batch.made_up) else None,
        batch.warps is not None,
        None if batch.mixed is None else batch.mixed.tolist(),
    ]
    return Frame(header, arrays if batch.warps is None else [*arrays, batch.warps])


def unpack_batch(frame: Frame, id: str, tables: Sequence[str], samples: Any = None) -> Batch:
    """Without `samples`, they are zeros."""
    channels, units, bands, type, events, measures, made_up, warped, mixed = frame.header
    arrays = iter(frame.arrays)
    fields = next(arrays).view(FIELDS)
    if samples is None:
        samples = np.zeros(len(channels) * fields["length"].sum(), np.float32)
    return Batch(
        samples,
        tuple(channels),
        tuple(units),
        fields,
        _unpack_column(type, len(fields), arrays),
        {s if isinstance(s, str) else tables[s]: _unpack_table(t, arrays) for s, t in events},
        {name: _unpack_column(words, len(fields), arrays) for name, words in measures},
        _unpack_table(made_up, arrays) if made_up else NO_ITEM_EVENTS,
        next(arrays) if warped else None,
        mixed and objects(parts and tuple(map(tuple, parts)) for parts in mixed),
        bands=tuple(bands),
        id=id,
    )


def pack_labels(table: LabelTable) -> Frame:
    arrays: Arrays = [table.kept]
    columns = [(name, _pack_column(column, arrays)) for name, column in table.columns.items()]
    targets = [
        (
            name,
            [_pack_table(ItemEvents.of([t.events]), arrays), t.step]
            if isinstance(t, Timeline)
            else _pack_column(t, arrays),
        )
        for name, t in table.targets.items()
    ]
    return Frame([columns, targets], arrays)


def unpack_labels(frame: Frame) -> LabelTable:
    (columns, targets), arrays = frame.header, iter(frame.arrays)
    kept = next(arrays)
    return LabelTable(
        kept,
        {name: _unpack_column(words, len(kept), arrays) for name, words in columns},
        {
            n: Timeline(_unpack_table(t[0], arrays).events, t[1]) if t else next(arrays)
            for n, t in targets
        },
    )


def _pack_column(column: Column, arrays: Arrays) -> list[Any] | None:
    """Numbers go to `arrays`. Of text, each word is given once, and its places go there."""
    if column.dtype != object:
        arrays.append(column)
        return None
    values = column.tolist()
    words = dict.fromkeys(values)
    if not all(isinstance(word, str) for word in words):  # 1, 1.0 and True would be one word.
        return list(map(plain, values))
    if 1 < len(words) < len(values):
        places = {word: place for place, word in enumerate(words)}
        arrays.append(np.fromiter(map(places.__getitem__, values), np.int32, len(values)))
    return list(words)


def _unpack_column(words: list[Any] | None, size: int, arrays: Iterator[NDArray[Any]]) -> Column:
    if words is None:
        return next(arrays)
    if len(words) == size:
        return objects(words, size)
    return objects(words)[next(arrays) if len(words) > 1 else np.zeros(size, np.intp)]


def _pack_table(table: ItemEvents, arrays: Arrays) -> list[Any]:
    events = table.events
    arrays.append(
        np.array([table.item, events.sample, events.end, events.number, events.row], np.int64)
    )
    words = [
        _pack_column(getattr(events, name).astype(object, copy=False), arrays)
        for name in TEXT_COLUMNS
    ]
    arrays.extend(events.columns.values())
    return [words, list(events.columns)]


def _unpack_table(header: list[Any], arrays: Iterator[NDArray[Any]]) -> ItemEvents:
    item, sample, end, number, row = next(arrays)
    type, channel, note = [_unpack_column(words, len(item), arrays) for words in header[0]]
    columns = {name: next(arrays) for name in header[1]}
    return ItemEvents(item, Events(sample, end, type, number, channel, note, columns, row))
