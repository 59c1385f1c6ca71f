"""GE MUSE XML: a median beat and a rhythm strip, each lead in Base64."""

import re
import zlib
from datetime import datetime
from xml.etree.ElementTree import Element

import numpy as np

from pipeline_engine.core.notes import warn
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.hospital.exam import Exam, moment
from pipeline_engine.readers.hospital.faults import check_count, not_read, number, number_in
from pipeline_engine.readers.hospital.leads import Lead, contents_of, usual_name, voltage
from pipeline_engine.readers.hospital.markup import from_base64, has_root, parse, text, texts_in

_ROOT, _KIND = "RestingECG", "GE MUSE XML"


def recognizes(path: str) -> bool:
    return has_root(path, _ROOT)


def read(path: str) -> Contents:
    waveforms = parse(path, _ROOT, _KIND).findall("Waveform")
    strips = [each for each in waveforms if text(each, "WaveformType").lower() == "rhythm"]
    if not strips:
        raise ValueError(
            f"it holds {'a median beat but ' if waveforms else ''}no rhythm strip. Export it with "
            "its waveforms, or list it under `input.exclude`."
        )
    if len(strips) > 1:
        warn(f"it holds {len(strips)} rhythm strips, and only the first is read.")
    exponent = number(text(strips[0], "SampleExponent"), "SampleExponent", 0)
    fs = number(text(strips[0], "SampleBase"), "SampleBase") * 10 ** min(exponent, 99)
    return contents_of([[_lead(lead, fs) for lead in strips[0].findall("LeadData")]], fs)


def _lead(lead: Element, fs: float) -> Lead:
    def stated(tag: str, default: float | None = None) -> float:
        return number(text(lead, tag), tag, default)

    name, width = usual_name(text(lead, "LeadID")), stated("LeadSampleSize", 2)
    if width not in (1, 2, 4):
        raise not_read(f"its samples have {width:g} bytes")
    data = from_base64(text(lead, "WaveFormData"))
    counts = np.frombuffer(data, f"<i{width:.0f}", len(data) // int(width))
    check_count(stated("LeadSampleCountTotal", 0), len(counts))
    if (crc := number_in(text(lead, "LeadDataCRC32"))) and crc % 2**32 != zlib.crc32(data):
        warn("a lead does not match its checksum: it was changed or damaged after the export.")
    if stated("FirstSampleBaseline", 0):
        warn("a lead states a `FirstSampleBaseline`, which is not applied.")
    start = stated("LeadOffsetFirstSample", 0) or stated("LeadTimeOffset", 0) * fs / 1000
    unit = voltage(text(lead, "LeadAmplitudeUnits") or "uV")
    scale = stated("LeadAmplitudeUnitsPerBit")
    return Lead(name, counts, scale, unit, start=round(number(start, "LeadTimeOffset")))


def exam(path: str) -> Exam:
    root = parse(path, _ROOT, _KIND)

    def measured(tag: str) -> str:
        return text(root, f"RestingECGMeasurements/{tag}")

    return Exam(
        patient_id=text(root, "PatientDemographics/PatientID"),
        age=text(root, "PatientDemographics/PatientAge"),
        age_unit=text(root, "PatientDemographics/AgeUnits"),
        sex=text(root, "PatientDemographics/Gender"),
        acquired=_moment(
            text(root, "TestDemographics/AcquisitionDate"),
            text(root, "TestDemographics/AcquisitionTime"),
        ),
        statements=_statements(root),
        heart_rate=measured("VentricularRate"),
        pr=measured("PRInterval"),
        qrs=measured("QRSDuration"),
        qt=measured("QTInterval"),
        axis=measured("RAxis"),
        born=_moment(text(root, "PatientDemographics/DateofBirth")),
        names=texts_in(e for e in root.iter() if e.tag.endswith(("FirstName", "LastName"))),
    )


def _moment(date: str, time: str = "") -> datetime | None:
    """MUSE writes the month first."""
    parts = re.findall(r"\d+", date)
    if len(parts) != 3:
        return None
    if len(parts[0]) < 4:
        parts = [parts[2], *parts[:2]]
    return moment(*parts, *time.split(":")[:3])


def _statements(root: Element) -> list[str]:
    """A line is made of several statements, the last of which says so."""
    lines = [""]
    for statement in root.iterfind("Diagnosis/DiagnosisStatement"):
        flags = " ".join(texts_in(statement.findall("StmtFlag")))
        words = text(statement, "StmtText")
        if "DELETED" not in flags:
            lines[-1] += words if words.startswith(",") else f" {words}"
        if "ENDSLINE" in flags:
            lines.append("")
    return lines
