"""Check an EDF or BDF header against its file, and put it into a form that edfio reads rightly.

On its own, edfio reads what is left of a truncated file, and leaves a signal uncalibrated, without
a word, if its range has a decimal comma.
"""

import math
import os
import re
import warnings
from typing import Any, BinaryIO, NamedTuple

import edfio

from pipeline_engine.core.notes import warn
from pipeline_engine.readers.damage import decoded, library_errors
from pipeline_engine.readers.limits import MAX_RATE, check_channel_count, check_complete

BLOCK = 256
"""Bytes for the file's own fields, and again for those of each signal."""
ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
_SIZE, _KIND, _RECORDS = slice(184, 192), slice(192, 197), slice(236, 244)
_DURATION, _SIGNALS = slice(244, 252), slice(252, 256)
_UNKNOWN_LENGTH = -1
_BDF_KINDS = (b"BDF", b"24B")


class Track(NamedTuple):
    """One signal: a channel, or annotations."""

    position: int
    label: str
    per_record: int
    place: slice
    """Its bytes within each record."""


class Header(NamedTuple):
    content: bytes
    interrupted: bool
    records: int
    record_s: float
    tracks: list[Track]

    @property
    def record_bytes(self) -> int:
        return self.tracks[-1].place.stop

    def signals(self, records: bytes = b"") -> Any:
        """edfio's signals, one for each track, of a file that holds just these records."""
        read = edfio.read_bdf if self.content[0] == 0xFF else edfio.read_edf
        with library_errors("EDF"), warnings.catch_warnings(action="ignore"):
            return read(self.content + records, header_encoding="latin-1").signals


def read_header(file: BinaryIO) -> Header:
    """The fields that name the patient are never looked at."""
    size = os.fstat(file.fileno()).st_size
    content = bytearray(file.read(BLOCK))
    if not content.startswith((b"0 ", b"0\0", b"\xffBIOSEMI")):
        _mend_version(content)
    check_complete(BLOCK, size)
    count = _count(content, _SIGNALS, "number of signals", least=1)
    check_channel_count(count)
    start = BLOCK * (count + 1)
    check_complete(start, size)
    content += file.read(BLOCK * count)
    content[_SIZE] = b"%-8d" % start

    def field(before: int, position: int, width: int = 8) -> slice:
        """Each field is stored for all signals before the next one."""
        at = BLOCK + before * count + position * width
        return slice(at, at + width)

    tracks, at = [], 0
    for position in range(count):
        label = text_of(content[field(0, position, 16)])
        content[field(0, position, 16)] = b" " * 16  # Or edfio would leave out annotations.
        for before in range(104, 136, 8):  # The ends of the physical and the digital range.
            _mended(content, field(before, position))
        samples = _count(content, field(216, position), "samples per record", least=0)
        stop = at + samples * (3 if content[0] == 0xFF else 2)
        tracks.append(Track(position, label, samples, slice(at, at := stop)))
    records = _count(content, _RECORDS, "number of records", least=_UNKNOWN_LENGTH)
    held = (size - start) // at if at else 0
    if records <= 0 or not at:  # The recorder stopped before it could fill this in.
        records = held
    elif records < held:
        warn(f"the header announces {records} data records, so {held - records} more are not read.")
    check_complete(start + records * at, size)
    if not records or all(t.label in ANNOTATION_LABELS or not t.per_record for t in tracks):
        raise ValueError("it holds no signal, at most annotations. List it under `input.exclude`.")
    record_s = _mended(content, _DURATION)
    if not 1 / MAX_RATE <= record_s <= MAX_RATE:
        raise ValueError(f"its records last {record_s:g} s, which is impossible. Correct it.")
    return Header(bytes(content), content[_KIND] in (b"EDF+D", b"BDF+D"), records, record_s, tracks)


def _mend_version(content: bytearray) -> None:
    """A header whose size agrees with its number of signals is EDF, whatever it starts with."""
    if len(content) < BLOCK or _mended(content, _SIZE) != BLOCK * (_mended(content, _SIGNALS) + 1):
        raise ValueError("it does not start as EDF or BDF files do. Check its format.")
    is_bdf = content[0] == 0xFF or b"BIOSEMI" in content[:8] or content[_KIND][:3] in _BDF_KINDS
    warn(f"its version field is not the usual one. It is read as {'BDF' if is_bdf else 'EDF'}.")
    content[:8] = b"\xffBIOSEMI" if is_bdf else b"0       "


def text_of(field: bytes | bytearray) -> str:
    return decoded(bytes(field)).strip(" \0")


def _mended(content: bytearray, field: slice) -> float:
    """The number in a field, or NaN. `2,5` is rewritten as `2.5`, and `100.0` as `100`."""
    text = re.sub(rb"(?<=\d)\.0*\Z", b"", content[field].strip(b" \0").replace(b",", b"."))
    content[field] = text.ljust(field.stop - field.start)
    try:
        return float(text)
    except ValueError:
        return math.nan


def _count(content: bytearray, field: slice, name: str, least: int) -> int:
    number = _mended(content, field)
    if number < least or not number.is_integer():
        raise ValueError(f"the {name} in its header is damaged. Copy or export it again.")
    return int(number)
