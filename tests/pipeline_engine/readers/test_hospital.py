"""Hospital formats: the public samples against other readers, and each format's variants."""

import base64
import json
import struct
import sys
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pipeline_engine.core.notes import listening
from pipeline_engine.inputs.single import plain_readers, read_file
from pipeline_engine.readers.hospital import xli
from pipeline_engine.readers.hospital.exam import Exam
from tests.pipeline_engine.readers import carts
from tests.pipeline_engine.readers.carts import COUNTS, EXAM, FILES, LENGTH, MILLIVOLTS, TWELVE


def read(path, warning=None, **options):
    with listening() as warnings:
        recording = read_file(path, **options)
    assert [warning in each for each in set(warnings)] == [True] * bool(warning), warnings
    return recording


def assert_whole(recording, expected=MILLIVOLTS):
    assert (recording.fs, recording.channels, set(recording.units)) == (50, TWELVE, {"mV"})
    assert_allclose(recording.signal, expected, rtol=1e-6, atol=1e-7)


def leads_of(path):
    recording = read(path)
    return dict(zip(recording.channels, recording.signal, strict=True))


@pytest.fixture
def samples(shared):
    return shared / "data/devices/hospital"


def test_the_samples_agree_with_other_readers(shared):
    references = json.loads((shared / "reference/devices.json").read_text())
    assert len(references) == 12
    for name, reference in references.items():
        with listening():
            recording = read_file(
                shared / "data/devices" / name, channels=list(reference["channels"])
            )
        assert (recording.fs, set(recording.units)) == (reference["fs"], {"mV"})
        assert recording.channels == tuple(reference["channels"])
        for values, known in zip(recording.signal, reference["channels"].values(), strict=True):
            assert len(values) == known["samples"]
            found = [*values[:3], values.mean(), values.std()]
            assert_allclose(found, [*known["first"], known["mean"], known["std"]], atol=1e-5)


def test_three_files_of_one_ecg_agree(samples):
    first, *others = (leads_of(samples / name) for name in ("aecg.xml", "dicom_2.dcm", "scp_1.scp"))
    assert sorted(first) == sorted(TWELVE)
    for other in others:
        assert_allclose([other[name] for name in first], list(first.values()), rtol=1e-6)


def test_einthovens_law_holds_in_every_sample_with_twelve_leads(samples):
    twelve = [leads for leads in map(leads_of, samples.iterdir()) if len(leads) == 12]
    assert len(twelve) == 8
    for leads in twelve:
        # Philips ends in a calibration pulse, the same in all leads. Carts round each lead.
        i, ii, *derived = (
            leads[name][: 5000 if len(leads["I"]) == 5500 else None] for name in TWELVE[:6]
        )
        assert_allclose(derived, [ii - i, -(i + ii) / 2, i - ii / 2, ii - i / 2], atol=0.0251)


@pytest.mark.parametrize("name", ["philips_1_03.xml", "philips_1_04_01.xml"])
def test_every_philips_lead_is_that_of_sierraecg(samples, name):
    theirs = pytest.importorskip("sierraecg").read_file(str(samples / name)).leads
    ours = leads_of(samples / name)
    assert_allclose([ours[x.label] for x in theirs], [x.samples * 0.005 for x in theirs], rtol=1e-6)


def test_the_sample_without_huffman_codes_and_the_annotated_one(samples):
    plain = read(samples / "scp_2.scp")
    assert (plain.fs, plain.signal.shape) == (1000, (8, 10000))
    assert_allclose(plain.signal[0, :3], np.array([254, 246, 251]) * 183e-6, rtol=1e-6)
    events = read(samples / "aecg.xml").events["aecg"]
    onsets = events.sample[(events.type == "(") & (events.number == 1) & (events.channel == "")]
    assert (len(onsets), *onsets[:2]) == (12, 135, 530)  # 270 and 1,060 ms.
    assert events.sample[(events.type == "N") & (events.channel == "I")][0] == 166


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("muse_2.xml", "43,M,2020-01-02T10:00:00,90,144,86,402,0"),
        ("cardiosoft.xml", ",,2000-01-01T00:00:00,74,172,74,394,-20"),
        ("philips_1_03.xml", "50,M,2011-12-01T07:27:34,41,151,135,476,-21"),
        ("philips_1_04_01.xml", ",,2020-05-18T15:48:11,64,164,102,399,22"),
        ("aecg.xml", "46,M,2002-11-22T09:10:00,,148,120,420,-61"),
        ("dicom_1.dcm", "42,F,2013-01-25T10:59:19,61,161,75,368,52"),
        ("scp_1.scp", ",M,2002-11-22T09:10:00,,148,120,420,-61"),
    ],
)
def test_the_headers_of_the_samples(samples, name, expected):
    fields = [field for field in EXAM if field not in ("patient_id", "diagnosis")]
    found = plain_readers()[name.split(".")[0].split("_")[0]].header(str(samples / name), fields)
    assert ",".join(found.get(field, "") for field in fields) == expected


