"""`NAME/ID.csv`: a row for each sample, with its time in the source file. A gap is empty cells."""

from pathlib import Path
from typing import Literal

import numpy as np

from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Recording
from pipeline_engine.formats.cells import csv_lines
from pipeline_engine.formats.writing import ItemWriter

_PIECE = 1 << 16


class CsvWriter(ItemWriter):
    """A text file for each item."""

    format: Literal["csv"]

    def write(self, item: Recording, stem: Path) -> list[Path]:
        return write(item, stem)


def write(item: Recording, stem: Path) -> list[Path]:
    if tables := [name for name, table in item.events.items() if len(table)]:
        warn(f"CSV holds no events, so {', '.join(tables)} is left out. Add an `events` output.")
    names = [
        " ".join(f"{name} [{unit}]".removesuffix(" []").splitlines())
        for name, unit in zip(item.channels, item.units, strict=True)
    ]
    path = Path(f"{stem}.csv")
    step = max(_PIECE // len(names), 1)
    with path.open("wb") as file:
        file.write(csv_lines([["time [s]", *names]]))
        for start in range(0, item.length, step):
            values = item.signal[:, start : start + step]
            times = item.start_s + np.arange(start, start + values.shape[1]) / item.fs
            # NumPy gives the shortest text that reads back as the same float32.
            columns = np.where(np.isnan(values), "", values.astype(str)).tolist()
            rows = zip(map("{:.9f}".format, times.tolist()), *columns, strict=True)
            file.write("\n".join([*map(",".join, rows), ""]).encode())
    return [path]
