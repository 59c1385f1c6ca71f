"""`NAME.csv`: one event table of all recordings."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pipeline_engine.core.events import Events
from pipeline_engine.core.recording import Recording
from pipeline_engine.formats.cells import csv_lines
from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.graph import Flow
from pipeline_engine.pipeline.models import Output
from pipeline_engine.writers.gathering import Gatherer, Spooled
from pipeline_engine.writers.index import seconds

COLUMNS = ("record", "type", "sample", "end", "time_s", "end_s", "channel", "number", "note")
# `sample` counts from the start of its item, so windows and views say which that is.
ITEM_COLUMNS = ("window", "view")


class Writer(Gatherer):
    def __init__(self, paths: Mapping[str, Path], flow: Flow, resources: ExitStack) -> None:
        super().__init__(paths, flow, resources)
        self._file = resources.enter_context(paths[".csv"].open("wb"))
        self._file.write(csv_lines([COLUMNS if flow.whole else COLUMNS + ITEM_COLUMNS]))
        self._rows = 0

    @staticmethod
    def part(items: Sequence[Recording], output: Output, flow: Flow) -> tuple[Any, Sequence[Any]]:
        tables = [item.table(output.events) for item in items]
        lines = [csv_lines(_rows(i, table, flow)) for i, table in zip(items, tables, strict=True)]
        return sum(map(len, tables)), lines

    def add(self, source: Source, description: Any, spooled: Spooled) -> None:
        spooled.append_to(self._file)
        self._rows += description

    def finish(self) -> dict[str, Any]:
        return {"rows": self._rows}


def _rows(item: Recording, events: Events, flow: Flow) -> Iterator[tuple[Any, ...]]:
    place = () if flow.whole else (item.window, item.view)
    times = (map(seconds, item.seconds(at).tolist()) for at in (events.sample, events.end))
    before = (column.tolist() for column in (events.type, events.sample, events.end))
    after = (column.tolist() for column in (events.channel, events.number, events.note))
    return ((item.id, *row, *place) for row in zip(*before, *times, *after, strict=True))