@pytest.mark.parametrize("name", FILES)
def test_a_file_gives_its_leads_and_only_the_fields_asked_for(saved, name):
    path = saved(FILES[name](), name)
    assert_whole(read(path))
    assert_allclose(read(path, channels=["v2", "AVR"]).signal, MILLIVOLTS[[7, 3]], atol=1e-6)
    reader = plain_readers()[path.stem]
    expected = dict(list(EXAM.items())[: 4 if name == "ishne.ecg" else None])
    assert reader.header_fields(str(path)) == list(expected)
    assert reader.header(str(path), [*EXAM, "names", "born", "PatientName"]) == expected
    assert reader.header(str(path), ["AGE"]) == {"AGE": "62"}


@pytest.mark.parametrize(
    ("exam", "offered"),
    [
        (Exam(age="18", age_unit="MONTHS"), {"age": "1.5"}),
        (Exam(age=40, age_unit="D"), {"age": "0.1"}),
        (Exam(born=datetime(2000, 3, 4), acquired=datetime(2020, 3, 4)), {"age": "20"}),
        (Exam(born=datetime(1900, 1, 1), acquired=datetime(2020, 3, 4)), {}),
        (Exam(sex="Unknown", pr=0, qt=29999, axis="Failed", heart_rate=-32768), {}),
    ],
)
def test_ages_are_in_years_and_what_is_unknown_is_absent(exam, offered):
    assert {name: value for name, value in exam.offered().items() if name != "acquired"} == offered


@pytest.mark.parametrize(
    ("declared", "saved_as"),
    [
        *((name, name) for name in ("utf-16", "utf-16-be", "utf-32", "Shift_JIS", "windows-1251")),
        ("utf-8", "utf-8-sig"),
        ("utf-16", "utf-8"),
    ],
)
def test_xml_is_read_in_its_encoding(saved, declared, saved_as):
    text = carts.muse().decode().replace("ISO-8859-1", declared).replace("Sinus", "Синус")
    path = saved(text.encode(saved_as), "r.xml")
    assert_whole(read(path))
    assert "Синус" in plain_readers()["muse"].header(str(path), ["diagnosis"])["diagnosis"]


def test_xml_may_have_prefixes_long_comments_and_typed_control_characters(saved):
    text = carts.aecg().replace(b"<", b"<v3:").replace(b"<v3:/", b"</v3:")
    text = b"<!-- <RestingECG> " + b"x" * 9000 + b"-->" + text.replace(b"Told", b"\x0c & &#1;")
    assert_whole(read(saved(text + b"\0\0", "r.xml")))


def test_entities_are_neither_fetched_nor_expanded(saved):
    other = saved("Qzother", "other.txt")
    dtd = saved('<!ENTITY outer "Qzother">', "restecg.dtd")
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    subset = (
        f'"{dtd.as_uri()}" [<!-- it\'s ]> --><!ENTITY e0 "Qzother]>">{laughs}'
        f'<!ENTITY file SYSTEM "{other.as_uri()}"><!ENTITY % more SYSTEM "{dtd.as_uri()}">%more;]'
    )
    content = carts.muse().replace(b'"restecg.dtd"', subset.encode())
    path = saved(content.replace(b"Qzid0042", b"&file;&outer;&e12;&lt;"), "r.xml")
    assert_whole(read(path))
    found = plain_readers()["muse"].header(str(path), ["patient_id"])
    assert found == {"patient_id": "&file;&outer;&e12;<"}
    with pytest.raises(ValueError, match="not valid Base64"):
        read(saved(content.replace(b"<WaveFormData>", b"<WaveFormData>&e12;"), "r.xml"))


def test_muse_leads_that_start_later_or_were_changed(saved):
    later = b"<LeadID>V6</LeadID><LeadTimeOffset>100</LeadTimeOffset>"
    path = saved(carts.muse().replace(b"<LeadID>V6</LeadID>", later), "r.xml")
    signal = read(path, "not every lead").signal
    assert_allclose(signal[11], [*[np.nan] * 5, *MILLIVOLTS[11]], rtol=1e-6)
    assert np.isnan(signal[0, -5:]).all()
    read(saved(carts.muse().replace(b"<LeadDataCRC32>", b"<LeadDataCRC32>1"), "r.xml"), "checksum")


