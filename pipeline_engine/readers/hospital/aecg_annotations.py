"""The annotations of an HL7 aECG as events. Waves are marked as in WFDB and by `delineate`."""

import re
from collections.abc import Collection, Iterator
from datetime import datetime
from xml.etree.ElementTree import Element

import numpy as np

from pipeline_engine.core.events import Events
from pipeline_engine.core.notes import warn
from pipeline_engine.readers.hospital.exam import timestamp
from pipeline_engine.readers.hospital.faults import number_in
from pipeline_engine.readers.hospital.leads import usual_name
from pipeline_engine.readers.hospital.markup import attribute

SECONDS = {"us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}

Mark = tuple[str, int]
"""An event's type, and the number of its wave."""
_WAVES: dict[str, tuple[Mark | None, Mark | None, Mark | None]] = {
    "WAVC_PWAVE": (("(", 0), ("p", 0), (")", 0)),
    "WAVC_QRSWAVE": (("(", 1), ("N", 1), (")", 1)),
    "WAVC_RWAVE": (None, ("N", 1), None),
    "WAVC_TWAVE": (("(", 2), ("t", 2), (")", 2)),
    "WAVC_QRSTWAVE": (("(", 1), None, (")", 2)),
    "WAVC_PQRSTWAVE": (("(", 0), None, (")", 2)),
}
"""What its start, its peak and its end are."""
_PARTS = ("WAVC_ONSET", "WAVC_PEAK", "WAVC_OFFSET")
_CODE = re.compile(r"MDC_ECG_(\w{1,60})")
_DEEPEST = 8
_LATEST_S = 1e9


def code_of(element: Element) -> str:
    return attribute(element, "code", "code")


def annotations_of(series: Element) -> Iterator[tuple[Element, list[str]]]:
    """Each with its codes and then those of the annotations around it, less `MDC_ECG_`."""

    def below(parent: Element, outer: list[str], depth: int) -> Iterator[tuple[Element, list[str]]]:
        for annotation in parent.iterfind("component/annotation") if depth < _DEEPEST else ():
            own = (attribute(annotation, tag, "code") for tag in ("value", "code"))
            codes = [found[1] for found in map(_CODE.fullmatch, own) if found] + outer
            yield annotation, codes
            yield from below(annotation, codes, depth + 1)

    for annotation_set in series.iterfind("subjectOf/annotationSet"):
        yield from below(annotation_set, [], 0)


def seconds(time: Element | None, zero: datetime | None) -> float | None:
    """A time stamp counted from `zero`, or a time with a unit, which counts from there already."""
    if time is None or not (value := time.get("value")):
        return None
    if zero and "unit" not in time.attrib and (moment := timestamp(value)):
        return (moment - zero).total_seconds()
    found, unit = number_in(value), SECONDS.get(time.get("unit", "s"))
    return found * unit if found is not None and unit and abs(found) < _LATEST_S else None


def events_of(
    series: Element, zero: datetime | None, start: float, leads: Collection[str], fs: float
) -> Events:
    """Those that have a time and a code. Free text is left out, since it may name someone."""
    rows, unplaced = [], 0
    for annotation, codes in annotations_of(series):
        boundaries = annotation.findall("support/supportingROI/component/boundary")
        region = next((b.find("value") for b in boundaries if code_of(b)[:5] == "TIME_"), None)
        if region is None or not codes:
            continue
        low, high, centre = (seconds(region.find(tag), zero) for tag in ("low", "high", "center"))
        point = seconds(region, zero) if centre is None else centre
        unplaced += low is None and high is None and point is None
        named = [usual_name(code_of(boundary)) for boundary in boundaries]
        for channel in [name for name in named if name in leads] or [""]:
            rows += [(*mark, channel) for mark in _marks(codes, low, point, high)]
    if unplaced:
        warn(f"{unplaced:,} annotations have a time that cannot be placed, and are left out.")
    if not rows:
        return Events.of()
    first, last, type, number, channel = zip(*dict.fromkeys(rows), strict=True)
    sample, end = np.rint((np.array([first, last]) - start) * fs)
    return Events.of(sample, type, end=end, number=number, channel=channel)


def _marks(
    codes: list[str], low: float | None, point: float | None, high: float | None
) -> list[tuple[float, float, str, int]]:
    """The start, end, type and number of each event of one annotation."""
    known = [time for time in (low, point, high) if time is not None]
    if not known:
        return []
    what = next((code for code in codes if code not in (*_PARTS, "WAVC", "WAVC_TYPE")), codes[0])
    times = [low, point, high]
    if part := next((code for code in codes if code in _PARTS), None):
        times = [known[0] if each == part else None for each in _PARTS]
    marks = _WAVES.get(what, (None, None, None))
    pairs = zip(times, marks, strict=True)
    found = [(time, time, *mark) for time, mark in pairs if mark and time is not None]
    return found or [(min(known), max(known), what.removeprefix("WAVC_"), 0)]
