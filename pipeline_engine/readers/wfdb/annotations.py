"""WFDB annotation files (the MIT format): a stream of 16-bit words, each a code and a value."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.core.events import Events
from pipeline_engine.core.notes import warn
from pipeline_engine.readers.damage import decoded
from pipeline_engine.readers.limits import MAX_RATE

SYMBOLS = {
    code: symbol
    for code, symbol in enumerate(' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r')
    if symbol != " "
}
NOTE, SKIP, NUMBER, SUBTYPE, CHANNEL, TEXT = 22, 59, 60, 61, 62, 63
RESOLUTION = "## time resolution: "
DEFINITIONS_START, DEFINITIONS_END = "## annotation type definitions", "## end of definitions"

_WAVE_NUMBERS = {"p": 0, "t": 2, "u": 3} | dict.fromkeys("NLRaVFJASEj/QB?!enfr", 1)
_SAME_WAVE_S = 0.1
_LAST_CODE = 49
_MOST_OPENING = 1000
_DURATION = re.compile(r"(?:(.*) )?duration: (\d{1,9}(?:\.\d+)?)", re.DOTALL)


def read_annotations(
    path: str, table: str, leads: Sequence[str], fs: float, frame_rate: float
) -> Events:
    """A file's events at the rate `fs`. `leads` are all of the record's channels."""
    with open(path, "rb") as file:
        columns, notes, subtyped = _decode(file.read())
    time, code, number, lead = columns
    symbols, resolution, preamble = _definitions(time, code, notes, subtyped)
    note = np.full(len(time), "", object)
    duration_s = np.zeros(len(time))
    for row, text in notes.items():
        if lasting := _DURATION.fullmatch(text):  # As WFDB's tools convert EDF+ events.
            text, duration_s[row] = lasting[1] or "", float(lasting[2])
        note[row] = text
    kept = code != 0
    kept[preamble] = False
    time, code, number, lead = columns[:, kept]
    kind = np.array([symbols.get(n) or f"[{n}]" for n in range(SKIP)], object)[code]
    _number_brackets(kind, number, lead)
    sample = np.clip(np.rint(time * (fs / (resolution or frame_rate))), -(2**60), 2**60)
    return Events.of(
        sample,
        kind,
        end=sample + np.rint(duration_s[kept] * fs),
        number=number,
        channel=_channels(table, leads, lead),
        note=note[kept],
    )


def freed(events: Events, table: str, chosen: Sequence[str], fs: float) -> Events:
    """A file's events, with no channel where theirs is not among those chosen.

    A detector says on which signal it found a beat, which is a beat of them all. Events do keep
    their channel if the file is named after it, or marks the same waves in several.
    """
    others = ~np.isin(events.channel, np.array(["", *chosen], object))
    if not others.any() or table.casefold() in {name.casefold() for name in events.channel[others]}:
        return events
    twins = 0
    for kind in set(events.type):
        same = events.type == kind
        sample, channel = events.sample[same], events.channel[same]
        twins += int(((np.diff(sample) < _SAME_WAVE_S * fs) & (channel[1:] != channel[:-1])).sum())
    if twins > len(events) / 4:
        return events
    channel = np.where(others, "", events.channel)
    return Events.of(
        events.sample,
        events.type,
        end=events.end,
        number=events.number,
        channel=channel,
        note=events.note,
    )


def _decode(content: bytes) -> tuple[NDArray[np.int64], dict[int, str], set[int]]:
    """The columns time, code, number and channel, the notes by row, and the rows with a subtype."""
    words = np.frombuffer(content, "<u2", len(content) // 2).tolist()
    times: list[int] = []
    codes: list[int] = []
    numbers: list[int] = []
    leads: list[int] = []
    notes, subtyped = {}, set()
    time = number = lead = at = 0  # Number and channel hold until they are changed.
    try:
        while word := words[at]:
            code, value = word >> 10, word & 0x3FF
            at += 1
            if code < SKIP:
                time += value
                times.append(time)
                codes.append(code)
                numbers.append(number)
                leads.append(lead)
            elif code == SKIP:
                time += ((words[at] << 16 | words[at + 1]) ^ 1 << 31) - (1 << 31)
                at += 2
            elif code == NUMBER:
                numbers[-1] = number = (value & 0xFF ^ 0x80) - 0x80
            elif code == CHANNEL:
                leads[-1] = lead = value & 0xFF
            elif code == SUBTYPE and value:
                subtyped.add(len(times) - 1)
            elif code == TEXT:
                text = content[2 * at : 2 * at + (value & 0xFF)]
                notes[range(len(times))[-1]] = decoded(text.partition(b"\0")[0])
                at += ((value & 0xFF) + 1) // 2
    except IndexError:
        fault = f"its {len(content)} bytes lack the end mark of a WFDB annotation file"
        is_text = re.fullmatch(rb"[\t\n\r -~\x80-\xff]*", content)
        if not codes or is_text or 2 * at != len(content) or max(codes) > _LAST_CODE:
            raise ValueError(
                f"{fault}. It is truncated or of another kind: copy it again, or take it out of "
                "`input.annotations`."
            ) from None
        warn(f"{fault}, so later events may be missing. Copy it again if it is truncated.")
    return np.array([times, codes, numbers, leads], np.int64), notes, subtyped


def _definitions(
    time: NDArray[np.int64], code: NDArray[np.int64], notes: dict[int, str], subtyped: set[int]
) -> tuple[dict[int, str], float | None, list[int]]:
    """From the comments that open a file: the symbols, the ticks a second, and their rows."""
    symbols, resolution = dict(SYMBOLS), None
    rows: list[int] = []
    for row in np.flatnonzero((time == 0) & (code == NOTE))[:_MOST_OPENING].tolist():
        text = notes.get(row, "")
        opening = row not in subtyped and np.count_nonzero(code[:row]) == len(rows)
        if text.startswith(RESOLUTION):
            stated = re.match(r"\d+\.?\d*(e[-+]?\d+)?", text.removeprefix(RESOLUTION))
            resolution = float(stated[0]) if stated else 0.0
            if not 1 / MAX_RATE <= resolution <= 1e12:
                raise ValueError(f"it states an impossible {text[3:]!r}. Copy it again.")
        elif opening and (label := re.match(r"(\d+)\s+(\S+)", text)):
            symbols[int(label[1])] = label[2]
        elif not opening and not text.startswith("## "):
            continue
        rows.append(row)
    return symbols, resolution, rows


def _channels(table: str, leads: Sequence[str], lead: NDArray[np.int64]) -> Any:
    named = [name for name in leads if name.casefold() == table.casefold()]
    if named:
        return table if table in named else named[0]
    if not lead.any():
        return ""
    return np.array([*leads, ""], object)[np.minimum(lead, len(leads))]


def _number_brackets(
    kind: NDArray[np.object_], number: NDArray[np.int64], lead: NDArray[np.int64]
) -> None:
    """Where a file leaves all brackets at 0, give each the number of the wave that it encloses."""
    opens, closes = kind == "(", kind == ")"
    brackets = opens | closes
    if not brackets.any() or number[brackets].any():
        return
    wave = np.array([_WAVE_NUMBERS.get(symbol, -1) for symbol in kind])
    for channel in set(lead[brackets].tolist()):
        rows = np.flatnonzero((lead == channel) & (brackets | (wave >= 0)))
        first, second = rows[:-1], rows[1:]
        number[first[opens[first]]] = np.maximum(wave[second[opens[first]]], 0)
        number[second[closes[second]]] = np.maximum(wave[first[closes[second]]], 0)
