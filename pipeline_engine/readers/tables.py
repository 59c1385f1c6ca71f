"""Tables of labels and events, as spreadsheets and databases save them: text or a workbook."""

import csv
import gzip
import io
import os
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, time
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from pipeline_engine.readers.placeholders import placeholder
from pipeline_engine.util.encoding import encoding_of
from pipeline_engine.util.errors import suggestion

Row = tuple[int, list[str]]
"""A line's number, and its cells."""

_TITLE_ROWS = 100
_SEPARATORS = ",;\t|"
_END = "end of the table"  # An open quote swallows this row too.
_LONGEST_CELL = 1 << 24


class Header(NamedTuple):
    separator: str
    line: int
    """0 for a table that has none."""
    names: list[str]


class Table:
    """Raises `ValueError` without naming the file."""

    def __init__(self, content: bytes, sheet: str | None = None) -> None:
        self._sheet: list[list[str]] | None = None
        if what := placeholder(content[:100]):
            raise ValueError(f"it is {what}.")
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise ValueError(
                "it is an old or password-protected Excel workbook. Save it as `.xlsx` or CSV."
            )
        if content.startswith(b"PK\x03\x04"):
            self._sheet = _cells_of_workbook(content, sheet)
            return
        if sheet is not None:
            raise ValueError("it is no Excel workbook, so it has no `sheet`. Remove that.")
        self._content = _unzipped(content) if content.startswith(b"\x1f\x8b") else content
        self._encoding = encoding_of(self._content)
        if "\0" in self._text().read(100_000):
            raise ValueError("it is not a text table. Save it as CSV.")

    def tops(self) -> list[Header]:
        """The rows that could be the header, under each separator, the best divided first."""
        if self._sheet is not None:
            found = [Header("", *row) for row in islice(_filled(self._sheet), _TITLE_ROWS)]
        else:
            start = self._text().read(100_000)
            found = [
                Header(separator, *row)
                for separator in _SEPARATORS
                for row in islice(_filled(_parsed(io.StringIO(start), separator)), _TITLE_ROWS)
            ]
        return sorted(found, key=lambda top: -sum(map(bool, top.names)))

    def named(self, names: Sequence[str]) -> Header:
        """For a table without a header. Should it have just this one after all, that is no row."""
        tops = self.tops()
        for top in tops:
            if [cell.casefold() for cell in top.names if cell] == [n.casefold() for n in names]:
                return top._replace(names=list(names))
        fitting = [top for top in tops if len(top.names) == len(names) > 1]
        widest = (fitting or tops or [Header(",", 0, [])])[0]
        if len(widest.names) == 1 < len(names) and self._sheet is None:
            widest = Header(" ", 0, widest.names[0].split())
        if 0 < len(widest.names) < len(names):
            raise ValueError(
                f"`columns` has {len(names)} names, but its rows have {len(widest.names)} cells."
            )
        return Header(widest.separator, 0, list(names))

    def rows(self, header: Header, at: int = 0, wanted: Callable[[str], Any] = bool) -> list[Row]:
        """Those below the header, each of its width. `wanted` picks them by their cell `at`.

        By default all are. This is the one loop over a large table, so it does little.
        """
        width, everything = len(header.names), wanted is bool
        reader: Any
        if self._sheet is None:
            reader = _parsed(chain(self._text(), ["\n", _END]), header.separator)
        else:
            reader = _Numbered([*self._sheet, [_END]])
        kept: list[Row] = []
        row: list[str] = []
        try:
            for row in reader:
                if len(row) > width and reader.line_num > header.line and any(_clean(row[width:])):
                    raise ValueError(_too_wide(reader.line_num, row, header))
                if everything or (len(row) > at and wanted(row[at])):
                    kept.append((reader.line_num, row))
        except csv.Error as error:
            raise ValueError(f"line {reader.line_num}: {error}. Is a quote left open?") from None
        if row != [_END]:
            line = reader.line_num - row[-1].count("\n")
            raise ValueError(f"a quote that opens near line {line} is never closed. Close it.")
        padding, last = [""] * width, reader.line_num
        whole = ((n, (_clean(row) + padding)[:width]) for n, row in kept if header.line < n < last)
        return [(line, cells) for line, cells in whole if any(cells) and cells != header.names]

    def _text(self) -> io.TextIOWrapper:
        return io.TextIOWrapper(io.BytesIO(self._content), self._encoding)


