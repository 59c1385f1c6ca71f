"""Leads as carts store them, and their way to the usual names and to mV."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Signal, unit_spelling
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.hospital.faults import damaged, not_read
from pipeline_engine.readers.limits import MAX_VALUES_PER_RECORDED, check_channel_count

TWELVE = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")

_RUNS = {
    1: "I II V1 V2 V3 V4 V5 V6 V7 V2R V3R V4R V5R V6R V7R X Y Z CC5 CM5 LA RA LL",
    24: "fI fE fC fA fM fF fH dI dII dV1 dV2 dV3 dV4 dV5 dV6",
    61: "III aVR aVL aVF -aVR V8 V9 V8R V9R D A J",
    75: "A1 A2 A3 A4",
    86: "C V VR VL VF MCL MCL1 MCL2 MCL3 MCL4 MCL5 MCL6",
    111: "dIII daVR daVL daVF",
    131: "ES AS AI S",
}
LEAD_OF_CODE = {
    code: name for first, run in _RUNS.items() for code, name in enumerate(run.split(), first)
}
"""SCP-ECG's numbers, which DICOM and ISO/IEEE 11073 share."""
_USUAL = {name.lower(): name for name in LEAD_OF_CODE.values()} | {"avrneg": "-aVR"}
_MILLIVOLTS = {"nv": 1e-6, "uv": 1e-3, "mv": 1.0, "v": 1e3} | {
    "nanovolt": 1e-6,
    "microvolt": 1e-3,
    "millivolt": 1.0,
    "volt": 1e3,
}


class Lead(NamedTuple):
    """Its values are `counts * scale + offset`, in `unit`."""

    name: str
    counts: NDArray[Any]
    scale: float
    unit: str
    offset: float = 0.0
    start: int = 0
    """In samples."""


def usual_name(label: str) -> str:
    """`aVR` for `AVR`, `Lead aVR` or `MDC_ECG_LEAD_AVR`. Other labels stay."""
    bare = re.sub(r"(?i)^(MDC_ECG_)?LEAD[_ ]+", "", label.strip())
    return _USUAL.get(re.split("[,(]", bare)[0].strip().lower(), bare)


def millivolts(unit: str) -> float | None:
    """How many make this unit. None if it is no voltage."""
    return _MILLIVOLTS.get(unit_spelling(unit.strip()).removesuffix("s"))


def voltage(unit: str) -> str:
    """The unit, for formats that hold nothing but voltages."""
    if millivolts(unit) is None:
        raise not_read("its amplitudes have no unit or an unknown one")
    return unit


def summed(differences: NDArray[Any], order: int) -> NDArray[np.int16]:
    """Undo first or second differences, whose first `order` values are samples, in 16 bits."""
    values = differences.astype(np.int16)
    if order == 2:
        values[1:2] -= 2 * values[:1]
    for _ in range(order):
        values = values.cumsum(dtype=np.int16)
    return values


def contents_of(groups: Sequence[Sequence[Lead]], fs: float, **fields: Any) -> Contents:
    """Each lead at its time, and missing elsewhere.

    A lead that is in several groups is one channel. Where they overlap, the longest counts.
    """
    channels: dict[tuple[str, int], list[Lead]] = {}
    for group in groups:
        seen: Counter[str] = Counter()
        for lead in group:
            seen[lead.name] += 1
            channels.setdefault((lead.name, seen[lead.name]), []).append(lead)
    check_channel_count(len(channels))
    pieces = list(channels.values())
    leads = [lead for own in pieces for lead in own if len(lead.counts)]
    if not leads:
        raise damaged("it holds no samples")
    if not all(lead.scale for lead in leads):
        raise damaged("it states a resolution of 0")
    first = min(lead.start for lead in leads)
    length = max(lead.start + len(lead.counts) for lead in leads) - first
    # Twelve leads that were recorded one after the other fill a twelfth.
    if length * len(pieces) > 2 * MAX_VALUES_PER_RECORDED * sum(len(x.counts) for x in leads):
        raise damaged("its leads lie so far apart in time that it would be nearly all gaps")

    def load(rows: list[int]) -> Signal:
        signal = np.full((len(rows), length), np.nan, np.float32)
        for out, row in zip(signal, rows, strict=True):
            for lead in sorted(pieces[row], key=lambda lead: len(lead.counts)):
                factor = millivolts(lead.unit) or 1.0
                values = lead.counts * (lead.scale * factor) + lead.offset * factor
                out[max(lead.start - first, 0) :][: len(values)] = values
        if any(sum(len(lead.counts) for lead in pieces[row]) < length for row in rows):
            warn("not every lead was recorded all the time. The rest is read as missing.")
        return signal

    units = ["mV" if millivolts(own[0].unit) else own[0].unit for own in pieces]
    return Contents([name for name, _ in channels], units, [fs] * len(pieces), load, **fields)
