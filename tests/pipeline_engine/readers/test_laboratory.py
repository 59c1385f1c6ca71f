"""BIOPAC, BIDS and LabChart's MATLAB export."""

import gzip
import json
import os
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from pipeline_engine.core.notes import listening
from pipeline_engine.inputs.single import plain_readers, read_file
from tests.pipeline_engine.readers.test_damage import damaged

ROUNDS = int(os.environ.get("CARDIOPIPE_DAMAGE_ROUNDS", "60")) // 6
NAN = np.nan


def read_warned(path, **options):
    with listening() as warnings:
        return read_file(path, **options), " ".join(warnings)


@pytest.mark.parametrize("name", ["biopac_1.acq", "biopac_2.acq"])
def test_each_biopac_channel_is_that_of_bioread(shared, name):
    path = shared / "data/devices/lab" / name
    theirs = pytest.importorskip("bioread").read(str(path))
    for channel in theirs.channels:
        recording, _ = read_warned(path, channels=[channel.name])
        assert recording.fs == channel.samples_per_second
        assert_allclose(recording.signal[0], channel.data, rtol=1e-6)
    events = read_warned(path)[0].events["acq"]
    markers = [(marker.sample_index, marker.text) for marker in theirs.event_markers]
    assert list(zip(events.sample, events.type, strict=True)) == markers


@pytest.mark.parametrize("name", ["biopac_1.acq", "biopac_2.acq"])
def test_a_damaged_biopac_file_gives_a_value_or_our_own_error(shared, saved, caplog, name):
    whole, random = (shared / "data/devices/lab" / name).read_bytes(), np.random.default_rng(0)
    for size in (3, 500, len(whole) * 3 // 4):
        with pytest.raises(ValueError, match=r"cut short|truncated"):
            read_file(saved(whole[:size], name))
    for _ in range(ROUNDS):
        start, head = time.process_time(), random.choice([40, 4000, 30_000, len(whole)])
        try:
            read_warned(saved(damaged(whole[:head], random) + whole[head:], name))
        except ValueError as error:
            assert str(error).endswith("."), error
        assert time.process_time() - start < 10
    assert not caplog.text


def test_the_bids_sample(shared):
    [path] = (shared / "data/devices/lab/bids").rglob("*.tsv.gz")
    recording, warnings = read_warned(path)
    assert (recording.fs, recording.channels, warnings) == (50, ("cardiac", "respiratory"), "")
    assert_array_equal(recording.signal, np.loadtxt(path).T)


@pytest.fixture
def physio(tmp_path):
    path = tmp_path / "set/sub-01/ses-a/func/sub-01_ses-a_task-rest_recording-ecg_physio.tsv.gz"
    path.parent.mkdir(parents=True)
    path.write_bytes(gzip.compress(b"1\t2.5\r\n3\tn/a\r\n"))
    return path


def describe(folder, name, **about):
    (folder / f"{name}physio.json").write_text(json.dumps(about))


def test_bids_inherits_key_by_key_from_the_files_that_fit(physio):
    func, _, subject, top, outside = physio.parents[:5]
    describe(outside, "", b={"Units": "outside"})
    describe(top, "", SamplingFrequency=1, Columns=["a", "b"], a={"Units": "mV"})
    describe(top, "task-rest_", SamplingFrequency=2)
    assert read_file(physio).fs == 2
    describe(subject, "sub-01_recording-ecg_", SamplingFrequency=3)
    describe(func, "sub-01_task-other_", SamplingFrequency=4)
    recording = read_file(physio)
    assert (recording.fs, recording.channels, recording.units) == (3, ("a", "b"), ("mV", ""))
    assert_array_equal(recording.signal, [[1, 3], [2.5, NAN]])
    assert len(plain_readers()["bids"].companions(str(physio))) == 3


def test_bids_faults_name_their_mend(physio):
    with pytest.raises(ValueError, match=r"no `_physio\.json`"):
        read_file(physio)
    describe(physio.parent, "", SamplingFrequency=1, Columns=["a"])
    with pytest.raises(ValueError, match="2 columns, but its JSON lists 1"):
        read_file(physio)
    physio.write_bytes(gzip.compress(b"a\n1\n2\n"))
    assert_array_equal(read_file(physio).signal, [[1, 2]])
    physio.write_bytes(gzip.compress(b"1\n\n2\n"))
    with pytest.raises(ValueError, match="empty rows"):
        read_file(physio)
    for content in (gzip.compress(b"1\n" * 99)[:-9], gzip.compress(b"1\nx\n"), b"1\n"):
        physio.write_bytes(content)
        with pytest.raises(ValueError, match="damaged"):
            read_file(physio)
    (physio.parent / "physio.json").write_text("[1]")
    with pytest.raises(ValueError, match=r"physio\.json is no JSON object"):
        read_file(physio)


def test_the_labchart_sample(shared):
    recording = read_file(shared / "faults/files/labchart_export.mat")
    assert (recording.fs, recording.signal.shape) == (500, (2, 5000))
    assert (recording.channels, recording.units) == (("ECG II", "ECG V2"), ("mV", "mV"))


LABCHART = {
    "data": np.arange(8, dtype=np.int16),
    "datastart": [[1, 7], [-1, -1], [4, -1]],
    "dataend": [[3, 8], [-1, -1], [6, -1]],
    "samplerate": [[2, 2], [0, 0], [2, 0]],
    "titles": ["ECG", "Off", "Pressure"],
    "unittext": ["mmHg", "V"],
    "unittextmap": [[2, 2], [-1, -1], [1, -1]],
    "scaleunits": [[1, 10], [0, 0], [0.5, 0]],
    "scaleoffset": [[0, 1], [0, 0], [-3, 0]],
}


def test_labchart_blocks_are_scaled_and_joined_with_a_gap(tmp_path):
    savemat(tmp_path / "r.mat", LABCHART)
    recording, warnings = read_warned(tmp_path / "r.mat")
    assert (recording.channels, recording.units) == (("ECG", "Pressure"), ("V", "mmHg"))
    assert_array_equal(recording.signal, [[0, 1, 2, NAN, NAN, 70, 80], [0, 0.5, 1, *[NAN] * 4]])
    assert "2 blocks" in warnings


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"dataend": [[3, 1e12], [-1, -1], [6, -1]]}, "do not fit its `data`"),
        ({"samplerate": [[2, 4], [0, 0], [2, 0]]}, "changes its rate"),
        ({"unittextmap": [[2, 1], [0, 0], [1, 0]]}, "changes its unit"),
        ({"samplerate": [[1e7, 1e7], [0, 0], [1e-6, 0]]}, "gaps would turn"),
        ({"samplerate": 2}, "do not fit each other"),
    ],
)
def test_a_labchart_export_that_is_no_one_recording_is_refused(tmp_path, changed, message):
    savemat(tmp_path / "r.mat", LABCHART | changed)
    with pytest.raises(ValueError, match=message):
        read_warned(tmp_path / "r.mat")
