"""A table that turns the values of a column into others, such as codes into diagnoses."""

import csv
import io
from functools import lru_cache
from pathlib import Path

from pydantic import Field

from pipeline_engine import FileRef, Parameters, listing
from stages.labels.cells import value_of


class Lookup(Parameters):
    """Each value is looked up in the table's first column, and replaced."""

    path: FileRef = Field(description="A table with a header, relative to the pipeline file.")
    column: str = Field(description="The column that holds the new values.")

    def read(self, path: Path) -> dict[str, str]:
        """The new value for each old one."""
        status = path.stat()
        return _read(path, self.column, (status.st_mtime_ns, status.st_ctime_ns, status.st_size))


@lru_cache(maxsize=8)
def _read(path: Path, column: str, stamp: object) -> dict[str, str]:
    text = path.read_text("utf-8-sig")
    separator = max(",;\t|", key=text.partition("\n")[0].count)
    header, *rows = [*csv.reader(io.StringIO(text), delimiter=separator)] or [[]]
    if column not in header:
        raise ValueError(f"{path} has no column `{column}`. Choose from: {listing(header, 40)}.")
    found: dict[str, str] = {}
    for row in filter(any, rows):
        old, new = value_of(row[0]), value_of([*row, *[""] * len(header)][header.index(column)])
        if found.setdefault(old, new) != new:
            raise ValueError(f"{path} turns `{old}` into `{found[old]}` and `{new}`. Keep one.")
    return found
