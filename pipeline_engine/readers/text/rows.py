"""A table with a recording in each row. Each process finds the rows once."""

import re
import tempfile
import weakref
from array import array
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import lru_cache
from itertools import chain, islice
from threading import Lock
from typing import IO, NamedTuple

import numpy as np

from pipeline_engine.core.notes import listening
from pipeline_engine.formats.reading import Contents, Member
from pipeline_engine.readers.text import TextReader
from pipeline_engine.readers.text.cells import (
    ENCLOSED,
    Kind,
    is_comment,
    kind_of,
    listed_numbers,
    number,
    split,
)
from pipeline_engine.readers.text.decimals import decimal_mark
from pipeline_engine.readers.text.grid import Floats
from pipeline_engine.readers.text.layout import separator_of
from pipeline_engine.readers.text.preamble import Preamble, stated
from pipeline_engine.util.digests import digest_of_texts, stamp_of

_HEAD_LINES = 50
_FEWEST_SAMPLES = 3


class _Form(NamedTuple):
    separator: str
    decimal: str
    start: int
    """How many lines stand above the rows."""
    ends_in_separator: bool
    named: dict[int, str]
    """The cells that a header names, and that hold no samples."""
    preamble: Preamble

    def cells(self, line: str) -> list[str]:
        quick = self.separator != " " and '"' not in line
        cells = line.split(self.separator) if quick else split(line, self.separator)
        return cells[:-1] if self.ends_in_separator and not cells[-1].strip() else cells

    def parted(self, line: str, columns: Mapping[str, int]) -> tuple[list[str], dict[str, str]]:
        """The cells of samples, and the others by name."""
        cells = self.cells(line)
        for name, at in columns.items():
            if not -len(cells) <= at < len(cells):
                raise ValueError(
                    f"`input.rows` has `{name}` at {at}, but a row has only {len(cells)} cells. "
                    "Count from 0, or from -1 for the last."
                )
        places = [(n, at) for at, n in self.named.items() if at < len(cells)]
        places += [(name, at % len(cells)) for name, at in columns.items()]
        others = {name: _as_label(cells[at].strip()) for name, at in places}
        for at in sorted({at for _, at in places}, reverse=True):
            del cells[at]
        return cells, others


def members(path: str, options: TextReader, fields: Sequence[str]) -> list[Member]:
    """A row's digest is of its samples alone, so that other edits do not recompute it."""
    form, rows = _rows(path, options)
    found = []
    for _, line in rows:
        cells, others = form.parted(line, options.row_columns)
        by_name = {name.casefold(): value for name, value in others.items()}
        header = {n: by_name.get(n.casefold(), "") for n in (*fields, *options.row_columns)}
        how = repr((form.decimal, form.preamble.fs, form.preamble.unit))
        found.append((len(line), digest_of_texts(how, "\t".join(cells)), header))
    width = len(str(len(found) - 1))
    return [Member(f"{at:0{width}}", *each) for at, each in enumerate(found)]


def header_fields(path: str, options: TextReader) -> list[str]:
    return [name for name in _rows(path, options)[0].named.values() if name]


def read_row(path: str, options: TextReader, name: str) -> Contents:
    table = _table(
        path, tuple(stamp_of(path)), type(options), options.model_dump_json(exclude_none=True)
    )
    line_number, line = table.row(int(name))
    form = table.form
    cells, _ = form.parted(line, options.row_columns)
    while cells and not cells[-1].strip():  # A shorter recording among longer ones.
        cells.pop()
    lists = list(filter(None, map(listed_numbers, cells))) if len(cells) < 64 else []
    if len(set(map(len, lists))) > 1:
        raise ValueError(f"the lists in line {line_number} differ in length. Correct them.")
    if lists and len(lists) == len(cells):
        signal = np.array([_numbers(each, ".", line_number) for each in lists])
    else:
        signal = _numbers(cells, form.decimal, line_number)[None]
    return Contents.of(signal, form.preamble.fs, units=[form.preamble.unit] * len(signal))


class _Table:
    """Where the rows lie. What is not plain UTF-8 is unpacked into a scratch file first."""

    def __init__(self, path: str, options: TextReader) -> None:
        with listening():  # Or a warning would go to whichever row came first.
            self.form, _ = _rows(path, options)
            self._path, self._scratch, self._lock = path, None, Lock()
            if not _is_plain(path, options):
                self._scratch = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._scratch.close)
                self._scratch.writelines(block.encode() for block in options.blocks(path))
        self._places = array("q")
        with self._opened() as file:
            at = file.seek(0)
            lines = (line for piece in file for line in piece.splitlines(keepends=True))
            for line_number, line in enumerate(lines, 1):
                if line_number > self.form.start and _is_filled(_decoded(line)):
                    self._places.extend((line_number, at, len(line)))
                at += len(line)

    def _opened(self) -> AbstractContextManager[IO[bytes]]:
        """The user's file is not held open: on Windows it could then not be replaced."""
        return nullcontext(self._scratch) if self._scratch else open(self._path, "rb")

    def row(self, row: int) -> tuple[int, str]:
        if 3 * row >= len(self._places):
            raise ValueError("it has lost rows since the run began. Run again.")
        line_number, at, size = self._places[3 * row : 3 * row + 3]
        with self._lock, self._opened() as file:
            file.seek(at)
            return line_number, _decoded(file.read(size))


