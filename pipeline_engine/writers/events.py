"""`NAME.csv`: one event table of all recordings."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from pipeline_engine.core.batch import Batch
from pipeline_engine.core.events import end_to_end
from pipeline_engine.core.flow import Flow
from pipeline_engine.formats.cells import csv_columns, csv_lines
from pipeline_engine.formats.writing import About, Gatherer, GatheringWriter
from pipeline_engine.util.spool import Appender, Spooled
from pipeline_engine.writers.index import seconds

COLUMNS = ("record", "type", "sample", "end", "time_s", "end_s", "channel", "number", "note")
# `sample` counts from the start of its item, so windows and views say which that is.
ITEM_COLUMNS = ("window", "view")


class EventsWriter(GatheringWriter):
    """A row for each event."""

    format: Literal["events"]

    suffixes: ClassVar[tuple[str, ...]] = (".csv",)
    needs_signal: ClassVar[bool] = False
    takes_table: ClassVar[bool] = True

    def part(
        self, batch: Batch, about: About, flow: Flow
    ) -> tuple[Any, Mapping[str, Sequence[Any]]]:
        several = isinstance(self.events, list)
        names: Any = self.events if several else [self.events]
        tables = list(map(batch.table, names))
        events = end_to_end([table.events for table in tables])
        item = np.concatenate([table.item for table in tables])
        order = np.lexsort((events.sample, item))
        events, item = events[order], item[order]
        times = (seconds(batch.seconds(samples, item)) for samples in (events.sample, events.end))
        columns = [about.id, events.type, events.sample, events.end, *times]
        columns += [events.channel, events.number, events.note]
        columns += [] if flow.whole else [batch.fields[name][item] for name in ITEM_COLUMNS]
        further: dict[str, Any] = dict(events.columns)
        if several:
            further = {
                "table": np.repeat(np.array(names, object), list(map(len, tables)))[order]
            } | further
        text = csv_columns([*columns, *further.values()], len(events))
        return (len(events), tuple(further)), {"events": [text]}

    def gatherer(self, paths: Mapping[str, Path], flow: Flow, resources: ExitStack) -> Gatherer:
        file = resources.enter_context(paths[".csv"].open("wb"))
        return _Events(file, COLUMNS if flow.whole else COLUMNS + ITEM_COLUMNS)


class _Events(Gatherer):
    def __init__(self, file: Any, columns: tuple[str, ...]) -> None:
        self._file, self._columns, self._rows = file, columns, 0
        self._further: tuple[str, ...] = ()
        self._appender = Appender(file)

    def add(self, id: str, description: Any, streams: Mapping[str, Spooled]) -> None:
        rows, further = description
        if rows and not self._rows:
            self._further = further
            self._file.write(csv_lines([self._columns + further]))
        if rows and further != self._further:
            raise ValueError(
                f"the events of record {id} have the further columns {list(further)}, and earlier "
                f"ones {list(self._further)}. Give every table the same, with NaN for no value."
            )
        self._appender.add(streams["events"])
        self._rows += rows

    def finish(self) -> dict[str, Any]:
        self._appender.flush()
        if not self._rows:
            self._file.write(csv_lines([self._columns]))
        return {"rows": self._rows}
