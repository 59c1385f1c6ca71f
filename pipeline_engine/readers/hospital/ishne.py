"""The ISHNE standard for Holter recordings: a header of fixed places, then 16-bit frames."""

import os
import struct

import numpy as np

from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Signal
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.damage import decoded
from pipeline_engine.readers.hospital.exam import Exam, moment
from pipeline_engine.readers.hospital.faults import damaged
from pipeline_engine.readers.hospital.leads import TWELVE
from pipeline_engine.readers.limits import check_complete, check_size

_MARK = b"ISHNE1.0"
_HEADER_BYTES = 522
_LEADS = dict(enumerate(("X", "Y", "Z", *TWELVE, "ES", "AS", "AI"), 2))
_LEAD_FAULT = -32768
_FRAMES = 1 << 14


def recognizes(path: str) -> bool:
    with open(path, "rb") as file:
        return file.read(5) == _MARK[:5]


def _header(path: str) -> bytes:
    with open(path, "rb") as file:
        header = file.read(_HEADER_BYTES)
    if not header.startswith(_MARK[: len(header)]):
        raise ValueError("it does not start with `ISHNE1.0`, as ISHNE files do. Check its format.")
    check_complete(_HEADER_BYTES, len(header))
    return header


def read(path: str) -> Contents:
    header = _header(path)
    stated, _, start = struct.unpack_from("<3I", header, 14)
    count, *places = struct.unpack_from("<37h", header, 156)
    (fs,) = struct.unpack_from("<H", header, 272)
    if not 1 <= count <= 12 or start < _HEADER_BYTES:
        raise damaged("its header states an impossible number of leads, or place of the samples")
    length = _length(stated, count, start, os.path.getsize(path))
    nanovolts = places[24:][:count]  # -9 where it is not known.
    scales = np.array([each / 1e6 if each > 0 else 1 for each in nanovolts])

    def load(rows: list[int]) -> Signal:
        check_size(len(rows) * length)
        if any(nanovolts[row] <= 0 for row in rows):
            warn("a lead states no resolution, so its values are the converter's counts.")
        signal = np.empty((len(rows), length), np.float32)
        with open(path, "rb") as file:
            file.seek(start)
            for at in range(0, length, _FRAMES):
                out = signal[:, at : at + _FRAMES]
                frames = np.frombuffer(file.read(2 * count * out.shape[1]), "<i2")
                counts = frames.reshape(-1, count).T[rows]
                np.multiply(counts, scales[rows, None].astype(np.float32), out=out)
                if counts.min() == _LEAD_FAULT:
                    out[counts == _LEAD_FAULT] = np.nan
        return signal

    names = [_LEADS.get(code, "") for code in places[:count]]
    return Contents(names, ["mV" if each > 0 else "" for each in nanovolts], [fs] * count, load)


def _length(stated: int, count: int, start: int, size: int) -> int:
    """Recorders state the samples of one lead, those of all, or none."""
    check_complete(start, size)
    held = (size - start) // (2 * count)
    if stated in (0, held * count):
        return held
    check_complete(start + 2 * count * stated, size)
    if held > stated:
        warn(f"it holds {held:,} samples a lead, but only the {stated:,} that it states are read.")
    return stated


def exam(path: str) -> Exam:
    header = _header(path)
    sex, _, *dates = struct.unpack_from("<14h", header, 128)
    return Exam(
        patient_id=decoded(header[108:128].partition(b"\0")[0]),
        sex={1: "M", 2: "F"}.get(sex, ""),
        acquired=moment(*dates[3:6][::-1], *dates[9:]),
        born=moment(*dates[:3][::-1]),
    )
