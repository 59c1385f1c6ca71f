"""Give recordings their columns: from their ids, and from the rows of tables."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from pipeline_engine.core.notes import warn
from pipeline_engine.inputs.matching import by_name, by_value
from pipeline_engine.inputs.rows import Row, Rows, read_rows
from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.input import Metadata
from pipeline_engine.pipeline.pattern import compiled
from pipeline_engine.util.errors import PipelineError, counted, listing, suggestion
from pipeline_engine.util.names import composed, loose, spelling_in

RECORD = "record"


def apply_pattern(sources: Sequence[Source], pattern: str) -> None:
    """Its fields come before those of the header."""
    expression, names = compiled(pattern)
    matches = [expression.fullmatch(composed(source.id)) for source in sources]
    if not any(matches):
        raise PipelineError(
            f"`input.pattern` is `{pattern}`, which matches no id. Ids look like "
            f"`{sources[0].id}`: they have no extension, and `**/` stands for any folders."
        )
    for source, match in zip(sources, matches, strict=True):
        if match:
            header = {f"{n}_2" if n in names else n: v for n, v in source.metadata.items()}
            source.metadata = dict(zip(names, match.groups(), strict=True)) | header
        else:
            source.fault = source.fault or (
                f"its id does not match `input.pattern`, `{pattern}`. Correct that, or list the "
                "recording under `input.exclude`."
            )


def join(
    sources: Sequence[Source], table: Metadata, paths: Sequence[Path], endings: Iterable[str] = ()
) -> list[Source]:
    """The recordings that stay, each with its row or a fault. Cells may have one of `endings`."""
    match = _column_to_match(sources, table)
    names = [source.metadata.get(match, "") if match else source.id for source in sources]
    rows = read_rows(paths, table, names)
    at = rows.columns.index(rows.key)
    if match:
        found, shared = by_value(rows.rows, at, names), set[int]()
    else:
        found, shared = by_name(rows.rows, at, sources, {".dat", *endings})
    title = paths[0].name if len(paths) == 1 else table.path
    joined: list[tuple[Source, Row]] = []
    rowless = []
    for position, (source, own) in enumerate(zip(sources, found, strict=True)):
        if own and (other := next((row for row in own if row.cells != own[0].cells), None)):
            source.fault = source.fault or _twice(own[0], other)
        elif own:
            joined.append((source, own[0]))
        elif position in shared:
            source.fault = source.fault or (
                f"the metadata table {title} names it by a file name that several recordings have. "
                "Put the folder in front, or list the others under `input.exclude`."
            )
        elif not source.fault or (table.missing == "skip" and names[position]):
            rowless.append(position)
    if rowless and not any(found):
        first = rowless[0]
        example = f"the column's values look like `{rows.example}`."
        if table.missing != "empty":
            raise PipelineError(
                f"record {sources[first].id}: {_no_row(title, rows.key, match, names[first])} No "
                f"other recording has a row either: {example}"
            )
        warn(f"no recording has a row in {title}. Check `{rows.key}`: {example}")
    if table.missing == "fail":
        for position in rowless:
            sources[position].fault = _no_row(title, rows.key, match, names[position])
    _add_columns(sources, joined, rows, title)
    if table.missing != "skip" or not rowless:
        return list(sources)
    ids = listing((sources[position].id for position in rowless), 3)
    warn(f"{counted(len(rowless), 'recording')} skipped, for want of a row in {title}: {ids}.")
    skipped = set(rowless)
    return [source for position, source in enumerate(sources) if position not in skipped]


def columns_of(sources: Iterable[Source]) -> list[str]:
    """The names of all metadata."""
    layouts = dict.fromkeys(tuple(source.metadata) for source in sources)
    return list(dict.fromkeys(name for layout in layouts for name in layout))


def _column_to_match(sources: Sequence[Source], table: Metadata) -> str | None:
    """None for the id."""
    if table.match is None:
        return None
    known = columns_of(sources)
    if (found := spelling_in(table.match, known)) or table.match.casefold() == RECORD:
        return found
    if all(source.fault for source in sources):
        return table.match
    mend = suggestion(table.match, known) if known else "Add `input.pattern` or `input.header`."
    raise PipelineError(
        f"`metadata.match` is `{table.match}`, but no pattern, header or earlier table gives that "
        f"column. {mend}"
    )


def _add_columns(
    sources: Sequence[Source], joined: Sequence[tuple[Source, Row]], rows: Rows, title: str
) -> None:
    """A column that is there already stays. The table's gets `_2`, unless it says the same."""
    taken, names = columns_of(sources), {}
    for at, name in enumerate(rows.columns):
        if name in taken:
            if name == rows.key or all(
                loose(source.metadata.get(name, "")) == loose(row.cells[at])
                for source, row in joined
            ):
                continue
            known, number = {*taken, *rows.columns}, 2
            while f"{name}_{number}" in known:
                number += 1
            warn(f"there is a column `{name}` already, so that of {title} is `{name}_{number}`.")
            name = f"{name}_{number}"
        names[name] = at
    whole = len(names) == len(rows.columns)
    for source, row in joined:
        cells = row.cells if whole else [row.cells[at] for at in names.values()]
        source.metadata.update(zip(names, cells, strict=True))
    if len(joined) < len(sources):
        for source in sources:
            for name in () if source.fault else names:
                source.metadata.setdefault(name, "")


def _no_row(title: str, key: str, match: str | None, name: str) -> str:
    what = f"is its `{match}`, `{name}`" if match else "names this recording"
    if match and not name:
        return f"its `{match}` is empty, so it has no row in {title}. Set `metadata.missing`."
    return (
        f"the metadata table {title} has no row whose `{key}` {what}. Add one, correct "
        "`metadata.key`, set `metadata.missing`, or list it under `input.exclude`."
    )


def _twice(one: Row, other: Row) -> str:
    if one.path == other.path:
        where = f"lines {one.line} and {other.line} of the metadata table {one.path.name}"
    else:
        top = os.path.commonpath([one.path, other.path])
        where = " and ".join(f"line {r.line} of {r.path.relative_to(top)}" for r in (one, other))
    return f"{where} both name this recording, and differ. Keep one."
