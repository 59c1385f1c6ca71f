"""What we write, our readers and the field's libraries read back."""

import re

import edfio
import numpy as np
import pandas as pd
import pytest
import soundfile
import wfdb as wfdb_python
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from pipeline_engine.core.events import Events
from pipeline_engine.core.notes import listening
from pipeline_engine.writers import csv, edf, wav, wfdb
from tests.pipeline_engine.readers.support import read
from tests.support import make_recording

NOISE = np.random.default_rng(0).uniform(-1, 1, (2, 1000))
EVENTS = Events.of(
    [0, 5, 5, 700, 999],
    ["N", "+", "(", "S1", "N"],
    end=[0, 5, 5, 750, 999],
    number=[0, 0, 2, -3, 0],
    channel=["", "", "ch1", "ch0", ""],
    note=["", "(AFIB", "", "größer", ""],
)
WRITERS = pytest.mark.parametrize("writer", [wfdb, edf, wav, csv], ids=lambda w: w.__name__)


def written(writer, recording, stem):
    """The main file, and the warnings as one text."""
    with listening() as warnings:
        files = writer.write(recording, stem)
    assert all(file.is_file() for file in files)
    return files[0], " ".join(warnings)


def by_the_library(path):
    if path.suffix == ".hea":
        record = wfdb_python.rdrecord(str(path.with_suffix("")))
        return record.p_signal.T, record.fs
    if path.suffix == ".edf":
        file = edfio.read_edf(path)
        assert file.is_continuous
        return np.array([s.data for s in file.signals]), file.signals[0].sampling_frequency
    if path.suffix == ".wav":
        values, fs = soundfile.read(path, always_2d=True)
        return values.T, fs
    times, *values = pd.read_csv(path).to_numpy().T
    return np.array(values), (len(times) - 1) / times[-1]


@WRITERS
@given(
    shape=st.tuples(st.integers(1, 3), st.integers(3, 1500)),
    fs=st.sampled_from([1, 128, 360, 500, 512.508, 1000 / 3, 4000, 44100]),
    size=st.sampled_from([0, 1e-30, 1e-6, 1, 3e4, 1e12]),
    offset=st.sampled_from([0, -3, 1000]),
    gaps=st.booleans(),
)
def test_a_signal_comes_back(tmp_path_factory, writer, shape, fs, size, offset, gaps):
    signal = np.float32((np.random.default_rng(shape).normal(size=shape) + offset) * size)
    if gaps:
        signal[0, 1 : shape[1] // 2] = np.nan
    path, warned = written(writer, make_recording(signal, fs), tmp_path_factory.mktemp("out") / "r")
    ours, (theirs, their_fs) = read(path), by_the_library(path)
    peak = np.nanmax(abs(signal))
    # EDF's range is only as narrow as eight characters can state it.
    error = {wfdb: peak * 1e-9, edf: (np.nanmax(signal) - np.nanmin(signal) + peak / 5) / 6e4}
    assert_allclose(ours.signal, signal, 0, error.get(writer, 0))
    known = ~np.isnan(signal)
    theirs = theirs[:, : shape[1]]
    assert_allclose(theirs[known], ours.signal[known], 1e-6)
    assert "gaps" in warned if writer is edf and not known.all() else np.isnan(theirs[~known]).all()
    if writer is wav:
        assert ours.fs == their_fs == round(fs)
        assert ("rounded" in warned) == bool(fs % 1)
    else:
        tolerance = 1e-4 if shape[1] < 50 or fs > 1e4 else 1e-6
        assert (ours.fs, their_fs) == pytest.approx((fs, fs), tolerance)
        assert ours.units == ("mV",) * shape[0]


@pytest.mark.parametrize("writer", [wfdb, edf, csv])
@pytest.mark.parametrize(("fs", "length"), [(512.508, 5125), (360, 6500), (257, 1001)])
def test_rates_and_lengths_come_back_exactly(tmp_path, writer, fs, length):
    recording = read(written(writer, make_recording(np.zeros(length), fs), tmp_path / "r")[0])
    assert (recording.fs, recording.length) == (fs, length)


@pytest.mark.parametrize("writer", [wfdb, edf])
@pytest.mark.parametrize(("gain", "offset"), [(200, 0), (1000, 0), (1, 100_000)])
def test_a_signal_in_steps_loses_nothing_in_16_bits(tmp_path, writer, gain, offset):
    recording = make_recording((np.rint(NOISE * 999) + offset) / gain)
    path, warned = written(writer, recording, tmp_path / "r")
    assert_allclose(read(path).signal, recording.signal, 0, 1e-12)
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) < 5500
    assert not warned


@pytest.mark.parametrize(("writer", "table"), [(wfdb, "atr"), (edf, "edf")])
def test_every_column_of_the_events_comes_back(tmp_path, writer, table):
    path, warned = written(writer, make_recording(NOISE, events={"atr": EVENTS}), tmp_path / "r")
    assert read(path, *["atr"] * (writer is wfdb)).events[table] == EVENTS
    assert not warned


