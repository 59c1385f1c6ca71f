"""The index: a row for each item, saying where it came from and what is known of it.

Workers spell out its lines. The main process only joins them, unless recordings differ in their
columns.
"""

import csv
import io
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pipeline_engine.core.batch import Batch
from pipeline_engine.core.columns import EVENT, FIXED, free_ending
from pipeline_engine.core.flow import Flow
from pipeline_engine.formats.cells import csv_columns, csv_lines, encoded, quoted
from pipeline_engine.formats.writing import About
from pipeline_engine.util.spool import Appender, Spooled

_ORIGINS = ("fixed", "labelled", "metadata", "measured", "engine")
"""In the order of the columns, and of who keeps a name that two have."""
_ROWS_AT_ONCE = 10_000

Slot = tuple[str, str]
"""A column's origin, and its name there."""


class Lines(NamedTuple):
    """Describes the lines of one batch."""

    rows: int
    slots: tuple[Slot, ...]
    kinds: str
    """For each column, the widest of its values: `i`nteger, `n`umber or `t`ext."""


def index_lines(batch: Batch, about: About, flow: Flow) -> tuple[Lines, bytes]:
    """What `Index.add` takes of a batch."""
    fields, events = batch.fields, batch.fields[EVENT]
    place = (fields["window"], fields["view"], *seconds(batch.span_s), fields["fs"])
    shown = {name: c for name, c in batch.measures.items() if not name.startswith("_")}
    engine: dict[str, Any] = dict(about.columns)
    if flow.windows and events.max() >= 0:
        engine[EVENT] = events if events.min() >= 0 else np.where(events < 0, None, events)  # type: ignore[call-overload]
    groups: tuple[Mapping[str, Any], ...] = (
        dict(zip(FIXED, (about.id, *place, batch.type, about.split), strict=True)),
        {name: shown.pop(name) for name in flow.labelled_by if name in shown},
        about.metadata,
        shown,
        engine,
    )
    slots = tuple((o, name) for o, group in zip(_ORIGINS, groups, strict=True) for name in group)
    columns = [column for group in groups for column in group.values()]
    return Lines(len(batch), slots, "".join(map(_kind, columns))), csv_columns(columns, len(batch))


def seconds(times: Any) -> Any:
    """To the nanosecond, which hides the noise of binary fractions."""
    return np.rint(np.multiply(times, 1e9)) / 1e9


def _kind(column: Any) -> str:
    if not isinstance(column, np.ndarray):
        return "t" if isinstance(column, str) else "i"
    if column.dtype != object:
        return "n" if column.dtype.kind == "f" else "i"
    types = set(map(type, column.tolist()))
    return "t" if str in types else "i" if types <= {int, bool} else "n"


class Index:
    """Keeps its lines on disk until the last recording has shown which columns there are."""

    def __init__(self, waiting: Any) -> None:
        self._waiting, self._appender = waiting, Appender(waiting)
        self._runs: list[Lines] = []
        self.length = 0

    @classmethod
    def in_folder(cls, folder: Path, resources: ExitStack) -> "Index":
        return cls(resources.enter_context(tempfile.TemporaryFile(dir=folder)))

    def add(self, lines: Lines, text: Spooled | bytes) -> None:
        if isinstance(text, bytes):
            self._waiting.write(text)
        else:
            self._appender.add(text)
        self.length += lines.rows
        if self._runs and self._runs[-1][1:] == lines[1:]:
            lines = lines._replace(rows=self._runs.pop().rows + lines.rows)
        self._runs.append(lines)

    @property
    def columns(self) -> list[str]:
        """A name that is taken gets its origin in front, `metadata_type`; or for ours, `_2`."""
        names: list[str] = []
        for origin, name in self._slots:
            while name in names:
                name = (
                    name + free_ending([name], names) if origin == "engine" else f"{origin}_{name}"
                )
            names.append(name)
        return names

    @property
    def kinds(self) -> list[str]:
        """As in `Lines`. A column of whole numbers that some items lack is one of numbers."""
        runs = [dict(zip(*alike, strict=True)) for alike in {run[1:] for run in self._runs}]
        return [max((run.get(slot, "n") for run in runs), default="i") for slot in self._slots]

    def cells(self) -> Iterator[Sequence[Sequence[str]]]:
        """Some rows at a time, in the order of `columns`, as a CSV file spells them."""
        self._appender.flush()
        self._waiting.seek(0)
        text = io.TextIOWrapper(self._waiting, "utf-8", newline="")
        csv.field_size_limit(2**31 - 1)
        reader, slots = csv.reader(text), self._slots
        for run in self._runs:
            places = [run.slots.index(slot) if slot in run.slots else None for slot in slots]
            for done in range(0, run.rows, _ROWS_AT_ONCE):
                rows = islice(reader, min(run.rows - done, _ROWS_AT_ONCE))
                yield [["" if at is None else row[at] for at in places] for row in rows]
        text.detach()

    def write_csv(self, path: Path) -> None:
        with path.open("wb") as file:
            file.writelines(self.text())

    def text(self) -> Iterator[bytes]:
        self._appender.flush()
        yield csv_lines([self.columns])
        if len({run.slots for run in self._runs}) > 1:
            for rows in self.cells():
                yield encoded(",".join(map(quoted, row)) for row in rows)
        else:
            self._waiting.seek(0)
            yield from iter(lambda: self._waiting.read(1 << 20), b"")

    @property
    def _slots(self) -> list[Slot]:
        seen = dict.fromkeys(("fixed", name) for name in FIXED)
        seen |= dict.fromkeys(s for own in dict.fromkeys(r.slots for r in self._runs) for s in own)
        return sorted(seen, key=lambda slot: _ORIGINS.index(slot[0]))


def index_text(parts: Iterable[tuple[Lines, bytes]]) -> bytes:
    """The CSV file of these batches alone."""
    index = Index(io.BytesIO())
    for lines, text in parts:
        index.add(lines, text)
    return b"".join(index.text())
