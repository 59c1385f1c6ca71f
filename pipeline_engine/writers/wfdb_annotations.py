"""An event table as a WFDB annotation file (the MIT format).

`wfdb.wrann` fails on a new type of several letters such as `S1`, a table called `v1`, an empty
table and a negative number.
"""

import re
import struct
from collections.abc import Sequence

import numpy as np

from pipeline_engine.core.events import Events
from pipeline_engine.core.notes import warn
from pipeline_engine.readers.wfdb.annotations import (
    CHANNEL,
    DEFINITIONS_END,
    DEFINITIONS_START,
    NOTE,
    NUMBER,
    SKIP,
    SUBTYPE,
    SYMBOLS,
    TEXT,
)
from pipeline_engine.util.errors import listing

_CODES = {symbol: code for code, symbol in SYMBOLS.items()}
_FREE_CODES = [code for code in range(49, 0, -1) if code not in SYMBOLS]
_NO_CHANNEL = 255
_LONGEST_STEP, _LONGEST_SKIP, _LONGEST_NOTE = 1023, 2**31 - 1, 255


def encode_annotations(events: Events, table: str, channels: Sequence[str], fs: float) -> bytes:
    """Types that WFDB lacks are defined in the file. A duration goes into the note."""
    codes, parts = _definitions(events, table)
    numbers = events.number
    if ((numbers < -128) | (numbers > 127)).any():
        warn(f"WFDB holds event numbers from -128 to 127, so others in `{table}` are written as 0.")
        numbers = np.where((numbers < -128) | (numbers > 127), 0, numbers)
    columns = (events.sample, events.end, events.type, numbers, events.note)
    rows = zip(
        *(column.tolist() for column in columns), _leads(events, table, channels), strict=True
    )
    time = last_number = last_lead = 0
    shortened = False
    for sample, end, type, number, note, lead in rows:
        while not 0 <= sample - time <= _LONGEST_STEP:
            skip = min(sample - time, _LONGEST_SKIP)
            parts.append(_word(SKIP) + struct.pack("<hH", skip >> 16, skip & 0xFFFF))
            time += skip
        parts.append(_word(codes.get(type, NOTE), sample - time))
        if sample == 0 and codes.get(type, NOTE) == NOTE:  # Or it would count as the preamble.
            parts.append(_word(SUBTYPE, 1))
        if number != last_number:
            parts.append(_word(NUMBER, number & 0xFF))
        if lead != last_lead:
            parts.append(_word(CHANNEL, lead))
        time, last_number, last_lead = sample, number, lead
        said = note if type in codes else f"{type} {note}".strip()
        lasting = f" duration: {(end - sample) / fs:.9f}".rstrip("0").rstrip(".") * (end > sample)
        kept = said.encode(errors="replace")[: _LONGEST_NOTE - len(lasting)].decode(errors="ignore")
        shortened |= kept != said
        if kept or lasting:
            parts.append(_text(kept + lasting if kept else lasting.lstrip()))
    if shortened:
        warn(f"WFDB holds notes of {_LONGEST_NOTE} bytes, so longer ones in `{table}` are cut.")
    return b"".join([*parts, _word(0)])


def _word(code: int, value: int = 0) -> bytes:
    return (code << 10 | value).to_bytes(2, "little")


def _text(text: str) -> bytes:
    content = text.encode()
    return _word(TEXT, len(content)) + content + bytes(len(content) % 2)


def _definitions(events: Events, table: str) -> tuple[dict[str, int], list[bytes]]:
    """The code of each type, and the comments at time 0 that define the new ones."""
    new = sorted(set(events.type) - _CODES.keys())
    own = dict(zip((t for t in new if re.fullmatch("[!-~]{1,20}", t)), _FREE_CODES, strict=False))
    if lost := [f"`{type}`" for type in new if type not in own]:
        warn(
            f"WFDB has room for {len(_FREE_CODES)} new event types of one word, so in `{table}` "
            f'these become comments (") with the type in the note: {listing(lost)}.'
        )
    lines = [DEFINITIONS_START, *(f"{code} {t} {t}" for t, code in own.items()), DEFINITIONS_END]
    return _CODES | own, [_word(NOTE) + _text(line) for line in lines if own]


def _leads(events: Events, table: str, channels: Sequence[str]) -> list[int]:
    """Channel 0 throughout means no channel, so among others that needs a number of its own."""
    position = {name: channels.index(name) for name in channels[:_NO_CHANNEL]}
    named = set(events.channel) - {""}
    if not named:
        return [0] * len(events)
    leads = [position.get(name, _NO_CHANNEL) for name in events.channel]
    ambiguous = not any(leads) and len(channels) > 1 and table.casefold() != channels[0].casefold()
    if ambiguous or not named <= position.keys():
        warn(f"in WFDB, events of `{table}` read back as belonging to no single channel.")
    return leads
