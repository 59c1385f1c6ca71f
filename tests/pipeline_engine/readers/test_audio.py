import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

from tests.pipeline_engine.readers.support import read

SOUND = np.random.default_rng(0).uniform(-1, 0.99, (4000, 2))


def test_every_public_recording_has_the_values_of_soundfile_and_its_labels(shared):
    files = sorted((shared / "data").rglob("*.wav"))
    assert len(files) > 400
    for file in files:
        labelled = file.with_suffix(".tsv").exists()
        ours = read(file, *["tsv"] * labelled)
        values, fs = soundfile.read(file, dtype="float32", always_2d=True)
        assert np.array_equal(ours.signal, values.T)
        assert ours.fs == fs
        if labelled:
            rows = np.loadtxt(file.with_suffix(".tsv"), ndmin=2)
            assert len(ours.events["tsv"]) == np.count_nonzero(rows[:, 2])


@pytest.mark.parametrize(
    ("name", "subtype", "bits"),
    [
        ("r.wav", "PCM_U8", 8),
        ("r.wav", "PCM_16", 16),
        ("r.wav", "PCM_24", 24),
        ("r.wav", "PCM_32", 24),
        ("r.wav", "DOUBLE", 24),
        ("r.flac", "PCM_16", 16),
        ("r.flac", "PCM_24", 24),
    ],
)
def test_any_width_is_scaled_to_one_and_a_truncated_file_refused(tmp_path, name, subtype, bits):
    path = tmp_path / name
    soundfile.write(path, SOUND, 44100, subtype)
    assert_allclose(read(path).signal, SOUND.T, atol=2.0 ** (2 - bits))
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(ValueError, match="5000"):
        read(path)


@pytest.mark.parametrize(
    "labels",
    [
        b"0\t0.5\t0\n0.5\t1\t1\n1\t1.5\t2\n",
        b"start,end,state\r\n0.5,1,1\r\n,,\r\n1,1.5,2",
        "Herztöne\nvon;bis;Zustand\n0,5;1;1\n1;1,5;2\n".encode("utf-16"),
    ],
)
def test_labels_become_events(saved, labels):
    path = saved(labels, "r.tsv").with_suffix(".wav")
    soundfile.write(path, SOUND, 2000)
    events = read(path, "tsv").events["tsv"]
    assert_array_equal([events.sample, events.end], [[1000, 2000], [2000, 3000]])
    assert list(events.type) == ["S1", "SYS"]


def test_a_wrong_label_is_refused_by_its_line(saved):
    path = saved(["0\t1\t1", "1\t2\t7"], "r.tsv").with_suffix(".wav")
    soundfile.write(path, SOUND, 2000)
    with pytest.raises(ValueError, match=r"r\.tsv: line 2"):
        read(path, "tsv")
