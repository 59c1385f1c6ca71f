"""The header of an EDF or BDF file. The fields that name the patient are never looked at."""

import math
import os
from typing import BinaryIO, NamedTuple

from pipeline_engine.notes import warn
from pipeline_engine.readers.limits import check_channel_count, check_complete
from pipeline_engine.readers.source import decoded

BLOCK = 256
"""Bytes for the file's own fields, and again for those of each signal."""
FILE_FIELDS = {
    "version": 8,
    "patient": 80,
    "recording": 80,
    "start date": 8,
    "start time": 8,
    "header size": 8,
    "kind": 44,
    "number of records": 8,
    "record duration": 8,
    "number of signals": 4,
}
SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "samples per record": 8,
    "reserved": 32,
}
ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
_UNKNOWN_LENGTH = -1

Fields = dict[str, str]


class Track(NamedTuple):
    """One signal: a channel, or annotations."""

    fields: Fields
    per_record: int
    place: slice
    """Its bytes within each record."""

    @property
    def label(self) -> str:
        return self.fields["label"]

    def calibration(self) -> tuple[float, float]:
        """The gain and the offset: physical = (digital + offset) * gain."""
        low, high, bottom, top = (
            _number(self.fields, f"{kind} {end}")
            for kind in ("physical", "digital")
            for end in ("minimum", "maximum")
        )
        gain = (high - low) / (top - bottom) if top != bottom else 0
        if not gain:
            warn(f"the header gives {self.label} an empty range, so it is read uncalibrated.")
            return 1.0, 0.0
        return gain, high / gain - top


class Header(NamedTuple):
    size: int
    sample_bytes: int
    interrupted: bool
    records: int
    record_s: float
    tracks: list[Track]

    @property
    def record_bytes(self) -> int:
        return self.tracks[-1].place.stop


def read_header(file: BinaryIO) -> Header:
    """The header, checked against the size of the file."""
    size = os.fstat(file.fileno()).st_size
    block = file.read(BLOCK)
    if not block.startswith((b"0 ", b"0\0", b"\xffBIOSEMI")):
        raise ValueError("it does not start as EDF or BDF files do. Check its format.")
    check_complete(BLOCK, size)
    [fields] = _split(block, FILE_FIELDS, 1)
    count = _count(fields, "number of signals", least=1)
    check_channel_count(count)
    start = BLOCK * (count + 1)
    check_complete(start, size)
    sample_bytes = 3 if block[0] == 0xFF else 2
    tracks, at = [], 0
    for each in _split(file.read(BLOCK * count), SIGNAL_FIELDS, count):
        samples = _count(each, "samples per record", least=0)
        tracks.append(Track(each, samples, slice(at, at := at + samples * sample_bytes)))
    records = _count(fields, "number of records", least=_UNKNOWN_LENGTH)
    held = (size - start) // at if at else 0
    if records <= 0 or not at:  # The recorder stopped before it could fill this in.
        records = held
    elif records < held:
        warn(f"the header announces {records} data records, so {held - records} more are not read.")
    check_complete(start + records * at, size)
    interrupted = fields["kind"].startswith(("EDF+D", "BDF+D"))
    duration = _number(fields, "record duration")
    return Header(start, sample_bytes, interrupted, records, duration, tracks)


def _split(block: bytes, widths: dict[str, int], count: int) -> list[Fields]:
    """Each field is stored for all signals before the next one."""
    found: list[Fields] = [{} for _ in range(count)]
    at = 0
    for name, width in widths.items():
        for fields in found:
            fields[name] = decoded(block[at : (at := at + width)]).strip(" \0")
    return found


def _number(fields: Fields, name: str) -> float:
    try:
        number = float(fields[name].replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise _damaged(name)
    return number


def _count(fields: Fields, name: str, least: int) -> int:
    number = _number(fields, name)
    if number < least or not number.is_integer():
        raise _damaged(name)
    return int(number)


def _damaged(name: str) -> ValueError:
    return ValueError(f"the {name} in its header is damaged. Copy or export it again.")
