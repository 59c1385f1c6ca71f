"""DICOM waveforms: multiplex groups of interleaved channels, and annotations."""

import re
from typing import Any, NamedTuple

import numpy as np

from pipeline_engine.core.notes import warn
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.hospital.dicom_file import holds_waveform, opened
from pipeline_engine.readers.hospital.exam import Exam, timestamp
from pipeline_engine.readers.hospital.faults import (
    check_count,
    damaged,
    not_read,
    number,
    number_in,
)
from pipeline_engine.readers.hospital.leads import LEAD_OF_CODE, Lead, contents_of, usual_name

_SAMPLES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}
_LEAD_CODE = re.compile(r"(?:5\.6\.3-9-|2:)(\d{1,3})")
_ONE_BEAT = re.compile(r"median|average|representative|template", re.IGNORECASE)
_LONGEST_BEAT_S = 2
_MEASUREMENTS = {
    "heart_rate": ("8867-4", "heart rate", "ventricular heart rate", "ventricular rate"),
    "rr": ("5.10.2.1-3", "2:16168", "2:16000", "rr interval"),
    "pr": ("5.13.5-7", "2:15872", "pr interval"),
    "qrs": ("5.13.5-9", "2:16156", "qrs duration"),
    "qt": ("5.13.5-11", "2:16160", "qt interval"),
    "axis": ("5.10.3-13", "2:16132", "qrs axis", "r axis"),
}
"""By their codes in LOINC, SCP-ECG and ISO/IEEE 11073, or by what a maker's own code means."""

recognizes = holds_waveform


class Channel(NamedTuple):
    name: str
    unit: str
    sensitivity: Any
    correction: Any
    baseline: Any


class Group(NamedTuple):
    """A multiplex group, as it is stated."""

    label: str
    derived: bool
    fs: Any
    length: Any
    count: Any
    offset_ms: Any
    interpretation: str
    padding: Any
    data: bytes
    channels: list[Channel]


def read(path: str) -> Contents:
    with opened(path) as dataset:
        order = ">" if dataset.original_encoding[1] is False else "<"
        groups = [_group(item) for item in dataset.get("WaveformSequence") or ()]
    if not groups:
        raise ValueError(
            "it holds no waveform: it is an image, a report, or cut short. Export the ECG as a "
            "DICOM waveform, or list the file under `input.exclude`."
        )
    strips = [group for group in groups if not _ONE_BEAT.search(group.label)]
    if not strips:
        raise not_read("it is a median beat without a rhythm strip")
    strips = [group for group in strips if not group.derived] or strips
    strips = [group for group in strips if _seconds(group) > _LONGEST_BEAT_S] or strips
    fs = _rate(max(strips, key=_seconds))
    kept = [group for group in strips if _rate(group) == fs]
    if len(kept) < len(strips):
        warn(f"only its waveforms at {fs:g} Hz are read; it has others at another rate.")
    return contents_of([_leads(group, order) for group in kept], fs)


def _coded(item: Any, sequence: str) -> tuple[str, str]:
    """A code and its meaning."""
    for code in item.get(sequence) or ():
        return str(code.get("CodeValue") or ""), str(code.get("CodeMeaning") or "")
    return "", ""


def _group(item: Any) -> Group:
    label = str(item.get("MultiplexGroupLabel") or "")
    definitions = () if _ONE_BEAT.search(label) else item.get("ChannelDefinitionSequence") or ()
    return Group(
        label,
        item.get("WaveformOriginality") == "DERIVED",
        item.get("SamplingFrequency"),
        item.get("NumberOfWaveformSamples"),
        item.get("NumberOfWaveformChannels"),
        item.get("MultiplexGroupTimeOffset"),
        str(item.get("WaveformSampleInterpretation")),
        item.get("WaveformPaddingValue"),
        memoryview(item.get("WaveformData") or b"").tobytes(),
        [_channel(definition) for definition in definitions],
    )


