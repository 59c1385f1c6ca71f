"""A table that turns the values of a column into others, such as codes into diagnoses."""

from functools import lru_cache
from pathlib import Path

from pydantic import Field

from pipeline_engine import FileRef, Parameters, listing, read_table
from stages.labels.cells import value_of


class Lookup(Parameters):
    """Each value is looked up in the table's first column, and replaced."""

    path: FileRef = Field(
        description="A text table or Excel workbook with a header, relative to the pipeline file."
    )
    column: str = Field(description="The column that holds the new values.")

    def read(self, path: Path) -> dict[str, str]:
        """The new value for each old one."""
        status = path.stat()
        return _read(path, self.column, (status.st_mtime_ns, status.st_ctime_ns, status.st_size))


@lru_cache(maxsize=8)
def _read(path: Path, column: str, stamp: object) -> dict[str, str]:
    header, rows = read_table(path)
    alike = [at for at, name in enumerate(header) if name.casefold() == column.casefold()]
    if column not in header and len(alike) != 1:
        known = listing(filter(None, header), 40)
        raise ValueError(f"{path} has no column `{column}`. Choose from: {known}.")
    position = header.index(column) if column in header else alike[0]
    found: dict[str, str] = {}
    for row in rows:
        old, new = value_of(row[0]), value_of(row[position] if position < len(row) else "")
        if old and found.setdefault(old, new) != new:
            raise ValueError(f"{path} turns `{old}` into `{found[old]}` and `{new}`. Keep one.")
    if not any(found.values()):
        raise ValueError(
            f"{path} has no row with a value both in its first column and in `{column}`."
        )
    return found
