"""The rows of metadata tables that recordings may need. No others are kept."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from pipeline_engine.inputs.files import Absent
from pipeline_engine.pipeline.input import Metadata
from pipeline_engine.readers.tables import Header, Table
from pipeline_engine.util.digests import digest_of_file, digest_of_texts
from pipeline_engine.util.errors import PipelineError, cause, listing, suggestion
from pipeline_engine.util.names import composed, spelling_in

_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?")
_REMEMBERED = 4


class Row(NamedTuple):
    path: Path
    line: int
    cells: list[str]


class Rows(NamedTuple):
    key: str
    """As the table spells it."""
    columns: list[str]
    rows: list[Row]
    example: str
    """A value of the key, be it wanted or not."""


_latest: dict[str, Rows] = {}
"""By content, so that a sweep parses a table once."""


def read_rows(paths: Sequence[Path], table: Metadata, names: Collection[str]) -> Rows:
    """At least those whose key could mean one of these names."""
    wanted = set(map(_outline, names))
    try:
        files = (f"{path} {digest_of_file(path)}" for path in paths)
        key = digest_of_texts(
            repr((table.key, table.columns, table.sheet)), *files, *sorted(wanted)
        )
        if (found := _latest.get(key)) is None:
            found = _latest[key] = _together([_read(path, table, wanted) for path in paths], paths)
    except OSError as error:
        mend = "`input.metadata.path` counts from the pipeline file."
        raise Absent(f"{cause(error)} {mend}") from None
    for old in list(_latest)[:-_REMEMBERED]:
        _latest.pop(old, None)
    return found


def _outline(name: str) -> str:
    """What all spellings of a name share: no folder, extension, decimals, padding or capitals."""
    name = name.rpartition("/")[2].rpartition("\\")[2].partition(".")[0].partition(",")[0]
    name = name.strip().lstrip("\ufeff0").casefold()
    return name if name.isascii() else composed(name)


def _read(path: Path, spec: Metadata, wanted: set[str]) -> Rows:
    try:
        table = Table(path.read_bytes(), spec.sheet)
        tops = table.tops()
        header = table.named(spec.columns) if spec.columns else _header(tops, spec.key, wanted)
        key = str(spelling_in(spec.key, header.names))
        at = header.names.index(key)
        rows = table.rows(header, at, lambda cell: _outline(cell) in wanted)
        below = sorted(t for t in tops if t.separator == header.separator and t.line > header.line)
        if not rows and not below:
            raise ValueError("it has no rows. Add one for each recording.")
        used = [i for i, name in enumerate(header.names) if name or any(r[i] for _, r in rows)]
        columns = [header.names[i] or f"column_{i + 1}" for i in used]
        if twice := next((name for name in columns if columns.count(name) > 1), None):
            raise ValueError(f"two columns are named `{twice}`. Rename one.")
    except ValueError as error:
        raise PipelineError(f"{path}: {error}") from None
    if len(used) < len(header.names):
        rows = [(line, [cells[i] for i in used]) for line, cells in rows]
    example = next((top.names[at] for top in below if any(top.names[at : at + 1])), "")
    return Rows(key, columns, [Row(path, line, cells) for line, cells in rows], example)


def _header(tops: list[Header], key: str, wanted: set[str]) -> Header:
    """The row that holds the key, under the separator that divides it most."""
    if found := next((top for top in tops if spelling_in(key, top.names)), None):
        return found
    start = f"there is no column `{key}`, which `input.metadata.key` names."
    if not tops:
        raise ValueError(f"{start} The file is empty.")
    first = min(
        (
            t
            for t in tops
            if t.separator == tops[0].separator and len(t.names) >= len(tops[0].names)
        ),
        key=lambda top: top.line,
    )
    cells = list(filter(None, first.names))
    if any(_NUMBER.fullmatch(cell) or _outline(cell) in wanted for cell in cells):
        raise ValueError(
            f"{start} The table seems to have no header: it starts with `{listing(cells, 4)}`. "
            f"Name its {len(first.names)} columns under `metadata`, as `columns: [{key}, ...]`."
        )
    raise ValueError(f"{start} {suggestion(key, cells)}")


def _together(tables: Sequence[Rows], paths: Sequence[Path]) -> Rows:
    """Like tables may differ in the order and the letter case of their columns."""
    first, rows = tables[0], list(tables[0].rows)
    for table, path in zip(tables[1:], paths[1:], strict=True):
        own = [spelling_in(name, table.columns) for name in first.columns]
        if None in own or len(own) != len(table.columns):
            raise PipelineError(
                f"{path} has the columns {listing(table.columns)}, but {paths[0]} has "
                f"{listing(first.columns)}. Narrow the glob to tables that are alike."
            )
        order = [table.columns.index(str(name)) for name in own]
        rows += [row._replace(cells=[row.cells[at] for at in order]) for row in table.rows]
    return first._replace(rows=rows)