@pytest.mark.parametrize("counts", [COUNTS, carts.RESIDUALS], ids=["leads", "residuals"])
def test_philips_without_compression(saved, counts):
    for stored, text in {
        'dataencoding="Plain"': " ".join(map(str, counts.ravel())),
        'dataencoding="Base64" compressflag="False" compressmethod="XLI"': base64.b64encode(
            counts.astype("<i2").tobytes()
        ).decode(),
    }.items():
        assert_whole(read(saved(carts.philips(stored, text), "r.xml")))


def test_xli_with_a_full_table_and_values_that_wrap():
    counts = np.random.default_rng(0).integers(-32768, 32768, 3000)
    counts[:3] = 0
    assert_array_equal(xli.decompress(carts.xli(counts), 1, 3000)[0], counts)


def test_aecg_leads_recorded_in_turn_lie_at_their_times(saved):
    sets = carts.sequence_set(range(6), 0, 60) + carts.sequence_set(range(6, 12), 60)
    expected = MILLIVOLTS.copy()
    expected[[0, 2, 3, 4, 5], 60:] = expected[6:, :60] = np.nan
    path = saved(carts.aecg(sets + carts.sequence_set([1])), "r.xml")
    assert_whole(read(path, "not every lead"), expected)


@pytest.mark.parametrize(
    ("step", "fs"), [("0.00333333", 300), ("0.00390625", 256), ("0.003", 1e3 / 3)]
)
def test_an_aecg_step_that_was_rounded_gives_the_plain_rate(saved, step, fs):
    content = carts.aecg().replace(b'"20" unit="ms"', f'"{step}" unit="s"'.encode())
    assert read(saved(content, "r.xml")).fs == pytest.approx(fs, rel=1e-8)


def test_aecg_waves_are_marked_as_in_wfdb(saved):
    def marked(wave, *more, **named):
        return carts.annotation("WAVC", f'<value code="MDC_ECG_WAVC_{wave}"/>', *more, **named)

    span = '<value><low value="20200304050607.200"/><high value="0.3" unit="s"/></value>'
    peak = marked("PEAK", '<value value="900" unit="ms"/>', "AVR")
    annotations = marked("PWAVE", span) + marked("TWAVE", inner=peak) + marked("STSEG", span, "II")
    events = read(saved(carts.aecg(annotations=annotations), "r.xml")).events["aecg"][1:]
    assert list(
        zip(events.sample, events.end, events.type, events.number, events.channel, strict=True)
    ) == [
        (10, 10, "(", 0, ""),
        (10, 15, "STSEG", 0, "II"),
        (15, 15, ")", 0, ""),
        (45, 45, "t", 2, "aVR"),
    ]


@pytest.mark.parametrize(("syntax", "dtype"), [(".1", "<i2"), (".2", ">i2"), (".1.99", "<i2")])
def test_dicom_in_each_transfer_syntax_and_without_an_extension(saved, syntax, dtype):
    content = carts.dicom(carts.multiplex(dtype=dtype), syntax=f"1.2.840.10008.1.2{syntax}")
    assert_whole(read(saved(content, "IM0001")))


def test_only_waveforms_are_taken_for_recordings(saved):
    def recognized(content, name="r.dcm"):
        return plain_readers()["dicom"].recognizes(str(saved(content, name)))

    whole = carts.dicom()
    bare = whole[144 + int.from_bytes(whole[140:144], "little") :]
    assert recognized(bare)
    assert_whole(read(saved(bare, "r.dcm")))
    index = carts.dicom(kind="1.2.840.10008.1.3.10")[:400] + whole[140:400]  # It lists waveforms.
    assert recognized(index, "DICOMDIR") is recognized(b"100\n101\n", "RECORDS") is False


def test_dicom_baseline_unsigned_samples_and_padding(saved):
    counts, expected = COUNTS + 32768, MILLIVOLTS.copy()
    counts[3, 5:9], expected[3, 5:9] = 0xFFFE, np.nan
    channel = {"ChannelSensitivity": 0.0025, "ChannelBaseline": -163.84}
    channel["ChannelSensitivityUnitsSequence"] = carts.coded("mV")
    group = carts.multiplex(counts, dtype="<u2", channel=channel, WaveformPaddingValue=b"\xfe\xff")
    group.WaveformSampleInterpretation = "US"
    assert_whole(read(saved(carts.dicom(group), "r.dcm")), expected)
    assert_whole(read(saved(carts.dicom(carts.multiplex(WaveformPaddingValue=b"\0\0")), "r.dcm")))