def _decoded(line: bytes) -> str:
    return line.decode("utf-8", "replace").lstrip("\ufeff").rstrip("\r\n\0\x1a")


def _is_plain(path: str, options: TextReader) -> bool:
    with open(path, "rb") as file:
        stored = [_decoded(line) for line in file.read(1 << 16).splitlines()]
    text = "\n".join(stored)[:-4]  # It may end amid a letter.
    return bool(text) and next(options.blocks(path)).startswith(text)


@lru_cache(maxsize=2)
def _table(path: str, as_of: tuple[int, ...], reader: type[TextReader], options: str) -> _Table:
    return _Table(path, reader.model_validate_json(options))


def _rows(path: str, options: TextReader) -> tuple[_Form, Iterator[tuple[int, str]]]:
    """Each with the number of its line."""
    lines = (line for block in options.blocks(path) for line in block.split("\n")[:-1])
    head = list(islice(lines, _HEAD_LINES))
    form = _form(head, options.decimal)
    numbered = enumerate(chain(head[form.start :], lines), form.start + 1)
    return form, ((n, line) for n, line in numbered if _is_filled(line))


def _is_filled(line: str) -> bool:
    return bool(line.strip(" \t,;")) and not is_comment(line)


def _form(head: list[str], decimal: str | None) -> _Form:
    filled = [ENCLOSED.sub("0", line)[:2000] for line in head if _is_filled(line)]
    separator = separator_of(filled[-20:], None)
    rows = {at: split(line, separator) for at, line in enumerate(head) if _is_filled(line)}
    start = next((at for at, cells in rows.items() if _holds_samples(cells)), None)
    if start is None:
        raise ValueError(
            f"none of its first {_HEAD_LINES} lines is a row of samples. Check `input.rows`, or "
            "list the file under `input.exclude`."
        )
    names = next((cells for at, cells in reversed(rows.items()) if at < start), [])
    table = [cells for at, cells in rows.items() if at >= start]
    ends = not any(cells[-1] for cells in table) and not (len(names) == len(table[0]) and names[-1])
    names = names if len(names) >= len(table[0]) - ends and 2 * names.count("") < len(names) else []
    lists = [at for at, cell in enumerate(table[0]) if listed_numbers(cell)]
    # The samples' names differ only in a number: `0`, `1`, or `s0`, `s1`.
    stems = [re.sub(r"[-+]?\d[\d.,]*", "0", name) for name in names]
    usual = Counter(stems).most_common(1)[0][0] if stems else ""
    samples = set(lists or (at for at, stem in enumerate(stems) if stem == usual))
    named = {at: name for at, name in enumerate(names) if at not in samples}
    if len(samples) < _FEWEST_SAMPLES and not lists and names:
        raise ValueError(
            "its header names each column, so its rows are hardly recordings. Remove `input.rows`."
        )
    if not decimal and (separator != "," or '"' in head[start]) and not lists:
        decimal = decimal_mark([cells[:100] for cells in table], separator)
    return _Form(separator, decimal or ".", start, ends, named, stated(head[:start]))


def _holds_samples(cells: list[str]) -> bool:
    """Not so a title, or a header, which may number the samples or give their times."""
    cells = [cell for cell in cells[:200] if cell]
    values = [number(cell, "," if "," in cell else ".") for cell in cells]
    numbers = np.array([value for value in values if value is not None])
    if len(numbers) < max(_FEWEST_SAMPLES, len(cells) / 2):
        return any(map(listed_numbers, cells))
    return not (numbers[0] in (0, 1) and (np.diff(numbers) == 1).all())


def _numbers(cells: list[str], decimal: str, line_number: int) -> Floats:
    if decimal == ".":
        with suppress(ValueError):
            return np.array(cells, np.float64)
    values = [number(cell.strip(" \t'"), decimal) for cell in cells]
    if None in values:
        raise ValueError(
            f"in line {line_number}, sample {values.index(None)} is not a number. If that cell is "
            "a label, give its position, as in `rows: {columns: {label: -1}}`."
        )
    return np.array(values, np.float64)


def _as_label(cell: str) -> str:
    """A class that was saved among the samples, as `2.000e+00`, is `2`."""
    if re.search("[.,]", cell) and kind_of(cell) == Kind.NUMBER:
        value = number(cell, ".") if "." in cell or not re.search(r",\d{3}$", cell) else None
        value = number(cell, ",") if value is None and re.search(r",0+(e|$)", cell) else value
        if value is not None and value.is_integer() and abs(value) < 1e15:
            return str(int(value))
    return cell
