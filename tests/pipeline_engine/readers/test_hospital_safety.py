"""Damaged hospital files fail alone, quickly and clearly, and nobody's name gets out."""

import logging
import os
import struct
import time
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pipeline_engine.core.notes import listening
from pipeline_engine.inputs.single import plain_readers, read_file
from tests.pipeline_engine.readers import carts
from tests.pipeline_engine.readers.carts import COUNTS, FILES, SECRETS, TWELVE
from tests.pipeline_engine.readers.test_damage import damaged

ROUNDS = int(os.environ.get("CARDIOPIPE_DAMAGE_ROUNDS", "60"))
HUGE = 4_000_000_000


def changed(name, old, new):
    content = FILES[name]()
    assert old in content
    return content.replace(old, new)


def lzw_bomb():
    data = carts.packed(
        "".join(f"{code:010b}" for code in [0, *range(256, 1023), *[1022] * 99_999])
    )
    return carts.base64.b64encode(struct.pack("<Ihh", len(data), 1, 0) + data).decode()


FAULTS = {
    "muse.xml": [
        ("states 4,000,000,000 samples", b"Total>120", b"Total>%d" % HUGE),
        ("a median beat but no rhythm", b">Rhythm<", b">Median<"),
        ("SampleBase is missing or is no number", b"Base>5", b"Base>Qzfamily"),
        ("an unknown one", b"MICROVOLTS", b"Qzfamily"),
        ("resolution of 0", b"PerBit>5", b"PerBit>0"),
        ("nearly all gaps", b"V6</LeadID>", b"V6</LeadID><LeadTimeOffset>1e12</LeadTimeOffset>"),
    ],
    "cardiosoft.xml": [
        ("states 4,000,000,000 samples", b"Total>120", b"Total>%d" % HUGE),
        ("exercise test", b"StripData", b"FullDisclosure"),
        ("are no numbers", b"\n\t", b"Qzfamily,"),
    ],
    "philips.xml": [
        ("past the limit", b'channel="2400', b'channel="%d' % HUGE),
        ("states 5,000,000 samples", b'channel="2400', b'channel="100000000'),
        ("states 99 leads, but holds 12", b'leads="12', b'leads="99'),
        ("version other than", b"1.04.02", b"1.01"),
        ("compression other than XLI", b"XLI", b"Qzfamily"),
        ("far more samples", lambda: carts.philips(samples=lzw_bomb())),
    ],
    "aecg.xml": [
        ("without a rhythm series", b"RHYTHM", b"REPRESENTATIVE_BEAT"),
        ("step in time is impossible", b'increment value="20', b'increment value="0'),
        ("differ in length", lambda: carts.aecg().replace(b"<digits>", b"<digits>1 ", 1)),
    ],
    "dicom.dcm": [
        (
            "states 4,000,000,000",
            lambda: carts.dicom(carts.multiplex(NumberOfWaveformSamples=HUGE)),
        ),
        ("companded", lambda: carts.dicom(carts.multiplex(WaveformSampleInterpretation="MB"))),
        ("median beat without", lambda: carts.dicom(carts.multiplex(MultiplexGroupLabel="MEDIAN"))),
        ("cannot be read as DICOM", b"\x10\0\x10\0\x10\0\0\0", b"\x10\0\x10\0\xf0\xff\xff\xff"),
    ],
    "scp.scp": [
        ("states 4,000,000,000", lambda: carts.scp({3: carts.scp_leads([(1, HUGE)] * 12)})),
        ("states 999 samples", lambda: carts.scp({3: carts.scp_leads([(1, 999)] * 12)})),
        ("without section 6", lambda: carts.scp({6: b""})),
        ("needs a reference beat", lambda: carts.scp({3: carts.scp_leads(flags=1)})),
        ("order 3", lambda: carts.scp({6: carts.scp_samples(COUNTS, 3)})),
        ("shorter than what it should hold", lambda: carts.scp({2: b"\xff\xff"})),
    ],
    "ishne.ecg": [("promises 96000000528 bytes", lambda: carts.ishne(stated=HUGE))],
}


def assert_discreet(text):
    assert not [secret for secret in SECRETS if secret.lower() in text.lower()]


@pytest.mark.parametrize(
    ("name", "message", "how"),
    [pytest.param(n, m, how, id=f"{n}: {m}") for n, own in FAULTS.items() for m, *how in own],
)
def test_a_variant_or_a_huge_size_is_refused_in_little_memory(saved, name, message, how):
    read_file(saved(FILES[name](), name))  # Imports take memory too.
    path = saved(changed(name, *how) if len(how) == 2 else how[0](), name)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=f"^{name}: .*{message}") as caught:
            read_file(path)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
    assert_discreet(str(caught.value))


