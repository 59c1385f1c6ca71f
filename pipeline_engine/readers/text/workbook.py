"""The sheets of an Excel workbook as lines of text, so that the same rules apply."""

import datetime
import os
import warnings
import zipfile
from collections.abc import Callable
from itertools import islice
from typing import Any

from pipeline_engine.readers.damage import library_errors
from pipeline_engine.readers.text.layout import HEAD_LINES
from pipeline_engine.readers.text.opening import check_unpacked
from pipeline_engine.util.errors import listing

_MOST_ROWS = 1 << 20
"""As many as Excel allows."""


def sheet_text(
    path: str, name: str | None, is_signal: Callable[[str], bool], whole: bool = True
) -> str:
    """That sheet, or the one whose start `is_signal`. Not `whole`, the start of any such sheet."""
    import openpyxl

    with open(path, "rb") as file, warnings.catch_warnings(action="ignore"):
        with library_errors("an Excel workbook"), zipfile.ZipFile(file) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        size = os.path.getsize(path)
        check_unpacked(unpacked, size)
        with library_errors("an Excel workbook"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
        if name is None:
            starts = {title: _text(sheet, HEAD_LINES, size) for title, sheet in sheets.items()}
            filled = [title for title, start in starts.items() if start.strip()]
            chosen = filled if len(filled) < 2 else [t for t in filled if is_signal(starts[t])]
        else:
            chosen = [title for title in sheets if title.casefold() == name.casefold()]
        if not chosen or (whole and len(chosen) > 1):
            found = f"{len(chosen) or 'none'} of its {len(sheets)} sheets hold a signal"
            raise ValueError(
                f"{found if name is None else f'it has no sheet `{name}`'}. "
                f"Name one with `input.sheet`: {listing(chosen or sheets)}."
            )
        return _text(sheets[chosen[0]], _MOST_ROWS if whole else HEAD_LINES, size)


def _text(sheet: Any, most: int, stored_bytes: int) -> str:
    """Tabs part the cells. Empty rows and columns that only make room are left out."""
    lines, size = [], 0
    sheet.reset_dimensions()  # Some programs state them wrongly.
    rows = islice(sheet.iter_rows(values_only=True), most)
    while True:
        with library_errors("an Excel workbook"):
            piece = ["\t".join(map(_cell, row)).rstrip("\t") for row in islice(rows, 500)]
        if not piece:
            break
        check_unpacked(size := size + sum(map(len, piece)), stored_bytes)
        lines += piece
    while lines and not lines[-1]:
        lines.pop()
    tabs = [line.count("\t") for line in lines]
    width = max(tabs, default=0)
    check_unpacked(width * len(lines), stored_bytes)
    margin = min((len(line) - len(line.lstrip("\t")) for line in lines if line), default=0)
    padded = (line + "\t" * (width - count) for line, count in zip(lines, tabs, strict=True))
    return "".join(line[margin:] + "\n" for line in padded)


def _cell(value: Any) -> str:
    if isinstance(value, float):  # 1.125 as text could be thousands.
        return (
            f"{value!r}0" if repr(value)[-4:-3] == "." and "e" not in repr(value) else repr(value)
        )
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="milliseconds")
    if isinstance(value, str):
        return " ".join(value.split())
    return "" if value is None else str(value)
