"""Events from a table: a diary, a model's predictions, or detections that someone has corrected."""

import math
import posixpath
import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pipeline_engine.core.events import Events
from pipeline_engine.core.notes import warn
from pipeline_engine.formats.cells import text_of
from pipeline_engine.pipeline.event_table import EventTable
from pipeline_engine.readers.tables import Header, Row, Table
from pipeline_engine.util.digests import stamp_of
from pipeline_engine.util.errors import counted, listing, suggestion
from pipeline_engine.util.names import composed, loose, spelling_in

_LAYOUTS: tuple[dict[str, str], ...] = (
    # Our own. Its `sample` may be of another rate.
    {"start": "time_s", "end": "end_s", **{n: n for n in ("type", "channel", "number", "note")}},
    {"start": "onset", "duration": "duration", "type": "trial_type"},  # BIDS
    {"start": "start", "end": "end", "type": "type"},
)
_ROLES = {"start", "end", "duration", "type", "record"}
_AUDACITY = ["start", "end", "type"]
_NO_VALUE = ("", "n/a", "na", "nan")
_LATEST = 1e15
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")


class Loaded(NamedTuple):
    places: dict[str, int]
    """Where the start, the type and so on are in a row."""
    rows: list[Row]
    by_record: dict[str, list[Row]]
    """By the loose form of every id that a row's `record` may mean."""


def read_events(path: str, spec: EventTable, ids: Sequence[str], fs: float) -> Events:
    """`ids` are the names that the recording may have in a table that serves many."""
    places, rows, by_record = _loaded(path, spec)
    if not places:
        warn(f"{Path(path).name} is empty, so it gives no events. Check its export.")
    elif "record" in places:
        rows = _own_rows(by_record, ids, places["record"])
        if not rows and not spec.optional:
            warn(f"no row of {Path(path).name} names it. If it has no events, set `optional`.")

    def cells(role: str) -> list[str]:
        return [row[places[role]] if role in places else "" for _, row in rows]

    def numbers(role: str) -> np.ndarray:
        return np.array(
            [_number(c, row[0], role) for c, row in zip(cells(role), rows, strict=True)]
        )

    start = numbers("start")
    end = start + numbers("duration") if "duration" in places else numbers("end")
    end = np.where(np.isnan(end), start, end)
    if (end < start).any():
        line = rows[int(np.argmax(end < start))][0]
        raise ValueError(f"the event in line {line} ends before it starts. Correct it.")
    timed = ~np.isnan(start)
    if not timed.all():
        lines = [rows[at][0] for at in np.flatnonzero(~timed)]
        warn(
            f"{counted(len(lines), 'row')} of {Path(path).name} left out, for want of a time: "
            f"line {listing(lines, 3)}."
        )
    scale = {"s": fs, "ms": fs / 1000, "samples": 1}[spec.unit]
    texts = {
        role: np.array([composed(text_of(cell)) for cell in cells(role)], object)[timed]
        for role in ("type", "channel", "note")
    }
    first, last = (np.rint(np.clip(t[timed] * scale, -_LATEST, _LATEST)) for t in (start, end))
    return Events.of(
        first,
        np.where(texts["type"] == "n/a", "", texts["type"]),
        end=last,
        number=np.nan_to_num(numbers("number"))[timed],
        channel=texts["channel"],
        note=texts["note"],
    )


def columns_of(path: str, spec: EventTable) -> dict[str, int]:
    """Where the start, the type and so on are. Only the first rows are parsed."""
    return _layout(Table(Path(path).read_bytes(), spec.sheet), spec)[1]


def _loaded(path: str, spec: EventTable) -> Loaded:
    """A table that serves many recordings is parsed once in each process."""
    return _load_once(path, spec, str(stamp_of(path))) if spec.shared else _load(path, spec)


@lru_cache(maxsize=4)
def _load_once(path: str, spec: EventTable, as_of: str) -> Loaded:
    return _load(path, spec)


