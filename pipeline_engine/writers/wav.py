"""`NAME/ID.wav`: 32-bit floats, so nothing is clipped. Heart states go into `NAME/ID.tsv`."""

from pathlib import Path
from typing import Literal

import numpy as np

from pipeline_engine.core.events import Events
from pipeline_engine.core.gaps import has_gaps
from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Recording
from pipeline_engine.formats.cells import csv_lines
from pipeline_engine.formats.writing import ItemWriter
from pipeline_engine.readers.states import STATES
from pipeline_engine.writers.digitizing import extent


class WavWriter(ItemWriter):
    """A WAV file for each item."""

    format: Literal["wav"]

    def write(self, item: Recording, stem: Path) -> list[Path]:
        return write(item, stem)


def write(item: Recording, stem: Path) -> list[Path]:
    from scipy.io import wavfile  # libsndfile would put the time of writing into the file.

    rate = max(round(item.fs), 1)
    if abs(rate - item.fs) > 1e-9 * rate:
        warn("WAV holds only whole rates, so this one is rounded. Add a `resample` stage.")
    if max(map(abs, extent(item.signal.reshape(-1)))) > 1:
        warn("values beyond -1..1 are kept in the WAV file, but players will clip them.")
    if has_gaps(item.signal):
        warn("gaps are kept as NaN in the WAV file, which players may refuse. Add `fill_gaps`.")
    if any(item.units) or item.channels != tuple(f"ch{row}" for row in range(len(item.channels))):
        warn("WAV holds neither the names nor the units of channels.")
    files = [Path(f"{stem}.wav")]
    wavfile.write(files[0], rate, item.signal.T)
    tables = {name: table for name, table in item.events.items() if len(table)}
    if states := [name for name, table in tables.items() if set(table.type) <= set(STATES[1:])]:
        files.append(Path(f"{stem}.tsv"))
        files[1].write_bytes(_state_lines(tables.pop(states[-1]), rate))
    if tables:
        warn(f"WAV holds no events, so {', '.join(tables)} is left out. Add an `events` output.")
    return files


def _state_lines(table: Events, rate: int) -> bytes:
    start, end = (np.round(samples / rate, 9).tolist() for samples in (table.sample, table.end))
    rows = zip(start, end, map(STATES.index, table.type), strict=True)
    return csv_lines(rows).replace(b",", b"\t")