def test_dicom_groups_lie_at_their_times(saved):
    later = carts.multiplex(COUNTS[6:], carts.CODES[6:], MultiplexGroupTimeOffset=2400)
    beat = carts.multiplex(COUNTS[:, :9])
    path = saved(carts.dicom(beat, carts.multiplex(COUNTS[:6], carts.CODES[:6]), later), "r.dcm")
    expected = np.full((12, 2 * LENGTH), np.nan)
    expected[:6, :LENGTH], expected[6:, LENGTH:] = MILLIVOLTS[:6], MILLIVOLTS[6:]
    assert_whole(read(path, "not every lead"), expected)


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [("r.dcm", "pydicom", "dicom"), ("r.acq", "bioread.reader", "biopac")],
)
def test_a_missing_library_is_named_with_its_command(saved, monkeypatch, name, module, extra):
    path = saved(carts.dicom(), name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=rf"pip install 'cardiopipe\[{extra}\]'"):
        read(path)


def plain(values):
    return np.array(values).astype("<i2").tobytes()


@pytest.mark.parametrize("order", [0, 1, 2])
def test_scp_differences_with_and_without_huffman_codes(saved, order):
    assert_whole(read(saved(carts.scp({6: carts.scp_samples(COUNTS, order)}), "r.ecg")))
    assert_whole(
        read(saved(carts.scp({2: b"", 6: carts.scp_samples(COUNTS, order, plain)}), "r.scp"))
    )


def test_scp_with_its_own_tables_and_a_switch_between_them(saved):
    def table(*codes):
        rows = (
            struct.pack(
                "<BBBhI", len(prefix), len(prefix) + more, mode, value, int(prefix[::-1], 2)
            )
            for prefix, more, mode, value in codes
        )
        return struct.pack("<H", len(codes)) + b"".join(rows)

    def code(values):
        first = "".join("0" if v == 2 else f"10{v & 0xFFFF:016b}" for v in values[:50])
        return carts.packed(first + "110" + "".join(f"1{v & 0x3FFF:014b}" for v in values[50:]))

    tables = table(("0", 0, 1, 2), ("10", 16, 1, 0), ("110", 0, 0, 2)) + table(("1", 14, 1, 0))
    content = carts.scp({2: b"\2\0" + tables, 6: carts.scp_samples(COUNTS, 1, code)})
    assert_whole(read(saved(content, "r.scp")))


@pytest.mark.parametrize("bimodal", [0, 1])
def test_scp_reference_beats_are_added_back(saved, bimodal):
    """The beat has 20 samples, its fiducial is the 8th, and it was taken from samples 35 to 50."""
    beat = np.random.default_rng(1).integers(-300, 300, (12, 20))
    residual = np.arange(LENGTH) * np.arange(2, 26, 2)[:, None]
    residual[:, 36:48] += COUNTS[:, 36:48]
    expected = residual * 0.005
    expected[:, 34:50] += beat[:, 1:17] * 0.001
    zones = struct.pack("<3H" + "H3I" * 2, 200, 8, 2, 0, 35, 41, 50, 1, 80, 90, 99)
    if bimodal:
        means = residual.reshape(12, -1, 4).mean(2).astype(int)
        residual = np.hstack([means[:, :9], residual[:, 36:48], means[:, 12:]])
    sections = {
        3: carts.scp_leads(flags=1),
        4: zones + struct.pack("<4I", 37, 48, 0, 0),
        5: carts.scp_samples(beat, 1, nanovolts=1000, step=10_000),
        6: carts.scp_samples(residual, step=40_000 if bimodal else 10_000, bimodal=bimodal),
    }
    recording = read(saved(carts.scp(sections), "r.scp"), "one sample in 4" * bimodal)
    assert (recording.fs, recording.length) == (100, LENGTH)
    exact = np.r_[2:34, 36:48, 50:118] if bimodal else np.r_[:LENGTH]
    assert_allclose(recording.signal[:, exact], expected[:, exact], atol=1e-5)


def test_scp_checksums_guard_the_samples_but_not_the_names(saved):
    content = carts.scp()
    assert_whole(read(saved(content.replace(b"Qzfamily", b"XXXXXXXX"), "r.scp")))
    at = content.index(carts.scp_samples(COUNTS)) + 99
    with pytest.raises(ValueError, match="section 6 does not match its checksum"):
        read(saved(content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :], "r.scp"))


def test_ishne_lengths_lead_faults_and_unknown_resolution(saved):
    for stated in (0, 12 * LENGTH):
        assert_whole(read(saved(carts.ishne(stated=stated), "r.ecg")))
    assert read(saved(carts.ishne(stated=50), "r.ecg"), "only the 50").length == 50
    counts = np.tile(COUNTS, 150).astype(float)
    counts[4, -3:] = -32768
    recording = read(saved(carts.ishne(counts, 150 * LENGTH, -9), "r.ecg"), "no resolution")
    counts[4, -3:] = np.nan
    assert_array_equal(recording.signal, counts)
    assert set(recording.units) == {""}
