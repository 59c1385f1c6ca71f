"""Parse a WFDB header. What cannot be understood is refused, never skipped.

wfdb-python's parser takes longer than reading a whole short record, and reads the unit µV as V.
"""

import math
import os
import re
from functools import lru_cache
from typing import NamedTuple

from pipeline_engine.core.notes import warn
from pipeline_engine.readers.damage import decoded
from pipeline_engine.readers.limits import check_channel_count
from pipeline_engine.readers.wfdb.files import header_lines, segment_count

_NUMBER = rb"[-+]?(?:\d++(?:\.\d*+)?+|\.\d++)(?:[eE][-+]?\d+)?+"
_COUNT = rb"\s++[-+]?\d{1,15}+(?:\.0*+)?+(?!\S)"
_RECORD = re.compile(
    rb"(\S+)\s+(\d{1,9})"  # name/segments signals
    rb"(?:\s+(" + _NUMBER + rb")(?:[/(]\S*)?"  # rate/counter frequency(base counter)
    rb"(?:\s+(\d{1,18})(?:\.0*)?(?:\s.*)?)?)?"  # length, time and date
)
_STORAGE = re.compile(rb"(\d{1,3})(?:x(\d{1,6}))?(?::(\d{1,12}))?(?:\+(\d{1,15}))?")
"""As in `16x2:skew+offset`."""
_SIGNAL = re.compile(
    rb"(?:(" + _NUMBER + rb")(?:\((" + _NUMBER + rb")\))?(?:/(\S*+))?"  # gain(baseline)/unit
    rb"(?:"
    + _COUNT
    + rb"(?:("
    + _COUNT
    + rb")("
    + _COUNT
    + rb")?+)?+)?+"  # bits, zero, first value
    rb"(?:" + _COUNT + rb"(" + _COUNT + rb")?+)?+"  # checksum, block size
    rb"(?:\s++(.*))?)?"  # name
)
"""What follows the file and its storage."""
_SIGNAL_FORM = "FILE FORMAT GAIN(BASELINE)/UNIT BITS ZERO FIRST CHECKSUM BLOCK NAME"
_SEGMENT = re.compile(rb"(\S+)\s+(\d{1,18})")
_UNCALIBRATED_GAIN = 200.0
_LONGEST_LINE = 2000


class Channel(NamedTuple):
    """One signal line."""

    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: float
    unit: str
    first_value: int
    name: str


class Header(NamedTuple):
    """A record has either channels or segments (names with their lengths)."""

    path: str
    frame_rate: float | None
    frames: int | None
    channels: list[Channel]
    segments: list[tuple[str, int]]


def read_header(path: str) -> Header:
    """The fields that reading needs. Comments, which may name the patient, are not among them."""
    first, *lines = header_lines(path) or [b""]
    record, signals, rate, frames = _fields(_RECORD, first, "NAME SIGNALS RATE LENGTH")
    segments = segment_count(path, record)
    count = segments or int(signals)
    if len(lines) > count > 0 and not _files_of(lines[:count]) & _files_of(lines[count:]):
        warn(f"the header announces {count} of its {len(lines)} lines. The others are not read.")
        del lines[count:]
    if len(lines) != count:  # A further line for the same file would change how that is laid out.
        raise ValueError(
            f"the header announces {count} {'segments' if segments else 'signals'}, but has "
            f"lines for {len(lines)}. Copy it again, or correct its first line."
        )
    header = Header(path, float(rate) if rate else None, int(frames or 0) or None, [], [])
    if segments:
        for line in lines:
            name, length = _fields(_SEGMENT, line, "SEGMENT LENGTH")
            header.segments.append((os.fsdecode(name), int(length)))
    else:
        check_channel_count(count)
        header.channels.extend(map(_channel, lines))
    return header


def _files_of(lines: list[bytes]) -> set[bytes]:
    return {line.split(None, 1)[0] for line in lines}


def _channel(line: bytes) -> Channel:
    file, storage, rest = [*line[:_LONGEST_LINE].split(None, 2), b"", b""][:3]
    stored, match = _stored(file, storage), _SIGNAL.fullmatch(rest)
    if stored is None or match is None or len(line) >= _LONGEST_LINE:
        raise _not_of_form(line, _SIGNAL_FORM)
    gain, baseline, unit, zero, first, block, name = match.groups(b"")
    scale, level = float(gain or 0) or _UNCALIBRATED_GAIN, float(baseline or zero or 0)
    if not math.isfinite(scale + level) or (not block and name[:1] in (b"(", b"/")):
        raise ValueError(f"the gain in the header's line {decoded(line)!r} is wrong. Correct it.")
    first_value = int(float(first or zero or 0))
    return Channel(*stored, scale, level, decoded(unit), first_value, decoded(name))


@lru_cache(maxsize=4)  # Most lines of a header are alike in these.
def _stored(file: bytes, storage: bytes) -> tuple[str, int, int, int, int] | None:
    if not (match := _STORAGE.fullmatch(storage)):
        return None
    format, per_frame, skew, offset = map(int, match.groups(b"0"))
    return os.fsdecode(file), format, per_frame or 1, skew, offset


def _fields(pattern: re.Pattern[bytes], line: bytes, form: str) -> tuple[bytes, ...]:
    match = pattern.fullmatch(line) if len(line) < _LONGEST_LINE else None
    if match is None:
        raise _not_of_form(line, form)
    return match.groups(b"")


def _not_of_form(line: bytes, form: str) -> ValueError:
    return ValueError(
        f"the header's line {decoded(line[:80])!r} is not of the form `{form}`. "
        "Correct it, or copy the file again."
    )