@pytest.mark.parametrize("name", FILES)
def test_a_file_that_is_cut_anywhere_is_refused(saved, name):
    content = FILES[name]()
    for size in np.linspace(200, len(content) - 1, 15).astype(int):
        with pytest.raises(ValueError, match=f"^{name}: .*(cut short|truncated)"):
            read_file(saved(content[:size], name))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FILES)
def test_any_damage_gives_a_value_or_our_own_error(saved, caplog, name):
    caplog.set_level(logging.DEBUG)
    format, whole, random = name.partition(".")[0], FILES[name](), np.random.default_rng(0)
    if format == "scp":  # With a wrong checksum in section 0, the others guard nothing.
        whole = whole[:6] + bytes(2) + whole[8:]
    caplog.clear()
    reader, refusals = plain_readers()[format], []
    for _ in range(ROUNDS):
        path = saved(damaged(whole, random), name)
        start = time.process_time()
        with listening() as warnings:
            for attempt in (
                reader.recognizes,
                reader.header_fields,
                lambda p: read_file(p, format=format),
            ):
                try:
                    attempt(str(path))
                except ValueError as error:
                    refusals.append(str(error))
        assert time.process_time() - start < 5
        assert_discreet(" ".join(warnings))
    assert refusals
    assert not caplog.text
    assert_discreet(" ".join(refusals))
    for message in refusals:  # Ours end in what to do. NumPy's and Python's have no full stop.
        assert message.endswith("."), message


def run_and_collect(project, path, header):
    """The exit status, and every byte that the commands printed or wrote."""
    outputs = {"x": {"format": "npy"}} | {f: {"format": f} for f in ("hdf5", "wfdb", "report")}
    stages = [
        {"use": "select_channels", "channels": list(TWELVE), "missing": "derive"},
        {"use": "resample", "fs": 50},
        {"use": "window_sliding", "length_s": 2.4},
    ]
    project.write(stages, outputs, {"path": str(path), "fs": None, "header": header})
    status, printed = project.command(project.file, "--jobs", 1, "--debug")
    printed += project.command("inspect", path)[1]
    written = [p for top in (project.out, project.cache) for p in top.rglob("*") if p.is_file()]
    assert {".html", ".json", ".npy", ".csv", ".hea"} <= {file.suffix for file in written}
    assert project.entries()
    return status, printed + b"".join(file.read_bytes() for file in written).decode("latin-1")


def test_a_mixed_folder_becomes_one_array_without_anybodys_name(project):
    folder = project.folder / "export"
    folder.mkdir()
    for name, make in FILES.items():
        (folder / name).write_bytes(make())
        (folder / f"cut_{name}").write_bytes(make()[:-300])
    (folder / "image.dcm").write_bytes(carts.dicom(kind="1.2.840.10008.5.1.4.1.1.7"))
    (folder / "order.xml").write_text("<Order>Qzfamily</Order>")
    status, everything = run_and_collect(project, folder, ["Age", "sex", "diagnosis"])
    assert status == 1
    assert_discreet(everything)
    assert "Told [name]" in everything
    assert "Qzid0042" not in everything and "2020-03-04" not in everything
    index = pd.read_csv(project.out / "x.csv")
    assert list(index["record"]) == sorted(name.partition(".")[0] for name in FILES)
    assert set(zip(index["Age"], index["sex"], strict=True)) == {(62, "F")}
    assert_allclose(np.load(project.out / "x.npy"), [carts.MILLIVOLTS] * 7, atol=1e-5)
    assert all(f"cut_{name}: " in everything for name in FILES)


def test_nothing_of_the_samples_headers_gets_out(project, shared):
    status, everything = run_and_collect(project, shared / "data/devices/hospital", ["sex"])
    assert status == 0
    assert np.load(project.out / "x.npy").shape[1:] == (12, 120)
    # Their names were overwritten with X, and their birth dates with the first day of 1900.
    words = ["XXXX", "19000101", "1900-01-01", "01-01-1900", "SBJ-123", "ECG_P28", "demo patient"]
    words += ["UNIVERSITY OF", "Sinus", "1.2.826.0", "2002-11-22", "20021122"]
    assert not [word for word in words if word in everything]
