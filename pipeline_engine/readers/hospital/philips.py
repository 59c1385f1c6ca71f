"""Philips XML 1.03 (Sierra ECG) and 1.04."""

import os
import re
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.hospital import xli
from pipeline_engine.readers.hospital.exam import Exam, timestamp
from pipeline_engine.readers.hospital.faults import check_count, damaged, not_read, number
from pipeline_engine.readers.hospital.leads import TWELVE, Lead, contents_of, usual_name
from pipeline_engine.readers.hospital.markup import (
    attribute,
    from_base64,
    has_root,
    listed,
    parse,
    text,
    texts_in,
)
from pipeline_engine.readers.limits import check_channel_count, check_size

_ROOT, _KIND = "restingecgdata", "Philips XML"
_SIGNAL = "dataacquisition/signalcharacteristics"
_TWELVE_LEAD_SETS = ("STD-12", "10-WIRE", "MASON-LIKAR", "MOD-12")


def recognizes(path: str) -> bool:
    return has_root(path, _ROOT)


def read(path: str) -> Contents:
    root = parse(path, _ROOT, _KIND)
    if not re.match(r"1\.0[34]", text(root, "documentinfo/documentversion")):
        raise not_read("it is Philips XML of a version other than 1.03 and 1.04")
    waveforms = root.find("waveforms/parsedwaveforms")
    if waveforms is None:
        raise not_read("it is a report without `parsedwaveforms`")

    def stated(*names: str, default: float | None = None) -> float:
        """1.04 describes the stored samples beside them; 1.03 only with the acquisition."""
        own = next(filter(None, map(waveforms.get, names)), None)
        return number(own or text(root, *(f"{_SIGNAL}/{n}" for n in names)), names[0], default)

    fs, scale = stated("samplespersecond", "samplingrate"), stated("resolution", "signalresolution")
    count = int(stated("numberofleads", "numberchannelsvalid", "numberchannelsallocated"))
    length = stated("durationperchannel") * fs / 1000
    if count < 1 or length < 1:
        raise damaged("it states no leads, or no samples")
    check_channel_count(count)
    check_size(count * length, os.path.getsize(path))
    length = round(length)
    names = _names(root, waveforms, count)
    if compressed := _is_compressed(waveforms):
        stored: list[NDArray[Any]] = xli.decompress(_bytes(waveforms), count, length)
    else:
        bits = stated("bitspersample", "nbitspersample", default=16)
        signed = waveforms.get("signalsigned") or text(root, f"{_SIGNAL}/signalsigned")
        values = _uncompressed(waveforms, bits, signed.lower() != "false")
        if len(values) % length and len(values) > count * length:
            raise damaged("its samples do not make whole leads of the length that it states")
        stored = [values[lead * length :][:length] for lead in range(count)]
    check_count(length, min(map(len, stored)))
    offset = stated("signaloffset", default=0)
    counts = [lead[:length].astype(np.float64) - offset for lead in stored]
    if tuple(names[:6]) == TWELVE[:6] and (compressed or _are_residuals(*counts[:3])):
        counts[2:6] = _limb_leads(*counts[:6])
    leads = [Lead(name, own, scale, "uV") for name, own in zip(names, counts, strict=True)]
    return contents_of([leads], fs)


def _names(root: Element, waveforms: Element, count: int) -> list[str]:
    names = [usual_name(label) for label in waveforms.get("leadlabels", "").split()]
    lead_sets = (text(root, f"{_SIGNAL}/{tag}").upper() for tag in ("leadset", "acquisitiontype"))
    if not names and any(name in _TWELVE_LEAD_SETS or name[:4] == "STD-" for name in lead_sets):
        names = list(TWELVE)
    if not names:  # Without names, residuals could not be told from leads.
        raise not_read("it has a set of leads other than the standard one, without `leadlabels`")
    return (names + [""] * count)[:count]


def _is_compressed(waveforms: Element) -> bool:
    method = (waveforms.get("compression") or waveforms.get("compressmethod") or "").lower()
    flag = waveforms.get("compressflag", "").lower()
    if flag == "false" or (flag != "true" and method in ("", "none", "uncompressed")):
        return False
    if method != "xli":
        raise not_read("it has a compression other than XLI")
    return True


def _bytes(waveforms: Element) -> bytes:
    if waveforms.get("dataencoding", "").lower() != "base64":
        raise not_read("its samples have an encoding other than Base64 and plain numbers")
    return from_base64(waveforms.text or "")


def _uncompressed(waveforms: Element, bits: float, signed: bool) -> NDArray[Any]:
    if waveforms.get("dataencoding", "").lower() == "plain":
        return listed(waveforms.text or "")
    if bits != 16:
        raise not_read(f"its samples have {bits:g} bits")
    data = _bytes(waveforms)
    return np.frombuffer(data, "<i2" if signed else "<u2", len(data) // 2)


def _are_residuals(i: NDArray[Any], ii: NDArray[Any], third: NDArray[Any]) -> bool:
    """No flag says so, and tools that unpack XLI differ. A residual is near 0, III near II - I."""
    return bool(np.abs(third).sum() < np.abs(ii - i - third).sum())


def _limb_leads(*stored: NDArray[Any]) -> list[NDArray[Any]]:
    """III and the augmented leads, from what they lack of their values by I and II."""
    i, ii, iii, avr, avl, avf = stored
    iii = ii - i - iii
    return [iii, -((i + ii) // 2) - avr, (i - iii) // 2 - avl, (ii + iii) // 2 - avf]


def exam(path: str) -> Exam:
    root = parse(path, _ROOT, _KIND)
    patient, reading = "patient/generalpatientdata", "interpretations/interpretation[1]"

    def measured(*tags: str) -> str:
        """As on the report, which may be corrected, or else as the cart measured it."""
        places = (
            f"{reading}/globalmeasurements",
            f"{reading}/interpretationmeasurements",
            "internalmeasurements/crossleadmeasurements",
            "measurements/globalmeasurements",
        )
        return text(root, *(f"{place}/{tag}" for place in places for tag in tags))

    ages = {u: text(root, f"{patient}/age/{u}") for u in ("years", "months", "weeks", "days")}
    unit = next(filter(ages.get, ages), "years")
    date, time = (attribute(root, "dataacquisition", part) for part in ("date", "time"))
    return Exam(
        patient_id=text(root, f"{patient}/patientid"),
        age=ages[unit],
        age_unit=unit,
        sex=text(root, f"{patient}/sex"),
        acquired=timestamp(f"{date}T{time}"),
        statements=texts_in(root.iterfind(f"{reading}/statement/leftstatement")),
        heart_rate=measured("heartrate", "meanventrate"),
        pr=measured("print", "meanprint"),
        qrs=measured("qrsdur", "meanqrsdur"),
        qt=measured("qtint", "meanqtint"),
        axis=measured("qrsfrontaxis"),
        born=timestamp(text(root, f"{patient}/age/dateofbirth")),
        names=texts_in([*root.iterfind(f"{patient}/name"), *root.iter("confirmingclinician")]),
    )