def _channel(item: Any) -> Channel:
    code, meaning = _coded(item, "ChannelSourceSequence")
    known = _LEAD_CODE.fullmatch(code)
    label = str(item.get("ChannelLabel") or "") or ("" if known and not int(known[1]) else meaning)
    return Channel(
        (known and LEAD_OF_CODE.get(int(known[1]))) or usual_name(label),
        _coded(item, "ChannelSensitivityUnitsSequence")[0],
        item.get("ChannelSensitivity"),
        item.get("ChannelSensitivityCorrectionFactor"),
        item.get("ChannelBaseline"),
    )


def _rate(group: Group) -> float:
    fs = number(group.fs, "sampling frequency")
    if fs <= 0:
        raise damaged("its sampling frequency is not above 0")
    return fs


def _seconds(group: Group) -> float:
    return number(group.length, "number of samples") / _rate(group)


def _leads(group: Group, order: str) -> list[Lead]:
    if group.interpretation not in _SAMPLES:
        raise not_read("its samples are companded, or are no integers of 8, 16 or 32 bits")
    count, length = len(group.channels), int(number(group.length, "number of samples"))
    if not count or count != group.count or length < 0:
        raise damaged("its channels are not as many as it states")
    dtype = np.dtype(order + _SAMPLES[group.interpretation])
    check_count(length, len(group.data) // (count * dtype.itemsize))
    frames = np.frombuffer(group.data, dtype, count * length).reshape(length, count)
    padding = group.padding
    if isinstance(padding, bytes) and len(padding) >= dtype.itemsize:
        padding = int(np.frombuffer(padding, dtype, 1)[0])
    # Some writers declare 0, which every signed signal passes through.
    if isinstance(padding, int) and (padding or dtype.kind == "u"):
        frames = np.where(frames == padding, np.nan, frames)
    offset = number(group.offset_ms, "time offset", 0) * _rate(group) / 1000
    leads = []
    for channel, counts in zip(group.channels, frames.T, strict=True):
        calibrated = channel.sensitivity not in (None, "")
        if not (calibrated and channel.unit):
            warn("a channel states no sensitivity or no unit, so its values are not in mV.")
        scale = number(channel.sensitivity, "sensitivity", 1)
        scale *= number(channel.correction, "correction factor", 1)
        baseline = number(channel.baseline, "baseline", 0)
        unit, start = channel.unit if calibrated else "", round(number(offset, "time offset"))
        leads.append(Lead(channel.name, counts, scale, unit, baseline, start))
    return leads


def exam(path: str) -> Exam:
    with opened(path) as dataset:

        def stated(keyword: str) -> str:
            return str(dataset.get(keyword) or "")

        statements, measured = [], dict[str, float]()
        for item in dataset.get("WaveformAnnotationSequence") or ():
            concept = {part.lower() for part in _coded(item, "ConceptNameCodeSequence")}
            if (value := number_in(item.get("NumericValue"))) is not None:
                in_seconds = _coded(item, "MeasurementUnitsCodeSequence")[0] == "s"
                for name in (name for name, codes in _MEASUREMENTS.items() if concept & {*codes}):
                    measured.setdefault(name, value * 1000 if in_seconds else value)
            elif "TemporalRangeType" not in item:
                words = item.get("UnformattedTextValue") or _coded(item, "ConceptCodeSequence")[1]
                statements += str(words).splitlines()
        times = [stated(f"{of}Date") + stated(f"{of}Time") for of in ("Content", "Study")]
        people = ("Patient", "ReferringPhysician", "PerformingPhysician", "Operators")
        others = ("NameOfPhysiciansReadingStudy", "RequestingPhysician", "OtherPatientNames")
        age = stated("PatientAge")
        return Exam(
            patient_id=stated("PatientID"),
            age=age.rstrip("DWMY"),
            age_unit=age.lstrip("0123456789"),
            sex=stated("PatientSex"),
            acquired=next(
                filter(None, map(timestamp, [stated("AcquisitionDateTime"), *times])), None
            ),
            statements=statements,
            born=timestamp(stated("PatientBirthDate")),
            names=[stated(f"{who}Name") for who in people] + list(map(stated, others)),
            **measured,  # type: ignore[arg-type]
        )
