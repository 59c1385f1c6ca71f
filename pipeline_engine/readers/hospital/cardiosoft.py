"""GE CardioSoft XML, as in the UK Biobank: the resting ECG's strip, as lists of numbers."""

from datetime import datetime
from xml.etree.ElementTree import Element

from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.hospital.exam import Exam, moment
from pipeline_engine.readers.hospital.faults import check_count, damaged, not_read, number
from pipeline_engine.readers.hospital.leads import Lead, contents_of, usual_name, voltage
from pipeline_engine.readers.hospital.markup import (
    attribute,
    has_root,
    listed,
    parse,
    text,
    texts_in,
)

_ROOT, _KIND = "CardiologyXML", "GE CardioSoft XML"


def recognizes(path: str) -> bool:
    return has_root(path, _ROOT)


def read(path: str) -> Contents:
    strip = parse(path, _ROOT, _KIND).find("StripData[WaveformData]")
    if strip is None:
        raise not_read("it is an exercise test or a report without a resting ECG's `StripData`")
    scale = number(text(strip, "Resolution"), "Resolution")
    unit = voltage(attribute(strip, "Resolution", "units").lower().removesuffix("perlsb") or "uV")
    stated = number(text(strip, "ChannelSampleCountTotal"), "ChannelSampleCountTotal", 0)
    leads = [
        Lead(usual_name(lead.get("lead", "")), listed(lead.text or ""), scale, unit)
        for lead in strip.findall("WaveformData")
    ]
    check_count(stated, min(len(lead.counts) for lead in leads))
    if len({len(lead.counts) for lead in leads}) > 1:
        raise damaged("its leads differ in length")
    return contents_of([leads], number(text(strip, "SampleRate"), "SampleRate"))


def exam(path: str) -> Exam:
    root = parse(path, _ROOT, _KIND)

    def measured(*tags: str) -> str:
        return text(root, *(f"RestingECGMeasurements/{tag}" for tag in tags))

    return Exam(
        patient_id=text(root, "PatientInfo/PID"),
        age=text(root, "PatientInfo/Age"),
        age_unit=attribute(root, "PatientInfo/Age", "units"),
        sex=text(root, "PatientInfo/Gender"),
        acquired=_moment(root, "ObservationDateTime"),
        statements=texts_in(root.iterfind("Interpretation/Diagnosis/DiagnosisText")),
        heart_rate=measured("VentricularRate"),
        pr=measured("PQInterval", "PRInterval"),
        qrs=measured("QRSDuration"),
        qt=measured("QTInterval"),
        axis=measured("RAxis"),
        born=_moment(root, "PatientInfo/BirthDateTime"),
        names=texts_in([*root.iter("FamilyName"), *root.iter("GivenName")]),
    )


def _moment(root: Element, path: str) -> datetime | None:
    parts = ("Year", "Month", "Day", "Hour", "Minute", "Second")
    return moment(*(text(root, f"{path}/{part}") for part in parts))
