"""Parse a WFDB header. What cannot be understood is refused, never skipped.

wfdb-python's parser takes longer than reading a whole short record, and reads the unit µV as V.
"""

import math
import os
import re
from typing import NamedTuple

from pipeline_engine.readers.damage import decoded
from pipeline_engine.readers.limits import check_channel_count
from pipeline_engine.readers.wfdb.files import header_lines

_NUMBER = rb"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD = re.compile(
    rb"[^\s/]+(?:/(\d{1,9}))?\s+(\d{1,9})"  # name/segments signals
    rb"(?:\s+(" + _NUMBER + rb")(?:[/(]\S*)?"  # rate/counter frequency(base counter)
    rb"(?:\s+(\d{1,18})(?:\s.*)?)?)?"  # length, time and date
)
_SIGNAL = re.compile(
    rb"(\S+)\s+(\d{1,3})(?:x(\d{1,6}))?(?::(\d{1,12}))?(?:\+(\d{1,15}))?"  # file 16x2:skew+offset
    rb"(?:\s+(" + _NUMBER + rb")(?:\(([-+]?\d{1,15})\))?(?:/(\S*))?"  # gain(baseline)/unit
    rb"((?:\s+[-+]?\d{1,15}(?!\S)){0,5})"  # resolution, zero, first value, checksum, block size
    rb"(?:\s+(.*))?)?"  # name
)
_SEGMENT = re.compile(rb"(\S+)\s+(\d{1,18})")
_UNCALIBRATED_GAIN = 200.0


class Channel(NamedTuple):
    """One signal line."""

    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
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
    """The fields that reading needs. Comments, which may name the patient, are dropped."""
    first, *lines = header_lines(path) or [b""]
    segments, signals, rate, frames = _fields(_RECORD, first, "NAME SIGNALS RATE LENGTH")
    count = int(segments or signals)
    if len(lines) != count:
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


def _channel(line: bytes) -> Channel:
    file, format, per_frame, skew, offset, gain, baseline, unit, integers, name = _fields(
        _SIGNAL, line, "FILE FORMAT GAIN(BASELINE)/UNIT BITS ZERO FIRST CHECKSUM BLOCK NAME"
    )
    _, zero, first_value, *_ = *integers.split(), 0, 0, 0
    scale = float(gain or 0) or _UNCALIBRATED_GAIN
    if not math.isfinite(scale) or (name[:1] in (b"(", b"/") and len(integers.split()) < 5):
        raise ValueError(f"the gain in the header's line {decoded(line)!r} is wrong. Correct it.")
    return Channel(
        os.fsdecode(file),
        int(format),
        int(per_frame or 1) or 1,
        int(skew or 0),
        int(offset or 0),
        scale,
        int(baseline or zero),
        decoded(unit),
        int(first_value),
        decoded(name),
    )


def _fields(pattern: re.Pattern[bytes], line: bytes, form: str) -> tuple[bytes, ...]:
    match = pattern.fullmatch(line) if len(line) < 2000 else None
    if match is None:
        raise ValueError(
            f"the header's line {decoded(line[:80])!r} is not of the form `{form}`. "
            "Correct it, or copy the file again."
        )
    return match.groups(b"")