def _layout(table: Table, spec: EventTable) -> tuple[Header, dict[str, int]]:
    if not (tops := table.tops()):
        return Header(",", 0, []), {}
    header, names = _header(tops, spec)
    given = spec.model_dump(include=_ROLES, exclude_none=True)
    if spec.end or spec.duration:
        names = {role: name for role, name in names.items() if role not in ("end", "duration")}
    places = {}
    for role, name in (names | {"record": "record" * spec.shared} | given).items():
        if name and (found := spelling_in(name, header.names)):
            places[role] = header.names.index(found)
        elif role in given:
            mend = suggestion(name, filter(None, header.names))
            raise ValueError(f"there is no column `{name}`, which `{role}` names. {mend}")
    return header, places


def _load(path: str, spec: EventTable) -> Loaded:
    table = Table(Path(path).read_bytes(), spec.sheet)
    header, places = _layout(table, spec)
    if not places:
        return Loaded({}, [], {})
    # Audacity puts a label's frequencies into a line of their own, after a backslash.
    rows = [row for row in table.rows(header) if row[1][0] != "\\"]
    _refuse_thousands(rows, places, spec.unit, header.separator)
    by_record = defaultdict(list)
    for row in rows if "record" in places else ():
        name = text_of(row[1][places["record"]]).replace("\\", "/")
        stem, ending = posixpath.splitext(name)
        for form in {loose(name), loose(stem if ending[1:2].isalpha() else name)}:
            by_record[form].append(row)
    return Loaded(places, rows, dict(by_record))


def _header(tops: list[Header], spec: EventTable) -> tuple[Header, dict[str, str]]:
    """With the columns that go without saying in a table of its kind."""
    for layout in [{"start": spec.start}] if spec.start else _LAYOUTS:
        for top in tops:
            if spelling_in(layout["start"], top.names):
                if not spec.start and spec.unit != "s" and layout["start"] == "time_s":
                    raise ValueError("its `time_s` is in seconds. Remove `unit`, or give `start`.")
                return top, layout
    first = min((top for top in tops if top.separator == "\t"), default=None)
    if not spec.start and first and len(first.names) in (2, 3):
        try:
            list(map(float, (cell.replace(",", ".") for cell in first.names[:2])))
            return Header("\t", 0, _AUDACITY), _LAYOUTS[-1]
        except ValueError:
            pass
    names = list(filter(None, tops[0].names))
    if spec.start:
        mend = suggestion(spec.start, names)
        raise ValueError(f"there is no column `{spec.start}`, which `start` names. {mend}")
    raise ValueError(f"name the column of its times with `start`. It has: {listing(names)}.")


def _refuse_thousands(rows: list[Row], places: dict[str, int], unit: str, separator: str) -> None:
    """`1,250` is a decimal only in seconds, between other separators; `1.250` never in samples."""
    marks = "," * (unit != "s" or separator == ",") + "." * (unit == "samples")
    for at in (places[role] for role in ("start", "end", "duration") if role in places):
        for line, cells in rows if marks else ():
            if (grouped := _GROUPED.fullmatch(cells[at])) and grouped[1] in marks:
                raise ValueError(
                    f"`{cells[at]}` in line {line} may have a decimal mark or a mark of thousands. "
                    "Save the times with decimal points, or as whole numbers, and not grouped."
                )


def _own_rows(by_record: dict[str, list[Row]], ids: Sequence[str], at: int) -> list[Row]:
    """Where a table has both `007` and `7`, they are two recordings."""
    for id in ids:
        if rows := by_record.get(loose(id)):
            others = {row[1][at] for row in rows if row[1][at].isdecimal()} - {id}
            if id.isdecimal() and any(row[1][at] == id for row in rows):
                return [row for row in rows if row[1][at] not in others]
            return rows
    return []


def _number(cell: str, line: int, role: str) -> float:
    if cell.lower() in _NO_VALUE:
        return math.nan
    try:
        if abs(value := float(cell.replace(",", "."))) < _LATEST:
            return value
    except ValueError:
        pass
    raise ValueError(
        f"the {role} in line {line} is `{cell[:40]}`, but must be a number. Times count from the "
        "start of the recording."
    )
