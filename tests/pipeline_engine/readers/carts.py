"""Small files in each hospital format, written from known samples. Their names are made up."""

import base64
import io
import struct
import zlib
from binascii import crc_hqx

import numpy as np

TWELVE = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
CODES = (1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8)
LENGTH, FS = 120, 50
FAMILY, GIVEN, DOCTOR = "Qzfamily", "Qzgiven", "Qzdoctor"
SECRETS = (FAMILY, GIVEN, DOCTOR, "19570823", "1957-08-23", "08-23-1957", "Qzward")
"""`Qzward` stands in fields that are never offered."""
STATEMENTS = ("Sinus rhythm", f"Told {GIVEN} {FAMILY.upper()}", f"Confirmed by {DOCTOR} (12)")
EXAM = {
    "patient_id": "Qzid0042",
    "age": "62",
    "sex": "F",
    "acquired": "2020-03-04T05:06:07",
    "diagnosis": "Sinus rhythm; Told [name] [name]",
    "heart_rate": "75",
    "pr": "160",
    "qrs": "90",
    "qt": "400",
    "axis": "-30",
}


def _counts():
    random = np.random.default_rng(0)
    steps = random.integers(-4, 5, (8, LENGTH))
    steps[:, 40:44] = [60, 300, -290, -70]  # Needs the long Huffman codes.
    i, ii, *chest = 2 * steps.cumsum(1) * np.arange(1, 9)[:, None]
    return np.array([i, ii, ii - i, -(i + ii) // 2, i - ii // 2, ii - i // 2, *chest])


COUNTS = _counts()
MILLIVOLTS = COUNTS * 0.005


def _base64(data):
    return base64.encodebytes(data).decode()


def _listed(counts, between=" "):
    return between.join(map(str, counts))


def muse():
    def waveform(kind, counts):
        leads = "".join(
            f"<LeadData><LeadSampleCountTotal>{len(own)}</LeadSampleCountTotal>"
            "<LeadAmplitudeUnitsPerBit>5</LeadAmplitudeUnitsPerBit>"
            f"<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadID>{name.upper()}</LeadID>"
            f"<LeadDataCRC32>{zlib.crc32(own.tobytes())}</LeadDataCRC32>"
            f"<WaveFormData>{_base64(own.tobytes())}</WaveFormData></LeadData>"
            for name, own in zip(TWELVE, counts.astype("<i2"), strict=True)
        )
        return (
            f"<Waveform><WaveformType>{kind}</WaveformType><SampleBase>5</SampleBase>"
            f"<SampleExponent>1</SampleExponent>{leads}</Waveform>"
        )

    statements = "".join(
        f"<DiagnosisStatement><StmtFlag>{flag}</StmtFlag><StmtText>{words}</StmtText>"
        "</DiagnosisStatement>"
        for flag, words in [("DELETED", "Infarct"), *(("ENDSLINE", s) for s in STATEMENTS)]
    )
    return f"""<?xml version="1.0" encoding="ISO-8859-1"?>
<!DOCTYPE RestingECG SYSTEM "restecg.dtd">
<RestingECG><PatientDemographics><PatientID>Qzid0042</PatientID>
<DateofBirth>08-23-1957</DateofBirth><Gender>FEMALE</Gender>
<PatientLastName>{FAMILY}</PatientLastName><PatientFirstName>{GIVEN}</PatientFirstName>
</PatientDemographics><TestDemographics><LocationName>Qzward</LocationName>
<AcquisitionTime>05:06:07</AcquisitionTime><AcquisitionDate>03-04-2020</AcquisitionDate>
</TestDemographics><RestingECGMeasurements><VentricularRate>75</VentricularRate>
<PRInterval>160</PRInterval><QRSDuration>90</QRSDuration><QTInterval>400</QTInterval>
<RAxis>-30</RAxis></RestingECGMeasurements><Diagnosis>{statements}</Diagnosis>
{waveform("Median", COUNTS[:, :9])}{waveform("Rhythm", COUNTS)}</RestingECG>""".encode()


def cardiosoft():
    leads = "".join(
        f'<WaveformData lead="{name}">\n\t{_listed(own, ",")},\n</WaveformData>'
        for name, own in zip(TWELVE, COUNTS, strict=True)
    )
    statements = "".join(f"<DiagnosisText>{words}</DiagnosisText>" for words in STATEMENTS)
    return f"""<?xml version="1.0" encoding="ISO8859-1" ?>
<CardiologyXML><ObservationDateTime><Hour>5</Hour><Minute>6</Minute><Second>7</Second>
<Day>4</Day><Month>3</Month><Year>2020</Year></ObservationDateTime><PatientInfo>
<PID>Qzid0042</PID><Name><FamilyName>{FAMILY}</FamilyName><GivenName>{GIVEN}</GivenName></Name>
<BirthDateTime><Day>23</Day><Month>8</Month><Year>1957</Year></BirthDateTime>
<Gender>FEMALE</Gender></PatientInfo>
<Interpretation><Diagnosis>{statements}</Diagnosis></Interpretation>
<RestingECGMeasurements><VentricularRate units="BPM">75</VentricularRate>
<PQInterval>160</PQInterval><QRSDuration>90</QRSDuration><QTInterval>400</QTInterval>
<RAxis>-30</RAxis></RestingECGMeasurements><StripData><SampleRate units="Hz">{FS}</SampleRate>
<ChannelSampleCountTotal>{LENGTH}</ChannelSampleCountTotal>
<Resolution units="uVperLsb">5</Resolution>{leads}</StripData></CardiologyXML>""".encode()


def packed(bits):
    return np.packbits(np.array(list(bits), np.uint8)).tobytes()


def lzw(data):
    table, codes, string = {bytes([byte]): byte for byte in range(256)}, [], b""
    for byte in data:
        if (longer := string + bytes([byte])) not in table:
            codes.append(table[string])
            if len(table) < 1023:
                table[longer] = len(table)
            longer = longer[-1:]
        string = longer
    return packed("".join(f"{code:010b}" for code in [*codes, table[string], 1023]))


def xli(counts):
    turned = -np.diff(counts, 2)
    words = np.array([*counts[:2], *turned[1:] + 64, 64]).astype(">i2")
    data = lzw(words.view(np.uint8).reshape(-1, 2).T.tobytes())
    return struct.pack("<Ihh", len(data), 1, turned[0]) + data


RESIDUALS = COUNTS * np.isin(np.arange(12), (2, 3, 4, 5), invert=True)[:, None]


def philips(stored='dataencoding="Base64" compression="XLI"', samples=None):
    samples = samples or _base64(b"".join(map(xli, RESIDUALS)))
    statements = "".join(
        f"<statement><leftstatement>{words}</leftstatement></statement>" for words in STATEMENTS
    )
    return f"""<?xml version="1.0"?>
<restingecgdata xmlns="http://www3.medical.philips.com">
<documentinfo><documentversion>1.04.02</documentversion></documentinfo>
<dataacquisition date="2020-03-04" time="05:06:07"><signalcharacteristics>
<samplingrate>1000</samplingrate><resolution>1</resolution></signalcharacteristics>
</dataacquisition><patient><generalpatientdata><patientid>Qzid0042</patientid>
<name><lastname>{FAMILY}</lastname><firstname>{GIVEN}</firstname></name>
<age defaultage="50"><dateofbirth>1957-08-23</dateofbirth></age><sex>Female</sex>
</generalpatientdata></patient><interpretations><interpretation><globalmeasurements>
<heartrate>75</heartrate><print>160</print><qrsdur>90</qrsdur><qtint>400</qtint>
<qrsfrontaxis>-30</qrsfrontaxis></globalmeasurements>{statements}</interpretation>
</interpretations><waveforms><parsedwaveforms {stored} numberofleads="12"
leadlabels="{" ".join(TWELVE)}" durationperchannel="{1000 * LENGTH // FS}"
samplespersecond="{FS}" resolution="5">{samples}</parsedwaveforms></waveforms>
</restingecgdata>""".encode()


def annotation(code, value, time="", lead="", inner=""):
    regions = [f'<code code="TIME_RELATIVE"/>{time}'] * bool(time)
    regions += [f'<code code="MDC_ECG_LEAD_{lead}"/>'] * bool(lead)
    support = "".join(f"<component><boundary>{each}</boundary></component>" for each in regions)
    support = support and f"<support><supportingROI>{support}</supportingROI></support>"
    return (
        f'<component><annotation><code code="MDC_ECG_{code}"/>{value}{support}{inner}'
        "</annotation></component>"
    )


def sequence_set(rows=range(12), start=0, stop=LENGTH):
    leads = "".join(
        f'<component><sequence><code code="MDC_ECG_LEAD_{TWELVE[row].upper()}"/><value>'
        '<origin value="-0.05" unit="mV"/><scale value="5" unit="uV"/>'
        f"<digits>{_listed(COUNTS[row, start:stop] + 10)}</digits></value></sequence></component>"
        for row in rows
    )
    return (
        '<component><sequenceSet><component><sequence><code code="TIME_ABSOLUTE"/><value>'
        f'<head value="202003040506{7 + start / FS:06.3f}+0100"/><increment value="20" unit="ms"/>'
        f"</value></sequence></component>{leads}</sequenceSet></component>"
    )


def aecg(sets="", annotations=""):
    measured = {"HEART_RATE": '75" unit="bpm', "TIME_PD_PR": '0.16" unit="s'}
    measured |= {"TIME_PD_QRS": '90" unit="ms', "TIME_PD_QT": "400", "ANGLE_QRS_FRONT": "-30"}
    annotations += "".join(annotation(c, f'<value value="{v}"/>') for c, v in measured.items())
    for words in STATEMENTS:
        time = '<value value="5" unit="ms"/>'
        annotations += annotation("INTERPRETATION_STATEMENT", f"<value>{words}</value>", time)
    return f"""<AnnotatedECG xmlns="urn:hl7-org:v3"><componentOf><trialSubject>
<id root="1.2" extension="Qzid0042"/><subjectDemographicPerson>
<name><given>{GIVEN}</given><family>{FAMILY}</family></name>
<administrativeGenderCode code="F"/><birthTime value="19570823"/></subjectDemographicPerson>
</trialSubject></componentOf><component><series><code code="RHYTHM"/>
<effectiveTime><low value="20200304050607"/></effectiveTime>{sets or sequence_set()}
<subjectOf><annotationSet>{annotations}</annotationSet></subjectOf>
</series></component></AnnotatedECG>""".encode()


def item(**values):
    from pydicom import Dataset

    dataset = Dataset()
    dataset.update(values)
    return dataset


def coded(value, meaning=""):
    return [item(CodeValue=value, CodeMeaning=meaning)]


def multiplex(counts=COUNTS, codes=CODES, dtype="<i2", channel=None, **values):
    stated = {"ChannelSensitivity": 2.5, "ChannelSensitivityCorrectionFactor": 2} | (channel or {})
    channels = [
        item(
            ChannelSourceSequence=coded(f"2:{code}", "Derivazione"),
            **{"ChannelSensitivityUnitsSequence": coded("uV")} | stated,
        )
        for code in codes
    ]
    return item(
        **{
            "WaveformOriginality": "ORIGINAL",
            "NumberOfWaveformChannels": len(codes),
            "NumberOfWaveformSamples": counts.shape[1],
            "SamplingFrequency": FS,
            "ChannelDefinitionSequence": channels,
            "WaveformBitsAllocated": 16,
            "WaveformSampleInterpretation": "SS",
            "WaveformData": counts.T.astype(dtype).tobytes(),
        }
        | values
    )


def dicom(*groups, syntax="1.2.840.10008.1.2", kind="1.2.840.10008.5.1.4.1.1.9.1.1"):
    from pydicom.dataset import FileMetaDataset

    measured = {"2:16168": 800, "5.13.5-7": 160, "2:16156": 90, "2:16160": 400, "2:16132": -30}
    notes = [item(ConceptNameCodeSequence=coded(c), NumericValue=v) for c, v in measured.items()]
    median = multiplex(COUNTS[:, :9], MultiplexGroupLabel="MEDIAN BEAT")
    dataset = item(
        SOPClassUID=kind,
        SOPInstanceUID="1.2.3",
        AcquisitionDateTime="20200304050607.5",
        PatientName=f"{FAMILY}^{GIVEN}",
        PatientID="Qzid0042",
        PatientBirthDate="19570823",
        PatientSex="F",
        InstitutionName="Qzward",
        WaveformAnnotationSequence=notes + [item(UnformattedTextValue=s) for s in STATEMENTS],
        WaveformSequence=list(groups or (median, multiplex())),
    )
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.save_as(file := io.BytesIO(), enforce_file_format=True)
    return file.getvalue()


def default_huffman(values):
    def code(value):
        if abs(value) <= 8:
            return "1" * abs(value) + "0" + ("" if value == 0 else str(int(value < 0)))
        if -128 <= value < 128:
            return f"1111111110{value & 0xFF:08b}"
        return f"1111111111{value & 0xFFFF:016b}"

    return packed("".join(map(code, values)))


def scp_samples(counts, order=2, code=default_huffman, nanovolts=5000, step=20_000, bimodal=0):
    leads = [code([*own[:order].tolist(), *np.diff(own, order).tolist()]) for own in counts]
    sizes = struct.pack(f"<{len(leads)}H", *map(len, leads))
    return struct.pack("<HHBB", nanovolts, step, order, bimodal) + sizes + b"".join(leads)


def scp_leads(spans=((1, LENGTH),) * 12, flags=0):
    leads = (struct.pack("<IIB", *span, code) for span, code in zip(spans, CODES, strict=True))
    return bytes([12, flags]) + b"".join(leads)


def scp(changed=None):
    """With other contents for some sections. An empty one is left out."""

    def tagged(fields):
        return b"".join(struct.pack("<BH", tag, len(value)) + value for tag, value in fields)

    def checked(content):
        return struct.pack("<H", crc_hqx(content, 0xFFFF)) + content

    def section(id, body):
        body += bytes(len(body) % 2)
        mark = b"" if id else b"SCPECG"
        return checked(struct.pack("<HIBB6s", id, 16 + len(body), 20, 20, mark) + body)

    patient = {0: FAMILY.encode(), 1: GIVEN.encode(), 2: b"Qzid0042\0", 8: b"\2", 26: b"\5\6\7"}
    patient |= {5: struct.pack("<HBB", 1957, 8, 23), 25: struct.pack("<HBB", 2020, 3, 4), 255: b""}
    bodies = {
        1: tagged(patient.items()),
        2: struct.pack("<H", 19999),
        3: scp_leads(),
        6: scp_samples(COUNTS),
        7: struct.pack("<BBHH5H3h", 1, 0, 800, 800, 100, 200, 260, 350, 660, 29999, -30, 0),
        8: bytes(8) + b"\3" + tagged(enumerate((s.encode() + b"\0" for s in STATEMENTS), 1)),
    } | (changed or {})
    sections = {id: section(id, body) for id, body in sorted(bodies.items()) if body}
    pointers, at = b"", 7 + 16 + 10 * len(sections)
    for id, content in sections.items():
        pointers += struct.pack("<HII", id, len(content), at)
        at += len(content)
    return checked(struct.pack("<I", at - 1) + section(0, pointers) + b"".join(sections.values()))


def ishne(counts=COUNTS, stated=LENGTH, nanovolts=5000):
    note = b"Qzward"
    header = struct.pack("<8sH4IH", b"ISHNE1.0", 0, len(note), stated, 522, 522 + len(note), 1)
    header += struct.pack("<40s40s20s", GIVEN.encode(), FAMILY.encode(), b"Qzid0042")
    header += struct.pack("<15h", 2, 0, 23, 8, 1957, 4, 3, 2020, 9, 9, 2021, 5, 6, 7, 12)
    header += struct.pack("<37h40xH", *range(5, 17), *[0] * 12, *[nanovolts] * 12, 0, FS)
    return header.ljust(522, b"\0") + note + counts.T.astype("<i2").tobytes()


FILES = {
    "muse.xml": muse,
    "cardiosoft.xml": cardiosoft,
    "philips.xml": philips,
    "aecg.xml": aecg,
    "dicom.dcm": dicom,
    "scp.scp": scp,
    "ishne.ecg": ishne,
}
