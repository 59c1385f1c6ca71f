"""What the lines above the table state: a rate, a unit, a device's columns. The rest is dropped."""

import json
import re
from dataclasses import dataclass, field

from pipeline_engine.readers.text import words
from pipeline_engine.readers.text.cells import plain
from pipeline_engine.readers.text.header import Column

_RATE = re.compile(
    r"(?:\b(?:fs|sfreq|srate|messrate)|sampl\w*[ _]?(?:rate|freq\w*|at)|abtast(?:rate|frequenz)"
    r"|chantillonnage|muestreo|campionamento|^\W*(?:rate|frequency))"
    r"(?:[\W_]*(?P<before>k?hz))?[^\w.]*(?P<number>\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
    r"(?:\W*(?P<after>k?hz|hertz|sps|samples)|[\s,;\"']*$|[,;] )",
    re.IGNORECASE,
)
_UNIT = re.compile(r"(?:units?|einheit|unité|unidad|unità)\W+(\w+)\W*$", re.IGNORECASE)
_WATCH_RATE = re.compile(r"\D+([45]\d\d(?:[.,]\d+)?)\s?[^\W\d]")
_WATCH_LABELS = 6
"""At least this many lines of a label and a value stand above a watch's samples."""


@dataclass(frozen=True)
class Preamble:
    fs: float | None = None
    unit: str = ""
    decimal: str | None = None
    columns: list[Column] = field(default_factory=list)
    """Given by devices whose table has no header."""
    not_signals: frozenset[int] = frozenset()


def device_preamble(lines: list[str]) -> Preamble | None:
    """Of the devices whose files need more than the general rules."""
    return _open_signals(lines) or _apple_watch(lines)


def stated(above: list[str]) -> Preamble:
    """The rate and the unit in lines such as `Sampling rate: 500 Hz`."""
    rates, unit = set(), ""
    for line in (line[:300].strip() for line in above):
        if match := _RATE.search(line):
            kilo = "khz" in f"{match['before']}{match['after']}".lower()
            if kilo or not re.fullmatch(r"\d\d?[.,]\d{3}", match["number"]):  # 1,000 Hz: or 1?
                rates.add(float(match["number"].replace(",", ".")) * (1000 if kilo else 1))
        if (match := _UNIT.search(line)) and match[1].lower() in words.VOLTS:
            unit = words.spelled(match[1])
    return Preamble(rates.pop() if len(rates) == 1 else None, unit)


def _apple_watch(lines: list[str]) -> Preamble | None:
    """Known by its form, in any language: labels that end in the rate, the lead and the unit."""
    filled = [text for line in lines if (text := plain(line).replace('"', "").strip(" \t,;"))]
    count = next((at for at, line in enumerate(filled) if re.match(r"-?\d", line)), 0)
    if count < _WATCH_LABELS or not (rate := _WATCH_RATE.match(filled[count - 3])):
        return None
    lead, unit = ([*re.split("[,;\t]", line), ""][1].strip() for line in filled[count - 2 : count])
    in_microvolts = words.spelled(unit) == "µV" or not unit.isascii()
    if not in_microvolts or not re.search(r"(?<![I\d])[I1](?![I\d])", lead):
        return None
    decimal = "," if any(re.match(r"-?\d+,\d", line) for line in filled[count:]) else "."
    return Preamble(float(rate[1].replace(",", ".")), "", decimal, [Column("I", "µV")])


def _open_signals(lines: list[str]) -> Preamble | None:
    """A line of JSON describes each device. Its analog channels are the last of its columns."""
    if not any("opensignals text file" in line.lower() for line in lines[:5]):
        return None
    columns: list[Column] = []
    not_signals: set[int] = set()
    try:
        described = next(
            line[line.index("{") : line.rindex("}") + 1] for line in lines if "{" in line
        )
        devices = sorted(json.loads(described).values(), key=lambda each: each.get("position", 0))
        [fs] = {float(device["sampling rate"]) for device in devices}
        for number, device in enumerate(devices, 1):
            labels = [str(label) for label in device["label"]]
            others = [str(name) for name in device["column"][: len(device["column"]) - len(labels)]]
            not_signals.update(range(len(columns), len(columns) + len(others)))
            ending = f"_{number}" if len(devices) > 1 else ""
            columns += [Column(name + ending) for name in others + labels]
    except (StopIteration, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise ValueError(
            "its OpenSignals header does not state the columns and one sampling rate. "
            "Export it again."
        ) from None
    return Preamble(fs, columns=columns, not_signals=frozenset(not_signals))
