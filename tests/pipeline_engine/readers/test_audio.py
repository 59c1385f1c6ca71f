import os

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

from tests.pipeline_engine.readers.support import read, read_warned

SOUND = np.random.default_rng(0).uniform(-1, 0.99, (4000, 2))


def test_every_public_recording_has_the_values_of_soundfile_and_its_labels(shared):
    files = sorted((shared / "data").rglob("*.wav"))
    assert len(files) > 400
    for file in files:
        labelled = file.with_suffix(".tsv").exists()
        ours, warnings = read_warned(file, *["tsv"] * labelled)
        assert len(warnings) == (labelled and not len(ours.events["tsv"]))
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
        ("r.aiff", "PCM_16", 16),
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


@pytest.fixture
def wav(tmp_path):
    soundfile.write(tmp_path / "r.wav", SOUND, 2000, "PCM_16")
    return tmp_path / "r.wav"


@pytest.mark.parametrize("counted", [0, 4000, 0xFFFFFFFF])
def test_an_unfinished_header_does_not_shorten_the_sound(wav, counted):
    content = bytearray(wav.read_bytes())
    content[4:8], content[40:44] = (np.uint32(n % 2**32).tobytes() for n in (counted + 36, counted))
    wav.write_bytes(content)
    recording, [warning] = read_warned(wav)
    assert_allclose(recording.signal, SOUND.T, atol=1e-4)
    assert "header" in warning


@pytest.mark.parametrize("tail", [b"LIST\4\0\0\0INFO", b"TAG" + b"title" * 25, bytes(500)])
def test_what_usually_follows_the_samples_is_none(wav, tail):
    wav.write_bytes(wav.read_bytes() + tail)
    assert read(wav).length == len(SOUND)


@pytest.mark.skipif(os.name == "nt", reason="the file would not be sparse")
def test_a_wav_file_past_4_gib_is_refused_for_that(wav):
    os.truncate(wav, wav.stat().st_size + 2**32)
    with pytest.raises(ValueError, match="only 4 GiB"):
        read(wav)
    wav.unlink()


def test_a_flac_file_need_not_state_its_length(tmp_path):
    soundfile.write(path := tmp_path / "r.flac", SOUND, 2000)
    content = bytearray(path.read_bytes())
    content[22:42] = bytes(20)
    path.write_bytes(content)
    assert_allclose(read(path).signal, SOUND.T, atol=1e-4)


@pytest.mark.parametrize("name", ["r.mp3", "r.ogg"])
def test_lossy_sound_keeps_its_place_in_time_and_a_cut_is_noticed(tmp_path, name):
    sweep = 0.5 * np.sin(np.arange(300_000) ** 1.3 / 300)
    soundfile.write(path := tmp_path / name, sweep, 16000)
    recording = read(path)
    assert (recording.fs, recording.length) == (16000, len(sweep))
    assert np.std(recording.signal[0] - sweep) < 0.02
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert "truncated" in read_warned(path)[1][0]


def test_the_library_gets_a_path_as_text(wav, monkeypatch):
    """On Windows, it takes bytes in the system's code page, and then finds no `Müller`."""
    opened, original = [], soundfile.SoundFile._open

    def spy(self, file, *more):
        opened.append(file)
        return original(self, file, *more)

    monkeypatch.setattr(soundfile.SoundFile, "_open", spy)
    read(path := wav.rename(wav.with_name("Müller.wav")))
    assert set(opened) == {str(path)}


def test_an_mp3_file_that_states_no_length_is_read_to_its_end(tmp_path):
    """Its first frame is larger than the silent ones after it, so the estimate is too short."""
    soundfile.write(path := tmp_path / "r.mp3", np.r_[SOUND[:, 0] / 2, np.zeros(200_000)], 44100)
    content = path.read_bytes()
    path.write_bytes(content[content.index(b"\xff\xfb", 100) :])
    assert 204_000 <= read(path).length < 207_000