def test_the_libraries_read_the_events(tmp_path):
    recording = make_recording(np.zeros((2, 90_000)), events={"atr": EVENTS.shifted(80_000)})
    written(wfdb, recording, tmp_path / "r")
    theirs = wfdb_python.rdann(str(tmp_path / "r"), "atr")
    assert (list(theirs.sample), theirs.symbol) == (list(EVENTS.sample + 80_000), list(EVENTS.type))
    assert_array_equal(theirs.num, EVENTS.number)
    annotations = edfio.read_edf(written(edf, recording, tmp_path / "r")[0]).annotations
    assert [each.onset for each in annotations] == pytest.approx(EVENTS.sample / 500 + 160)
    assert (annotations[0].text, annotations[3].duration) == ("N", 0.1)


def test_wfdb_has_right_checksums_and_any_id_as_a_name(tmp_path):
    for name in ("a b.1", "a_b.1", "ä"):
        recording = make_recording(NOISE * len(set(name)), events={"edf": EVENTS, "dat": EVENTS})
        header, warned = written(wfdb, recording, tmp_path / name)
        theirs = wfdb_python.rdrecord(str(header.with_suffix("")), physical=False)
        # WFDB's C library wants the file's name in the header, and takes one with a dot for EDF.
        assert theirs.record_name == header.stem
        assert re.fullmatch(r"[A-Za-z0-9_]+", header.stem)
        assert "a digest is added" in warned
        assert header.with_suffix(".edf_events").exists()
        assert [value % 65536 for value in theirs.checksum] == theirs.calc_checksum()
    assert len(list(tmp_path.glob("*.dat"))) == 3


def test_a_comment_on_the_first_sample_is_no_preamble(tmp_path):
    events = Events.of([0, 0, 5], ['"', '"', "N"], note=["1 cuff on", "", ""])
    header, _ = written(wfdb, make_recording(NOISE, events={"atr": events}), tmp_path / "r")
    assert read(header, "atr").events["atr"] == events


def test_heart_states_go_beside_a_wav_file(tmp_path):
    states = Events.of([0, 100], ["S1", "SYS"], end=[100, 333])
    recording = make_recording(NOISE, 4000, units=("", ""), events={"states": states})
    path, warned = written(wav, recording, tmp_path / "r")
    assert read(path, "tsv").events["tsv"] == states
    assert not warned


def test_csv_names_stay_text_and_windows_keep_their_time(tmp_path):
    names = ("=cmd()", 'a,"b"')
    recording = make_recording(NOISE, channels=names, units=("µV", ""), start_s=12.5)
    path, _ = written(csv, recording, tmp_path / "r")
    assert path.read_text("utf-8").startswith('time [s],\'=cmd() [µV],"a,""b"""\n12.500000000,')
    assert (read(path).channels, read(path).units) == (names, ("µV", ""))


@pytest.mark.parametrize(("writer", "none"), [(wfdb, "NU"), (edf, "")])
def test_units_are_spelled_in_ascii_and_none_is_not_millivolts(tmp_path, writer, none):
    path, warned = written(writer, make_recording(NOISE, units=("µV", "")), tmp_path / "r")
    assert read(path).units == ("uV", none)
    assert not warned


@pytest.mark.parametrize(
    ("writer", "fields", "warning"),
    [
        (wfdb, {"events": {"a": Events.of([1], "Sleep stage W")}}, "become comments"),
        (wfdb, {"events": {"a": Events.of([1], "N", number=999)}}, "-128 to 127"),
        (wfdb, {"events": {"a": Events.of([1], "N", note="é" * 200)}}, "are cut"),
        (wfdb, {"events": {"a": Events.of([1], "N", channel="ch0")}}, "no single channel"),
        (wfdb, {"channels": ("a\nb", "c")}, "written as `a_b`"),
        (wfdb, {"signal": np.where(NOISE > 0.99, np.inf, NOISE)}, "infinite"),
        (edf, {"signal": np.where(NOISE > 0.99, 1e5, NOISE)}, "16 bits are coarse"),
        (edf, {"channels": ("a" * 17, "EDF Annotations")}, "cannot hold the channel name"),
        (edf, {"events": {"a": EVENTS, "b": EVENTS}}, "a, b are merged"),
        (edf, {"fs": 360}, "whole records"),
        (edf, {"fs": 512.508}, "this rate exactly"),
        (wav, {"signal": NOISE * 2}, "beyond -1..1"),
        (wav, {}, "nor the units"),
        (wav, {"events": {"a": EVENTS}}, "no events"),
        (csv, {"events": {"a": EVENTS}}, "no events"),
    ],
)
def test_what_a_format_cannot_hold_gets_a_warning(tmp_path, writer, fields, warning):
    path, warned = written(writer, make_recording(NOISE).replace(**fields), tmp_path / "r")
    assert warning in warned
    assert read(path).signal.shape == NOISE.shape


@WRITERS
def test_the_bytes_hold_no_path_date_or_metadata(tmp_path, writer):
    contents = []
    for folder in ("here", "there"):
        (tmp_path / folder).mkdir()
        recording = make_recording(NOISE, events={"atr": EVENTS}, metadata={"name": folder})
        written(writer, recording, tmp_path / folder / "r")
        contents.append([file.read_bytes() for file in sorted((tmp_path / folder).iterdir())])
    assert contents[0] == contents[1]
    assert b"PEAK" not in contents[0][0][:100]  # The WAV chunk that holds the time of writing.
