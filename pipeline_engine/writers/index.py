"""The index: a row for each item, saying where it came from and what is known of it."""

import json
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any

from pipeline_engine.core.recording import Recording
from pipeline_engine.formats.cells import csv_lines
from pipeline_engine.inputs.source import Source

COLUMNS = ("record", "window", "view", "start_s", "end_s", "fs", "type", "split")


def index_rows(items: Sequence[Recording]) -> list[list[Any]]:
    """What `Index.add` takes of one recording."""
    return [
        [
            item.window,
            item.view,
            *map(seconds, item.span_s),
            item.fs,
            item.type,
            item.shown_measures,
        ]
        for item in items
    ]


def seconds(time: float) -> float:
    """To the nanosecond, which hides the noise of binary fractions."""
    return round(float(time), 9)


class Index:
    """Keeps its rows on disk until the last recording has shown which columns there are."""

    def __init__(self, folder: Path, resources: ExitStack) -> None:
        self._waiting = resources.enter_context(tempfile.TemporaryFile("w+", dir=folder))  # noqa: SIM115
        self._metadata: dict[str, None] = {}
        self._measures: dict[str, None] = {}
        self.length = 0

    def add(self, source: Source, rows: list[list[Any]]) -> None:
        self._waiting.write(json.dumps([source.id, source.split, source.metadata, rows]) + "\n")
        self._metadata |= dict.fromkeys(source.metadata)
        for *_, measures in rows:
            self._measures |= dict.fromkeys(measures)
        self.length += len(rows)

    @property
    def columns(self) -> list[str]:
        """A name that is taken gets its origin in front: `metadata_type`."""
        names = list(COLUMNS)
        for origin, group in (("metadata", self._metadata), ("measured", self._measures)):
            for name in group:
                while name in names:
                    name = f"{origin}_{name}"
                names.append(name)
        return names

    def rows(self) -> Iterator[list[Any]]:
        """In the order of `columns`; None where an item lacks a value."""
        self._waiting.seek(0)
        for line in self._waiting:
            id, split, metadata, rows = json.loads(line)
            about = [split, *map(metadata.get, self._metadata)]
            for *place, measures in rows:
                yield [id, *place, *about, *map(measures.get, self._measures)]

    def write_csv(self, path: Path) -> None:
        with path.open("wb") as file:
            file.write(csv_lines([self.columns]))
            rows = self.rows()
            while lines := csv_lines(islice(rows, 10_000)):
                file.write(lines)
