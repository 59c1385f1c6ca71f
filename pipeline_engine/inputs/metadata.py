"""A table with a row for each recording, as spreadsheets and databases save it."""

import csv
import io
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from pipeline_engine.inputs.source import Source
from pipeline_engine.util.encoding import decode
from pipeline_engine.util.errors import PipelineError, cause, suggestion

_WHOLE_NUMBER = re.compile(r"([-+]?\d+)[.,]0+")
_TITLE_ROWS = 100
_END = "end of the table"  # An open quote swallows this row too.


def plain(value: str) -> str:
    """`15709.0` is `15709`: tools write whole numbers so when their column has an empty cell."""
    match = _WHOLE_NUMBER.fullmatch(value)
    return match[1] if match else value


def unpadded(value: str) -> str:
    """Also `00010` as `10`, which is what a spreadsheet makes of it."""
    value = plain(value)
    return value.lstrip("0") or "0" if value.isdecimal() else value


@dataclass
class Table:
    path: Path
    key: str
    columns: list[str]
    rows: dict[int, list[str]]
    """By line."""

    def column(self, name: str) -> str:
        """The column's name as the table spells it."""
        if found := _find(name, self.columns):
            return found
        raise PipelineError(f"{self.path} has no column `{name}`. {suggestion(name, self.columns)}")

    def attach(self, sources: Sequence[Source], extensions: Iterable[str] = ()) -> None:
        """Give each recording its row, or a fault. Cells may end in one of `extensions`."""
        position = self.columns.index(self.key)
        endings = {".dat", *extensions}
        lines: dict[tuple[int, str], list[int]] = defaultdict(list)
        for line, row in self.rows.items():
            for name in _names(row[position], endings):
                lines[name].append(line)
        ids = {source.id for source in sources}
        for source in sources:
            guesses = ((0, source.id), (1, source.id), (2, _loose(source.id)))
            found = next((lines[guess] for guess in guesses if guess in lines), [])
            if (0, source.id) not in lines:  # A row that is another recording's is not this one's.
                found = [
                    n for n in found if not _names_another(self.rows[n][position], ids, endings)
                ]
            fault = self._fault(source, found)
            source.fault = source.fault or fault
            if not fault:
                source.metadata |= dict(zip(self.columns, self.rows[found[0]], strict=True))
        if not any(self.key in source.metadata for source in sources):
            example = next(iter(self.rows.values()))[position]
            raise PipelineError(
                f"record {sources[0].id}: {sources[0].fault} No other recording has a row either: "
                f"the column's values look like `{example}`."
            )

    def _fault(self, source: Source, lines: list[int]) -> str | None:
        if not lines:
            return (
                f"the metadata table {self.path.name} has no row whose `{self.key}` names this "
                "recording. Add one, correct `metadata.key`, or list it under `input.exclude`."
            )
        if other := next((n for n in lines if self.rows[n] != self.rows[lines[0]]), None):
            return (
                f"lines {lines[0]} and {other} of the metadata table {self.path.name} both name "
                "this recording, and differ. Keep one."
            )
        return None


def read_table(path: Path, key: str) -> Table:
    try:
        text = decode(path.read_bytes())
        return Table(path, *_parse(text, key))
    except OSError as error:
        mend = "`input.metadata.path` counts from the pipeline file."
        raise PipelineError(f"{cause(error)} {mend}") from None
    except (ValueError, csv.Error) as error:
        raise PipelineError(f"{path}: {error}") from None


def _parse(text: str, key: str) -> tuple[str, list[str], dict[int, list[str]]]:
    """The header is the row that holds the key, under the separator that divides it most."""
    if "\0" in text:
        raise ValueError("it is not a text table. Save it as CSV.")
    tops = [(s, *row) for s in ",;\t|" for row in _top_rows(text, s)]
    tops.sort(key=lambda top: -sum(map(bool, top[2])))
    separator, header_line, header = next((t for t in tops if _find(key, t[2])), ("", 0, []))
    if not header:
        mend = suggestion(key, tops[0][2]) if tops else "The file is empty."
        raise ValueError(f"there is no column `{key}`, which `input.metadata.key` names. {mend}")
    rows = {}
    *found, last = _rows(f"{text}\n{_END}", separator)
    if last[1] != [_END]:
        line = found[-1][0] if found else 0
        raise ValueError(f"a quote that opens after line {line} is never closed. Close it.")
    for line, row in found:
        if line <= header_line or row == header:
            continue
        if any(row[len(header) :]):
            raise ValueError(
                f"line {line} has {len(row)} cells, but the header has {len(header)}. "
                f"Put quotes around text that holds {separator!r}."
            )
        rows[line] = row + [""] * (len(header) - len(row))
    if not rows:
        raise ValueError("it has a header, but no rows. Add one for each recording.")
    used = [i for i, name in enumerate(header) if name or any(row[i] for row in rows.values())]
    columns = [header[i] or f"column_{i + 1}" for i in used]
    if twice := next((name for name in columns if columns.count(name) > 1), None):
        raise ValueError(f"two columns are named `{twice}`. Rename one.")
    return str(_find(key, columns)), columns, {n: [r[i] for i in used] for n, r in rows.items()}


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text, newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for row in reader:
        if any(cells := [cell.strip().lstrip("\ufeff") for cell in row]):
            yield reader.line_num, cells


def _top_rows(text: str, separator: str) -> list[tuple[int, list[str]]]:
    return list(islice(_rows(text[:100_000], separator), _TITLE_ROWS))


def _find(name: str, columns: Sequence[str]) -> str | None:
    if name in columns:
        return name
    return next((c for c in columns if c.casefold() == name.strip().casefold()), None)


def _names(cell: str, endings: set[str]) -> set[tuple[int, str]]:
    """The ids that a cell may mean, from sure (0) to only if nothing else fits (2)."""
    path = cell.replace("\\", "/")
    stem, ending = posixpath.splitext(path)
    names = {(0, path), (0, stem)} if ending.lower() in endings else {(0, path)}
    for _, name in list(names):
        parts = name.split("/")
        tails = ["/".join(parts[start:]) for start in range(len(parts))]
        names |= {(1, tail) for tail in tails[1:]} | {(2, _loose(tail)) for tail in tails}
    return names


def _names_another(cell: str, ids: set[str], endings: set[str]) -> bool:
    return any(sureness == 0 and name in ids for sureness, name in _names(cell, endings))


def _loose(name: str) -> str:
    return unpadded(name).casefold()
