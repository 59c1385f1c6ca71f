"""Parse the rows of samples, a block of lines at a time. No message quotes what a line says."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.core.notes import warn
from pipeline_engine.readers.text.cells import Kind, is_comment, is_mark, kind_of, number, split
from pipeline_engine.readers.text.clock import Clock
from pipeline_engine.readers.text.decimals import decimal_mark
from pipeline_engine.readers.text.layout import Layout
from pipeline_engine.readers.text.libraries import with_numpy, with_pandas

_CLOCK_WIDTH = 48


class TableParser:
    """A library parses a block whose rows are all in order; any other is taken line by line."""

    def __init__(
        self, layout: Layout, decimal: str | None, large: bool, marks: frozenset[str] = frozenset()
    ) -> None:
        self.kinds = list(layout.kinds)
        self.empty_rows = 0
        """Those amid the samples."""
        self.bare_rows_at_end = 0
        """Rows of nothing but separators, as spreadsheets leave below a table."""
        self.footer: int | None = None
        """The line at which text follows the table."""
        self._marks, self._marked = marks, 0
        self._separator, self._decimal = layout.separator, decimal
        self._library = with_pandas if large else with_numpy
        self._line, self._optional = layout.start + 1, layout.optional
        self._clocks = {at: Clock() for at, kind in enumerate(self.kinds) if kind == Kind.CLOCK}

    def parse(self, block: str) -> NDArray[np.float64]:
        """`[rows, columns]`, with times as seconds, and NaN for text and for missing values."""
        if self._decimal is None and re.search('[."]' if self._separator == "," else "[.,]", block):
            self._decimal = self._find_decimal(block)
        lines = block.count("\n")
        try:
            values = self._at_once(block)
        except ValueError:
            values = self._line_by_line(block)
        self._line += lines
        self._count_empty(block)
        for at, kind in enumerate(self.kinds):
            if kind == Kind.EMPTY and not np.isnan(values[:, at]).all():
                self.kinds[at] = Kind.NUMBER
        return values

    def _count_empty(self, block: str) -> None:
        body = block.rstrip(self._separator + " \n")
        ending = block[len(body) :].split("\n")[bool(body) : -1]
        bare = sum(self._separator in line.strip(" ") for line in ending)
        self.bare_rows_at_end = bare + (0 if body else self.bare_rows_at_end)
        empty = self._separator * (len(self.kinds) - 1)
        if f"\n{empty}\n" in f"\n{body}":
            self.empty_rows += body.split("\n").count(empty)

    def _find_decimal(self, block: str) -> str | None:
        if self._separator == "," and '"' not in block:
            return "."
        lines = [line for line in block.split("\n") if not is_comment(line)]
        marked = [line for line in lines[50:] if "." in line or "," in line]
        sample = lines[:50] + marked[:: len(marked) // 100 + 1]
        rows = [split(line, self._separator)[:100] for line in sample]
        return decimal_mark(rows, self._separator)

    def _at_once(self, block: str) -> NDArray[np.float64]:
        """Raises a bare `ValueError` for a block that needs a closer look."""
        separator = self._separator
        if self.footer or (self._decimal == "," and self._has_points(block)):
            raise ValueError
        if self._decimal == ",":
            block = _quoted_commas_as_points(block) if separator == "," else block.replace(",", ".")
        if Kind.CLOCK in self.kinds or Kind.TEXT in self.kinds:
            return self._with_texts(block)
        values = self._library(block, separator, np.dtype("f8"))
        if values.shape[1] != len(self.kinds):
            raise ValueError
        return values

    def _with_texts(self, block: str) -> NDArray[np.float64]:
        if any(mark in block for mark in "#%/") and any(map(is_comment, block.split("\n"))):
            raise ValueError
        text = "S" if block.isascii() else "U"
        types = {Kind.CLOCK: f"{text}{_CLOCK_WIDTH}", Kind.TEXT: f"{text}1"}
        dtype = np.dtype([(str(at), types.get(kind, "f8")) for at, kind in enumerate(self.kinds)])
        rows = self._library(block, self._separator, dtype)
        if any(np.char.isalpha(rows[str(at)].astype(f"{text}1")).any() for at in self._clocks):
            raise ValueError
        values = np.full((len(rows), len(self.kinds)), np.nan)
        for at, kind in enumerate(self.kinds):
            if kind == Kind.CLOCK:
                values[:, at] = self._clocks[at].seconds(rows[str(at)])
            elif kind != Kind.TEXT:
                values[:, at] = rows[str(at)]
        return values

    def _has_points(self, block: str) -> bool:
        """Beside decimal commas a point marks thousands, unless it is in a date or a time."""
        if "." not in block:
            return False
        cell = rf"(?:^|[{re.escape(self._separator)}\s])\"?[-+]?\d*\.[\d,]+(?![\d.])"
        return bool(re.search(cell, block, re.MULTILINE))

    def _line_by_line(self, block: str) -> NDArray[np.float64]:
        rows = []
        times: dict[int, list[str]] = {at: [] for at in self._clocks}
        width = len(self.kinds)
        # An electrode stays loose for a while; words in a single cell are somebody's note.
        said = Counter(re.findall(r"(?:[Ll](?:ead|EAD)|[Ee](?:lec|LEC))[\w !-]{4,30}", block))
        marks = {text.strip() for text, count in said.items() if count > 1 and is_mark(text)}
        for line_number, line in enumerate(block.split("\n")[:-1], self._line):
            if not line.strip(" " if self._separator == "\t" else None) or is_comment(line):
                continue
            cells = split(line if line.strip(",; ") else "", self._separator)
            if not cells:
                continue
            if len(line) < 80 and (line.strip() in self._marks or is_mark(line)):
                cells, self._marked = [""], self._marked + 1
            elif self._is_text(cells):
                self.footer = self.footer or line_number
                continue
            if self.footer and any(cells):
                raise ValueError(
                    f"line {self.footer} holds text amid the samples. Remove it, or put `#` "
                    "before it; two tables need a file each."
                )
            absent = self.kinds[len(cells) : width - self._optional] if any(cells) else []
            if any(cells[width:]) or Kind.NUMBER in absent or Kind.CLOCK in absent:
                raise ValueError(
                    f"line {line_number} has {len(cells)} cells, but the table has {width}. The "
                    "file is truncated or damaged there: correct or remove the line."
                )
            if marks and any(
                c in marks for c, k in zip(cells, self.kinds, strict=False) if k != Kind.TEXT
            ):
                cells = ["" if cell in marks else cell for cell in cells]
                self._marked += 1
            cells = (cells + [""] * width)[:width]
            rows.append([self._value(cell, at, line_number) for at, cell in enumerate(cells)])
            for at, column in times.items():
                column.append(cells[at])
        values = np.array(rows, np.float64).reshape(-1, width)
        for at, column in times.items():
            values[:, at] = self._clocks[at].seconds(np.array(column, str))
        return values

    def _is_text(self, cells: list[str]) -> bool:
        """Whether a line starts with words where the table has numbers."""
        at = next(at for at, kind in enumerate(self.kinds) if kind in (Kind.NUMBER, Kind.CLOCK))
        cell = cells[min(at, len(cells) - 1)]
        return not re.match(r"[-+−.,\d#]", cell) and kind_of(cell) == Kind.TEXT

    def _value(self, cell: str, at: int, line_number: int) -> float:
        if self.kinds[at] in (Kind.TEXT, Kind.CLOCK):
            return np.nan
        if self._decimal is None and "," in cell:
            self._decimal = decimal_mark([[cell]], self._separator)
        value = number(cell, self._decimal or ".")
        if value is not None:
            return value
        if self.kinds[at] == Kind.EMPTY:  # A column of labels, whose first one comes late.
            self.kinds[at] = Kind.TEXT
            return np.nan
        raise ValueError(
            f"line {line_number}, column {at + 1} is not a number with `{self._decimal or '.'}` "
            "as its decimal mark. Correct the cell, or empty it to mark the sample as missing."
        )

    def finish(self) -> None:
        if self._marked:
            warn(f"{self._marked:,} of its lines mark a loose electrode, and are read as missing.")
        if self.footer:
            warn(f"the text from line {self.footer} on, below the table, is not read.")


def _quoted_commas_as_points(block: str) -> str:
    parts = block.split('"')
    parts[1::2] = [part.replace(",", ".") for part in parts[1::2]]
    return '"'.join(parts)
