import datetime
import tracemalloc

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.pipeline_engine.readers.support import read, read_warned

VALUES = np.random.default_rng(0).normal(size=400)


def edf_bytes(**fields):
    """Four records of a second."""
    signal = edfio.EdfSignal(VALUES, 100, label="II", physical_dimension="uV")
    events = [edfio.EdfAnnotation(0.5, 1, "arousal"), edfio.EdfAnnotation(3.25, None, "größer")]
    return edfio.Edf([signal], annotations=events, **fields).to_bytes()


def with_field(content, at, text):
    return content[:at] + text.encode().ljust(8) + content[at + 8 :]


@pytest.mark.parametrize("name", ["continuous.edf", "short_psg.edf", "short_psg_24bit.bdf"])
def test_values_are_those_of_edfio(shared, name):
    path = shared / "data/formats/edf" / name
    theirs = (edfio.read_bdf if name.endswith("bdf") else edfio.read_edf)(path)
    for signal in theirs.signals:
        ours = read(path, channels=[signal.label])
        assert_array_equal(ours.signal[0], signal.data.astype(np.float32))
        assert (ours.fs, ours.units) == (signal.sampling_frequency, (signal.physical_dimension,))


def test_channels_of_different_rates_keep_every_value(shared):
    path = shared / "data/formats/edf/short_psg.edf"
    everything, [warning] = read_warned(path)
    assert "Temp rectal (1 Hz)" in warning
    assert_array_equal(everything.signal[5, ::100], read(path, channels=[5]).signal[0])


def test_a_hole_is_nan_and_later_events_keep_their_time(shared):
    whole = read(shared / "data/formats/edf/continuous.edf")
    broken = read(shared / "data/formats/edf/discontinuous.edf")
    assert_array_equal(broken.signal[0], np.insert(whole.signal[0], 1800, [np.nan] * 1800))
    assert [r.events["edf"].sample.tolist() for r in (whole, broken)] == [[2700], [4500]]


@pytest.mark.parametrize("microsecond", [0, 250_000])
def test_annotations_count_from_the_first_sample(saved, microsecond):
    recording = read(saved(edf_bytes(starttime=datetime.time(9, 0, 0, microsecond)), "r.edf"))
    events = recording.events["edf"]
    assert_allclose(recording.signal[0], VALUES, atol=1e-4)
    assert (list(events.sample), list(events.end)) == ([50, 325], [150, 325])
    assert list(events.type) == ["arousal", "größer"]


def interrupted(last_start):
    content = edf_bytes().replace(b"EDF+C", b"EDF+D")
    old = b"+3\x14\x14\0+3.25\x14" + "größer".encode() + b"\x14"
    return content.replace(old, f"+{last_start}\x14\x14".encode().ljust(len(old), b"\0"))


@pytest.mark.parametrize(("start", "missing"), [(3.001, 0), (3.01, 1), (10, 700)])
def test_records_are_placed_at_their_time(saved, start, missing):
    signal = read(saved(interrupted(start), "r.edf")).signal[0]
    assert_allclose(signal, np.insert(VALUES, 300, [np.nan] * missing), atol=1e-4)


def test_an_unknown_length_is_taken_from_the_file(saved):
    assert read(saved(with_field(edf_bytes(), 236, "-1"), "r.edf")).length == 400


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"5.5     ", b"5,5     "),
        (b"-32768  ", b"-32768.0"),
        (b"  ", b" \0"),
        (b"512 ", b"0   "),  # The size of the header.
    ],
)
def test_numbers_in_the_header_are_read_as_recorders_write_them(saved, old, new):
    whole = edfio.Edf([edfio.EdfSignal(VALUES, 100, physical_range=(-6, 5.5))]).to_bytes()
    assert old in whole[:512]
    changed = whole[:512].replace(old, new) + whole[512:]
    assert_allclose(read(saved(changed, "r.edf")).signal[0], VALUES, atol=1e-4)


def test_a_signal_is_never_left_uncalibrated_in_silence(saved):
    whole = edfio.Edf([edfio.EdfSignal(VALUES, 100, physical_range=(-6, 5.5))]).to_bytes()
    with pytest.raises(ValueError, match=r"range of .* is damaged"):
        read(saved(whole.replace(b"5.5 ", b"5x5 ", 1), "r.edf"))
    [warning] = read_warned(saved(whole.replace(b"5.5 ", b"-6  ", 1), "r.edf"))[1]
    assert "uncalibrated" in warning


def test_texts_may_be_latin_1_or_have_several_lines(saved):
    content = edf_bytes().replace(b"arousal", b"\xe4r\nusal").replace(b"uV  ", "µV ".encode())
    recording = read(saved(content, "r.edf"))
    assert (recording.events["edf"].type[0], recording.units) == ("är\nusal", ("µV",))


def test_a_long_bdf_file_takes_little_more_memory_than_its_signal(saved):
    values = np.arange(6_000_000, dtype=np.int32)
    path = saved(edfio.Bdf([edfio.BdfSignal.from_digital(values, 1000)]).to_bytes(), "r.bdf")
    tracemalloc.start()
    signal = read(path).signal
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_array_equal(signal[0], values)
    assert peak < 2 * signal.nbytes


def test_bdf_annotations_are_read(saved):
    bdf = edfio.Bdf([edfio.BdfSignal(VALUES, 100)], annotations=[edfio.EdfAnnotation(1, None, "a")])
    recording = read(saved(bdf.to_bytes(), "r.bdf"))
    assert_allclose(recording.signal[0], VALUES, atol=1e-6)
    assert list(recording.events["edf"].sample) == [100]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (edf_bytes()[:-9], f"promises {len(edf_bytes())} bytes, .* has {len(edf_bytes()) - 9}"),
        (with_field(edf_bytes(), 236, "99999999"), "truncated"),
        (with_field(edf_bytes(), 244, "0"), "records last 0 s"),
        (interrupted(999999999), "jumps by 1e\\+09 s"),
        (interrupted(1), "record 4 starts before"),
        (edfio.Edf([], annotations=[edfio.EdfAnnotation(1, None, "W")]).to_bytes(), "no signal"),
        (b"time,II\n" * 99, "does not start as EDF"),
    ],
    ids=range(7),
)
def test_a_wrong_file_is_refused(saved, content, message):
    with pytest.raises(ValueError, match=message):
        read(saved(content, "r.edf"))


def test_records_of_a_continuous_file_are_placed_at_their_time_too(saved):
    content = interrupted(5).replace(b"EDF+D", b"EDF+C")
    recording, [warning] = read_warned(saved(content, "r.edf"))
    assert_allclose(recording.signal[0], np.insert(VALUES, 300, [np.nan] * 200), atol=1e-4)
    assert "jumps at record 4" in warning
    with pytest.raises(ValueError, match="its events have no place"):
        read(saved(interrupted(1).replace(b"EDF+D", b"EDF+C"), "r.edf"))


@pytest.mark.parametrize("version", [b"0\xa0      ", b"        ", b"1       "])
def test_an_odd_version_is_read_with_a_warning(saved, version):
    recording, [warning] = read_warned(saved(version + edf_bytes()[8:], "r.edf"))
    assert_allclose(recording.signal[0], VALUES, atol=1e-4)
    assert "version" in warning