def read_table(path: str | os.PathLike[str]) -> tuple[list[str], list[list[str]]]:
    """Read a table of labels or metadata as text.

    Its header is the first of the rows with the most cells, so title rows are passed over. A table
    that cannot be read gives a `ValueError` that names it.

    Args:
        path: An Excel workbook, or text with any usual separator and encoding.

    Returns:
        The names of its columns, and its rows.

    Example:
        >>> columns, rows = read_table("scp_statements.csv")  # doctest: +SKIP
    """
    try:
        table = Table(Path(path).read_bytes())
        if not (tops := table.tops()):
            raise ValueError("the table is empty.")
        # The header may have fewer names than a row has values: pandas leaves the first out.
        alike = (t for t in tops if t.separator == tops[0].separator)
        least = min(2, sum(map(bool, tops[0].names)))
        header = min(
            (
                t
                for t in alike
                if sum(map(bool, t.names)) >= least or t.names[0] == "" != t.names[-1]
            ),
            key=lambda top: (len(top.names) < len(tops[0].names), top.line),
        )
        return header.names, [cells for _, cells in table.rows(header)]
    except ValueError as error:
        raise ValueError(f"{os.path.basename(path)}: {error}") from None


class _Numbered:
    """Rows that count themselves, as those of `csv.reader` do."""

    def __init__(self, rows: list[list[str]]) -> None:
        self._rows, self.line_num = rows, 0

    def __iter__(self) -> Iterator[list[str]]:
        for self.line_num, row in enumerate(self._rows, 1):  # noqa: B020
            yield row


def _parsed(lines: Any, separator: str) -> Any:
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _filled(rows: Any) -> Iterator[Row]:
    reader = _Numbered(rows) if isinstance(rows, list) else rows
    for row in reader:
        if any(cells := _clean(row)):
            yield reader.line_num, cells


def _clean(row: Sequence[str]) -> list[str]:
    return [cell.strip().lstrip("\ufeff") for cell in row]


def _too_wide(line: int, row: list[str], header: Header) -> str:
    start = f"line {line} has {len(row)} cells, but"
    if not header.line:
        return f"{start} `columns` has {len(header.names)} names. Name every column."
    mend = f"Put quotes around text that holds {header.separator!r}."
    return f"{start} the header has {len(header.names)}. {mend}"


def _unzipped(content: bytes) -> bytes:
    try:
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"it cannot be unpacked ({error}). Copy it again.") from None


def _cells_of_workbook(content: bytes, sheet: str | None) -> list[list[str]]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # About styles that it cannot keep.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {each.title: each for each in book.worksheets}
            chosen = next((s for n, s in sheets.items() if _is_named(n, sheet)), None)
            if chosen is not None:
                chosen.reset_dimensions()  # Some programs state them wrongly.
                rows = [list(map(_text_of, row)) for row in chosen.iter_rows(values_only=True)]
                width = max(map(len, rows), default=0)
                return [row + [""] * (width - len(row)) if any(row) else [] for row in rows]
    except Exception as error:  # It lets through whatever its ZIP and XML parsers raise.
        raise ValueError(
            f"it is a damaged Excel workbook, or none ({error}). Save it as CSV or `.xlsx`."
        ) from None
    raise ValueError(f"the workbook has no sheet `{sheet}`. {suggestion(sheet, sheets)}")


def _is_named(title: str, sheet: str | None) -> bool:
    return sheet is None or title.strip().casefold() == sheet.strip().casefold()


def _text_of(value: Any) -> str:
    """As Excel would save it in a CSV file, but for dates, which are as ISO 8601 has them."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, datetime) and value.time() == time():
        return str(value.date())
    return "" if value is None else str(value)
