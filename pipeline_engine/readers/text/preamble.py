"""What the lines above the table state: a rate, a unit, a device's columns. The rest is dropped."""

import json
import re
from dataclasses import dataclass, field

from pipeline_engine.readers.text import words
from pipeline_engine.readers.text.cells import Kind, kind_of, plain
from pipeline_engine.readers.text.header import Column
from pipeline_engine.readers.text.layout import Layout

_RATE = re.compile(
    r"(?:\b(?:fs|sfreq|srate|messrate)|sampl\w*[ _]?(?:rate|freq\w*|at)|abtast(?:rate|frequenz)"
    r"|chantillonnage|muestreo|campionamento|(?:re|down|up)sampled (?:to|at)"
    r"|(?P<bare>^\W*(?:rate|frequency)))"
    r"(?:[\W_]*(?P<before>k?hz))?[^\w.]*(?P<number>\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
    r"(?:\W*(?P<after>k?hz|hertz|sps|samples)|[\s,;\"']*$|[,;] (?![mµu]?s(?:ec\w*)?\b))",
    re.IGNORECASE,
)
_INTERVAL = re.compile(  # As PhysioNet's rdsamp, LabChart and AcqKnowledge state it.
    r"(?:'(?=[\d.]+ sec')|interval=\s*|\W*sampl\w* interval\W+?|(?=[\d.]+ msec/sample))"
    r"(\d+(?:\.\d+)?) ?(m?s)(?:ec\w*)?\b",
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
    layout: Layout | None = None


def device_preamble(lines: list[str]) -> Preamble | None:
    """Of the devices whose files need more than the general rules."""
    return _open_signals(lines) or _apple_watch(lines)


def stated(above: list[str]) -> Preamble:
    """The rate and the unit in lines such as `Sampling rate: 500 Hz`."""
    rates: set[float | None] = set()
    unit = ""
    for line in (line[:300].strip() for line in above):
        rates |= {_rate(line), _rate_of_interval(line)} - {None}
        if (match := _UNIT.search(line)) and match[1].lower() in words.VOLTS:
            unit = words.spelled(match[1])
    return Preamble(rates.pop() if len(rates) == 1 else None, unit)


def _rate(line: str) -> float | None:
    if not (match := _RATE.search(line)):
        return None
    unit = f"{match['before'] or ''}{match['after'] or ''}".lower()
    rate = float(match["number"].replace(",", ".")) * (1000 if "khz" in unit else 1)
    if "khz" not in unit and re.fullmatch(r"\d\d?[.,]\d{3}", match["number"]):  # 1,000 Hz: or 1?
        return None
    # Just `Frequency: 50 Hz` may be that of the mains, and `Rate: 150` that of the heart.
    return None if match["bare"] and rate < (100 if unit else 250) else rate


def _rate_of_interval(line: str) -> float | None:
    """Only a whole rate: 0.003 s may be the rounded interval of 360 Hz."""
    match = _INTERVAL.match(line)
    if not match or not 1e-9 < float(match[1]) < 1e9:
        return None
    rate = 1 / (float(match[1]) * words.SECONDS[match[2].lower()])
    return float(round(rate)) if abs(rate - round(rate)) < 1e-5 * rate else None


def _apple_watch(lines: list[str]) -> Preamble | None:
    """Known by its form, in any language: labels that end in the rate, the lead and the unit."""
    texts = [plain(line).replace('"', "").strip(" \t,;") for line in lines]
    start = next((at for at, text in enumerate(texts) if re.match(r"-?\d", text)), 0)
    labels = list(filter(None, texts[:start]))
    if len(labels) < _WATCH_LABELS or not (rate := _WATCH_RATE.match(labels[-3])):
        return None
    lead, unit = ([*re.split("[,;\t]", line), ""][1].strip() for line in labels[-2:])
    in_microvolts = words.spelled(unit) == "µV" or not unit.isascii()
    if not in_microvolts or not re.search(r"(?<![I\d])[I1一](?![I\d])", lead):
        return None
    samples = texts[start:]
    # A sample has no separator, so where it has both marks, the first one is between thousands.
    decimal = "," if any(re.search(r",\d+$", sample) for sample in samples) else "."
    whole = all(kind_of(line.strip('"')) != Kind.TEXT for line in lines[start : start + 100])
    return Preamble(
        float(rate[1].replace(",", ".")),
        decimal=decimal,
        columns=[Column("I", "µV")],
        layout=Layout("\t", (Kind.NUMBER,), start) if whole else None,
    )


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
            names = [str(name) for name in device["column"]]
            labels = [str(label) for label in device["label"]]
            analog = len(device.get("channels", labels))
            others = names[: len(names) - analog]
            labels = labels if len(labels) == analog else names[len(others) :]
            not_signals.update(range(len(columns), len(columns) + len(others)))
            ending = f"_{number}" if len(devices) > 1 else ""
            columns += [Column(name + ending) for name in others + labels]
    except (StopIteration, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise ValueError(
            "its OpenSignals header does not state the columns and one sampling rate. "
            "Export it again."
        ) from None
    return Preamble(fs, columns=columns, not_signals=frozenset(not_signals))
