"""The names and units of the columns, from the lines above the table.

A line that may name a person is never taken for a header, since names go into the outputs.
"""

import re
from itertools import pairwise
from typing import NamedTuple

from pipeline_engine.core.notes import warn
from pipeline_engine.formats.cells import text_of
from pipeline_engine.readers.text import words
from pipeline_engine.readers.text.cells import DATE, SPACES, Kind, is_comment, kind_of, split
from pipeline_engine.readers.text.layout import Layout

_BRACKETED = re.compile(r"(.*?)\s*(?:\[([^][]*)]|\(([^()]*)\))")
_TRAILING = re.compile(r"(.+?)(?:\s*/\s*|\s+in\s+)(\S+)")
_NO_NAMES = re.compile(r"[-=_+|;,\s\"]*|\"?sep=.*|((UN)?CAL|RAW)([\s,;]+((UN)?CAL|RAW))+[\s,;]*")
"""Rules, empty rows, and the row in which Shimmer says what is calibrated."""
_STATED = re.compile(
    r"[^][()=]*\w\s*:?=.*|.*\):?=.*|\W*(?i:units?|einheit|unité|unidad|unità)\W+\w?V"
    r"|(?!(?i:lead|ch))[^\W\d]+:? [\d.,]+ ?\w?V|[^\w#]+|.*(\.\.\.|[…!])"
    r"|(?i:[\d.,]+ ?k?hz|(lead|channel|sensor|signal):\S+)"
)
"""A line that sets or announces something: `Gain=200`, `Unit mV`, `Range 5 mV`, `Starting...`."""
_LONGEST_NAME = 200
UNKNOWN_UNIT = "?"
"""Of clock times such as `10:05`, which may count minutes or seconds."""


class Column(NamedTuple):
    name: str = ""
    unit: str = ""


def find_columns(above: list[str], layout: Layout) -> list[Column]:
    """One for each of the layout's columns, without a name where the file gives none."""
    rows = [(at, line) for at, line in enumerate(above) if not _NO_NAMES.fullmatch(line)]
    # Comments may stand between the header and the table, or be the header.
    while rows and is_comment(rows[-1][1]) and not _is_familiar(_cells(rows[-1][1], layout) or []):
        rows.pop()
    units = [""] * len(layout.kinds)
    last, before = (_cells(rows[-n][1], layout) if len(rows) >= n else None for n in (1, 2))
    if last and _are_units(last, before):
        units = [_unbracketed(cell) for cell in last]
        rows.pop()
        last = before
    elif last and before and not _is_familiar(last) and _heads_a_fault(before, last):
        warn(f"line {rows.pop()[0] + 1}, below the header, holds neither units nor samples.")
        last = before
    elif last is None and rows:
        _check_misfit(*rows[-1], layout)
    if last is None or not _are_names(last, rows[-1][1], layout):
        last = [""] * len(units)
    columns = [_column(text_of(cell)) for cell in last]
    return [
        Column(column.name, words.spelled(column.unit or unit).replace("no_units", ""))
        for column, unit in zip(columns, units, strict=True)
    ]


def _cells(line: str, layout: Layout) -> list[str] | None:
    """A cell for each column, or None if the line does not fit the table."""
    width = len(layout.kinds)
    forms = [re.sub(r"Unnamed: 0(\.\d+)?", "index", line)]  # An index that pandas saved again.
    if is_comment(line):
        forms.insert(0, line.lstrip("#%/ ").removeprefix("Labels:= "))
    for form in forms:
        ways = [split(form, layout.separator)]
        if layout.separator == SPACES:
            wide = split(re.sub(r"\s{2,}", "\t", form.strip()), "\t")
            ways = [wide] if width == 1 else [wide, *ways, split(form, ",")]
        for cells in ways:
            while len(cells) > width and not cells[-1]:
                cells.pop()
            if all(kind == Kind.EMPTY for kind in layout.kinds[len(cells) :]):
                cells += [""] * (width - len(cells))
            elif len(cells) == width - 1 and line.startswith('"') and width > 2:
                cells.insert(0, "")  # R gives no name to its column of row numbers.
            if len(cells) == width and max(map(len, cells)) <= _LONGEST_NAME:
                return cells
    return None


def _check_misfit(at: int, line: str, layout: Layout) -> None:
    cells = [cell for cell in split(line, layout.separator) if cell]
    if layout.separator == SPACES or len(cells) < 2 or not _is_familiar(cells):
        return
    fault = f"line {at + 1} has {len(cells)} names, but the rows have {len(layout.kinds)} cells"
    if layout.separator == "," and len(cells) < len(layout.kinds) <= 2 * len(cells):
        raise ValueError(
            f"{fault}. Name every column; if commas also mark decimals, save it with semicolons."
        )
    warn(f"{fault}, so the columns are numbered instead.")


