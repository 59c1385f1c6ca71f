"""HL7 annotated ECG: series of sequence sets, each a time axis and its leads."""

import math
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from statistics import median
from xml.etree.ElementTree import Element

from pipeline_engine.core.notes import warn
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.hospital.aecg_annotations import (
    SECONDS,
    annotations_of,
    code_of,
    events_of,
    seconds,
)
from pipeline_engine.readers.hospital.exam import Exam, timestamp
from pipeline_engine.readers.hospital.faults import damaged, not_read, number, number_in
from pipeline_engine.readers.hospital.leads import Lead, contents_of, millivolts, usual_name
from pipeline_engine.readers.hospital.markup import (
    attribute,
    has_root,
    listed,
    parse,
    text,
    texts_in,
)
from pipeline_engine.readers.limits import MAX_RATE
from pipeline_engine.readers.rates import simplest_rate

_ROOT, _KIND = "AnnotatedECG", "an HL7 annotated ECG"
_REPORTED_AGE = "21612-7"
"""In LOINC."""


def recognizes(path: str) -> bool:
    return has_root(path, _ROOT)


def read(path: str) -> Contents:
    rhythms = _rhythms(parse(path, _ROOT, _KIND))
    if not rhythms:
        raise not_read("it is a report or a representative beat without a rhythm series")
    if len(rhythms) > 1:
        warn(f"it holds {len(rhythms)} rhythm series, and only the first is read.")
    series = rhythms[0]
    sets = [each.findall("component/sequence") for each in series.findall("component/sequenceSet")]
    clocks = [_clock(sequences) for sequences in sets]
    rates = {_rate(clock) for clock in clocks}
    if len(rates) > 1:
        raise not_read("its leads differ in rate")
    fs = rates.pop()
    zero = timestamp(attribute(clocks[0], "value/head", "value")) or _start(series)
    starts = [seconds(clock.find("value/head"), zero) or 0.0 for clock in clocks]
    groups = [
        [_lead(each, round((start - min(starts)) * fs)) for each in sequences if each is not clock]
        for sequences, clock, start in zip(sets, clocks, starts, strict=True)
    ]
    if any(len({len(lead.counts) for lead in group}) > 1 for group in groups):
        raise damaged("leads that were recorded together differ in length")
    names = {lead.name for group in groups for lead in group}
    events = partial(events_of, series, zero, min(starts), names)
    return contents_of(groups, fs, tables={"aecg": events})


def _rhythms(root: Element) -> list[Element]:
    return [
        series
        for series in root.iterfind("component/series")
        if code_of(series) in ("RHYTHM", "") and series.find("component/sequenceSet") is not None
    ]


def _start(element: Element) -> datetime | None:
    places = ("effectiveTime/low", "effectiveTime/center", "effectiveTime")
    return next(filter(None, (timestamp(attribute(element, at, "value")) for at in places)), None)


def _clock(sequences: list[Element]) -> Element:
    for sequence in sequences:
        if code_of(sequence).startswith("TIME_") and sequence.find("value/increment") is not None:
            return sequence
    raise not_read("its samples have no even steps in time")


def _rate(clock: Element) -> float:
    """A step of 0.00333333 s means 300 Hz."""
    written = attribute(clock, "value/increment", "value")
    unit = SECONDS.get(attribute(clock, "value/increment", "unit") or "s", math.nan)
    step = number(written, "step in time") * unit
    if not 1 / MAX_RATE <= step <= MAX_RATE:
        raise damaged("its step in time is impossible, or has an unknown unit")
    digits = len(written.replace(".", "").strip("0"))
    return simplest_rate(1 / step, 5 * 10.0**-digits if 4 <= digits < 9 else 1e-8)


def _lead(sequence: Element, start: int) -> Lead:
    if sequence.find("value/digits") is None:
        raise not_read("a lead is not stored as a list of `digits`")
    unit, origin_unit = (attribute(sequence, f"value/{tag}", "unit") for tag in ("scale", "origin"))
    scale = number(attribute(sequence, "value/scale", "value"), "scale")
    origin = number(attribute(sequence, "value/origin", "value"), "origin", 0)
    origin *= (millivolts(origin_unit or unit) or 1) / (millivolts(unit) or 1)
    counts = listed(text(sequence, "value/digits"))
    return Lead(usual_name(code_of(sequence)), counts, scale, unit, origin, start)


def exam(path: str) -> Exam:
    root = parse(path, _ROOT, _KIND)
    series = next(iter(_rhythms(root)), root)
    parts = [series, *series.iterfind("derivation/derivedSeries")]
    annotations = [each for part in parts for each in annotations_of(part)]

    def measured(code: str) -> float | None:
        """That of the whole ECG, or else the median of those of single beats and leads."""
        whole, single = list[float](), list[float]()
        for annotation, codes in annotations:
            value = number_in(attribute(annotation, "value", "value"))
            if value is not None and code_of(annotation) == f"MDC_ECG_{code}":
                value *= SECONDS.get(attribute(annotation, "value", "unit"), 1e-3) * 1000
                local = "BEAT" in codes or annotation.find("support") is not None
                (single if local else whole).append(value)
        return whole[0] if whole else median(single) if single else None

    def statements() -> Iterator[str]:
        for annotation, _ in annotations:
            if code_of(annotation).startswith("MDC_ECG_INTERPRETATION"):
                yield text(annotation, "value") or attribute(annotation, "value", "displayName")

    rhythms = (attribute(a, "value", "displayName") for a, codes in annotations if "RHY" in codes)
    observations = root.iter("relatedObservation")
    age = next((each for each in observations if code_of(each) == _REPORTED_AGE), Element(""))
    subject = next(root.iter("trialSubject"), Element(""))
    people = (element for element in root.iter() if element.tag.endswith("Person"))
    return Exam(
        patient_id=attribute(subject, "id", "extension"),
        age=attribute(age, "value", "value"),
        age_unit=attribute(age, "value", "unit"),
        sex=attribute(subject, ".//administrativeGenderCode", "code"),
        acquired=_start(series) or _start(root),
        statements=list(filter(None, statements())) or list(dict.fromkeys(rhythms)),
        heart_rate=measured("HEART_RATE"),
        rr=measured("TIME_PD_RR"),
        pr=measured("TIME_PD_PR"),
        qrs=measured("TIME_PD_QRS"),
        qt=measured("TIME_PD_QT"),
        axis=measured("ANGLE_QRS_FRONT"),
        born=timestamp(attribute(subject, ".//birthTime", "value")),
        names=texts_in(name for person in people for name in person.findall("name")),
    )
