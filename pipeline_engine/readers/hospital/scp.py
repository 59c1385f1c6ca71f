"""SCP-ECG (EN 1064): numbered sections, which section 0 points to."""

import struct
from binascii import crc_hqx
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.damage import decoded
from pipeline_engine.readers.hospital.exam import Exam, moment
from pipeline_engine.readers.hospital.faults import damaged
from pipeline_engine.readers.hospital.scp_signal import HUFFMAN, RHYTHM, rhythm_of
from pipeline_engine.readers.limits import check_complete

_RECORD_HEADER, _SECTION_HEADER = 6, 16
_PATIENT, _MEASUREMENTS, _STATEMENTS = 1, 7, 8
_ID, _AGE, _BORN, _SEX, _DATE, _TIME, _END = 2, 4, 5, 8, 25, 26, 255
_NAMES = (0, 1, 3, 20, 21, 22)
_NOT_MEASURED = 19999
"""This and above."""


def recognizes(path: str) -> bool | None:
    with open(path, "rb") as file:
        if file.read(22)[16:] == b"SCPECG":
            return True
    return None if path.lower().endswith(".scp") else False  # Early versions lack the mark.


def read(path: str) -> Contents:
    content = Path(path).read_bytes()
    sections = _sections(content)
    # The record's own checksum often fails, since names were overwritten. And where section 0
    # fails too, the cart does not fill them in.
    for id in range(HUFFMAN, RHYTHM + 1):
        if id in sections and not _is_intact(sections[id]) and _is_intact(sections[0]):
            raise damaged(f"its section {id} does not match its checksum")
    bodies = {id: section[_SECTION_HEADER:] for id, section in sections.items()}
    try:
        return rhythm_of(bodies, version=sections[0][9])
    except struct.error:
        raise damaged("a section is shorter than what it should hold") from None


def _sections(content: bytes) -> dict[int, bytes]:
    """Each with its header."""
    start = _RECORD_HEADER + _SECTION_HEADER
    check_complete(start, len(content))
    size, _, id, length = struct.unpack_from("<IHHI", content, 2)
    if id != 0 or not _SECTION_HEADER < length <= min(size, 1 << 20):
        raise ValueError("it does not start as SCP-ECG files do. Check its format.")
    check_complete(max(size, _RECORD_HEADER + length), len(content))
    sections = {0: content[_RECORD_HEADER:][:length]}
    for at in range(start, _RECORD_HEADER + length - 9, 10):
        id, size, place = struct.unpack_from("<HII", content, at)
        if 0 < id <= _STATEMENTS and size > _SECTION_HEADER and place and id not in sections:
            check_complete(place - 1 + size, len(content))
            sections[id] = content[place - 1 : place - 1 + size]
            if int.from_bytes(sections[id][2:4], "little") != id:
                raise damaged(f"its section {id} is not where it is said to be")
    return sections


def _is_intact(section: bytes) -> bool:
    stated, _, size = struct.unpack_from("<HHI", section)
    return stated == crc_hqx(section[2:size], 0xFFFF)


def _fields(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each is a tag, a length and that many bytes."""
    at = 0
    while at + 3 <= len(data) and data[at] != _END:
        tag, size = struct.unpack_from("<BH", data, at)
        yield tag, data[at + 3 : (at := at + 3 + size)]


def _text(data: bytes) -> str:
    return decoded(data.partition(b"\0")[0])


def exam(path: str) -> Exam:
    sections = _sections(Path(path).read_bytes())
    patient, measurements, statements = (
        sections.get(id, b"")[_SECTION_HEADER:] for id in (_PATIENT, _MEASUREMENTS, _STATEMENTS)
    )
    tags = dict(_fields(patient))

    def numbers(tag: int, layout: str) -> tuple[int, ...]:
        return struct.unpack_from(layout, tags.get(tag, b"") + bytes(4))

    age, unit = numbers(_AGE, "<HB")
    return Exam(
        patient_id=_text(tags.get(_ID, b"")),
        age=age,
        age_unit=dict(enumerate(("years", "months", "weeks", "days", "hours"), 1)).get(unit, ""),
        sex={1: "M", 2: "F"}.get(numbers(_SEX, "B")[0], ""),
        acquired=moment(*numbers(_DATE, "<HBB"), *numbers(_TIME, "3B")),
        statements=[_text(words) for _, words in _fields(statements[9:])],
        born=moment(*numbers(_BORN, "<HBB")),
        names=[_text(tags.get(tag, b"")) for tag in _NAMES],
        **_measurements(measurements),  # type: ignore[arg-type]
    )


def _measurements(section: bytes) -> dict[str, int]:
    """Those of the reference beat. Older versions end the section early."""
    found = {}
    with suppress(struct.error):
        blocks, spikes, found["rr"] = struct.unpack_from("<BBH", section)
        if blocks:
            p, _, q, s, t, _, found["axis"] = struct.unpack_from("<5H2h", section, 6)
            for name, start, end in (("pr", p, q), ("qrs", q, s), ("qt", q, t)):
                if start > 0 and end < _NOT_MEASURED:
                    found[name] = end - start
        at = 6 + 16 * blocks + 10 * spikes
        (complexes,) = struct.unpack_from("<H", section, at)
        (found["heart_rate"],) = struct.unpack_from("<H", section, at + 2 + complexes)
    return found
