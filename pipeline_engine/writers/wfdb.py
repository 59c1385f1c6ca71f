"""`NAME/ID.hea` and `.dat`, with an annotation file for each event table.

Written here, a stretch at a time: `wfdb.wrsamp` takes 9 to 18 times the signal's memory.
"""

import math
import re
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Recording, Signal
from pipeline_engine.formats.writing import ItemWriter
from pipeline_engine.util.digests import digest_of_texts
from pipeline_engine.writers.digitizing import (
    LEVELS,
    PIECE,
    Row,
    exact_gain,
    extent,
    finite_signal,
    in_ascii,
)
from pipeline_engine.writers.wfdb_annotations import encode_annotations

_NO_UNIT = "NU"
"""Where a header leaves the unit out, readers take it for mV."""
_TAKEN_ENDINGS = {
    ".dat",
    ".hea",
    ".edf",
    ".bdf",
    ".wav",
    ".flac",
    ".npy",
    ".npz",
    ".mat",
    ".h5",
    ".hdf5",
    ".csv",
    ".tsv",
    ".txt",
    ".xlsx",
    ".mp3",
    ".ogg",
    ".aiff",
}
"""An annotation file that ends so would be taken for a recording."""


class _Scale(NamedTuple):
    gain: float
    baseline: int = 0


class WfdbWriter(ItemWriter):
    """A WFDB record for each item."""

    format: Literal["wfdb"]

    def write(self, item: Recording, stem: Path) -> list[Path]:
        return write(item, stem)


def write(item: Recording, stem: Path) -> list[Path]:
    """Format 16 where that loses nothing, else format 32."""
    signal = finite_signal(item)
    exact = [_exact_scale(row) for row in signal]
    bits = 16 if all(exact) else 32
    scales = [scale or _fine_scale(row) for scale, row in zip(exact, signal, strict=True)]
    name = _record_name(stem.name)
    if name != stem.name:
        warn(
            "WFDB's tools open only records named with letters, digits, `_` and `-`. In other "
            "names, each further character becomes `_`, and a digest is added."
        )
        stem = stem.with_name(name)
    files = [Path(f"{stem}.hea"), stem.with_name(f"{name}.dat")]
    firsts, checksums = _write_samples(files[1], signal, scales, bits)
    lines = [f"{name} {len(signal)} {_decimal(item.fs)} {item.length}"]
    for row, (gain, baseline) in enumerate(scales):
        unit = in_ascii(item.units[row], "unit", r"[^\w^?%/-]") or _NO_UNIT
        lines.append(
            f"{name}.dat {bits} {_decimal(gain)}({baseline})/{unit} {bits} 0 {firsts[row]} "
            f"{checksums[row]} 0 {in_ascii(item.channels[row], 'channel name')}"
        )
    files[0].write_bytes("".join(f"{line}\n" for line in lines).encode())
    for table, events in item.events.items():
        ending = "." + re.sub(r"[^\w-]", "_", table)
        while ending.lower() in _TAKEN_ENDINGS or Path(f"{stem}{ending}") in files:
            ending += "_events"
        files.append(Path(f"{stem}{ending}"))
        files[-1].write_bytes(encode_annotations(events, table, item.channels, item.fs))
    return files


def _record_name(name: str) -> str:
    """WFDB knows only letters, digits, `_` and `-`. A digest keeps other names apart."""
    plain = re.sub(r"[^\w-]", "_", name, flags=re.ASCII)
    return name if plain == name else f"{plain}_{digest_of_texts(ascii(name))[:8]}"


def _decimal(value: float) -> str:
    return np.format_float_positional(value, trim="-")


def _exact_scale(row: Row) -> _Scale | None:
    if (gain := exact_gain(row)) is None:
        return None
    low, high = (round(value * gain) for value in extent(row))
    return _Scale(gain, 0 if max(-low, high) <= LEVELS // 2 else -((low + high) // 2))


def _fine_scale(row: Row) -> _Scale:
    """A power of two, so that multiplying rounds nothing, which puts the peak at 30 bits."""
    return _Scale(2.0 ** (30 - math.frexp(max(map(abs, extent(row))))[1]))


def _write_samples(
    path: Path, signal: Signal, scales: list[_Scale], bits: int
) -> tuple[list[int], list[int]]:
    """Gives each channel's first value and checksum."""
    gains, baselines = np.array(scales).T
    firsts: list[int] = []
    sums = np.zeros(len(signal), np.int64)
    step = max(PIECE // len(signal), 1)
    with path.open("wb") as file:
        for start in range(0, signal.shape[1], step):
            values = np.rint(signal[:, start : start + step].T * gains) + baselines
            frames = np.nan_to_num(values, nan=-(1 << bits - 1)).astype(f"<i{bits // 8}", "C")
            file.write(frames)
            firsts = firsts or frames[0].tolist()
            sums += frames.sum(axis=0, dtype=np.int64)
    return firsts, sums.astype(np.int16).tolist()