def _heads_a_fault(header: list[str], row: list[str]) -> bool:
    """Whether a header is followed by a first row that is damaged, such as `#REF!,0.5`."""
    return _is_familiar(header) and Kind.NUMBER in map(kind_of, row)


def _unbracketed(cell: str) -> str:
    return cell[1:-1] if cell[:1] + cell[-1:] in ("()", "[]") else cell


def _are_units(cells: list[str], before: list[str] | None) -> bool:
    known = [words.is_unit(_unbracketed(cell)) for cell in cells if cell]
    if before and any(known) and all(before[at] for at, cell in enumerate(cells) if cell):
        return all(known) or (_is_familiar(before) and not any(map(_is_name, cells)))
    return all(known) and any(cell.lower() in words.VOLTS and cell != "V" for cell in cells)


def _is_name(cell: str) -> bool:
    return words.says(words.SIGNAL, cell) or words.says(words.TIME, cell)


def _is_setting(cells: list[str]) -> bool:
    """`Sample rate,500` and `Range=,2 mV` are; `time,1` names a channel."""
    filled = [cell for cell in cells if cell]
    if len(filled) == 2 and kind_of(filled[1]) == Kind.NUMBER:
        return not (words.says(words.TIME, filled[0]) and len(filled[1]) < 3)
    if 0 < len(filled) <= 2 and _STATED.fullmatch(" ".join(filled)):
        return len(filled) == 1 or "=" in filled[0] or not _tells_time(_column(filled[0]).name)
    return any(cell.endswith((":", "=")) for cell in cells)


def _is_familiar(cells: list[str]) -> bool:
    """Whether they read as the names of columns, and not as a sentence or a key with its value."""
    if _is_setting(cells) or any(": " in cell or DATE.search(cell) for cell in cells):
        return False
    columns = [_column(cell) for cell in cells if cell]
    return any(
        len(words.words_of(name)) <= 8
        and len(name.split()) <= 3
        and not words.says(words.PERSONAL, name)
        and (
            words.is_unit(unit)
            or any(words.says(kind, name) for kind in (words.SIGNAL, words.TIME, words.COUNTER))
        )
        for name, unit in columns
    )


def _are_names(cells: list[str], line: str, layout: Layout) -> bool:
    if _is_setting(cells) or (len(cells) == 1 and re.search("[,;\t]", cells[0])):
        return False
    names = [_column(cell).name for cell in cells if cell]
    if len(cells) > 1 and any(_tells_time(name) for name in names) and _is_familiar(cells):
        return len(cells) > 2 or not words.says(words.PERSONAL, cells[0])
    texts = [line] if layout.separator == SPACES else cells
    if words.says(words.PERSONAL, cells[0]) or any(map(_has_full_name, texts)):
        return False
    if _is_familiar(cells):
        return True
    if any(words.says(words.PERSONAL, c) or re.search(r"[:=]|\d{4}", c) for c in cells):
        return False
    if layout.separator == SPACES:
        return all(len(cell.split()) == 1 for cell in cells) and not _has_full_name(line.title())
    if re.fullmatch(r"[^\W\d]{3,}, [^\W\d]{3,}", line.strip()):  # Surname, given name.
        return False
    return sum(map(bool, cells)) >= layout.kinds.count(Kind.NUMBER) - 1


def _tells_time(name: str) -> bool:
    return words.says(words.TIME, name) or words.says(words.COUNTER, name)


def _has_full_name(text: str) -> bool:
    """Two capitalized words in a row, neither of which a signal's name would have."""
    named = [
        word.istitle() and not any(words.says(k, word) for k in (words.SIGNAL, words.NOT_A_NAME))
        for word in re.findall(r"[^\W\d_]{2,}|\S", text.replace(",", " "))
    ]
    return any(map(all, pairwise(named)))


def _column(cell: str) -> Column:
    """`II [mV]`, `II (mV)`, `II / mV` and `II in mV` are II; `II_mV` keeps its whole name."""
    if match := _BRACKETED.fullmatch(cell):
        if match[2] is not None and not match[2].isdigit():
            return Column(match[1], match[2].strip())
        if words.is_unit(match[3] or ""):
            return Column(match[1], match[3])
    if (match := _TRAILING.fullmatch(cell)) and words.is_unit(match[2]):
        return Column(match[1], match[2])
    ending = re.split(r"[_ ]", cell)[-1]
    return Column(cell, ending if len(ending) > 1 and ending.lower() in words.VOLTS else "")
