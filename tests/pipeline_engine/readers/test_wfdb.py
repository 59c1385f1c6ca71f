import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import soundfile
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from pipeline_engine.readers.wfdb import WfdbReader, companions, signals
from pipeline_engine.readers.wfdb.packing import PACKINGS
from tests.pipeline_engine.readers.support import read, read_warned


def assert_as_the_library_reads(header):
    theirs = wfdb.rdrecord(str(header.with_suffix("")), smooth_frames=False)
    for per_frame in set(theirs.samps_per_frame):
        rows = [row for row, count in enumerate(theirs.samps_per_frame) if count == per_frame]
        ours = read(header, channels=rows)
        assert_array_equal(ours.signal, np.float32([theirs.e_p_signal[row] for row in rows]))
        assert ours.fs == theirs.fs * per_frame
        assert ours.units == tuple(theirs.units[row] for row in rows)
        assert ours.channels == tuple(theirs.sig_name[row] or f"ch{row}" for row in rows)


def test_every_public_record_has_the_values_of_wfdb_python(shared):
    headers = [path for path in (shared / "data").rglob("*.hea") if "layout" not in path.name]
    headers = [path for path in headers if not path.with_suffix(".wav").exists()]
    assert len(headers) > 200
    for header in headers:
        assert_as_the_library_reads(header)


@pytest.mark.parametrize(
    "pattern",
    ["mitdb/1?[1-4].atr", "nstdb/*.atr", "qtdb/*.q1c", "ludb/**/*.ii", "sinus/*.ecgpuwave"],
)
def test_annotations_are_those_of_wfdb_python(shared, pattern):
    files = sorted((shared / "data").glob(pattern))
    assert files
    for file in files:
        table = file.suffix[1:]
        ours = read(file.with_suffix(".hea"), table).events[table]
        theirs = wfdb.rdann(str(file.with_suffix("")), table)
        order = np.argsort(theirs.sample, kind="stable")
        assert_array_equal(ours.sample, theirs.sample[order])
        assert_array_equal(ours.type, np.array(theirs.symbol)[order])
        assert list(ours.note) == [theirs.aux_note[row].rstrip("\0") for row in order]
        if theirs.num.any():
            assert_array_equal(ours.number, theirs.num[order])


def test_annotations_of_a_lead_belong_to_it_and_number_their_brackets(shared):
    header = sorted((shared / "data/ludb").rglob("*.hea"))[0]
    events = read(header, "ii").events["ii"]
    assert set(events.channel) == {"ii"}
    for wave, number in (("p", 0), ("N", 1), ("t", 2)):
        assert set(events.number[np.flatnonzero(events.type == wave) - 1]) == {number}


def test_annotations_with_their_own_resolution_follow_the_chosen_rate(shared):
    header = shared / "data/formats/wfdb/03700181.hea"
    theirs = wfdb.rdann(str(header.with_suffix("")), "gqrsh")
    ours = read(header, "gqrsh", channels=[0])
    assert_array_equal(ours.events["gqrsh"].sample, np.rint(theirs.sample * ours.fs / theirs.fs))


@given(
    format=st.sampled_from([16, 24, 32, 80, 160, 212, 310, 311]),
    per_frame=st.lists(st.integers(1, 3), min_size=1, max_size=4),
    frames=st.integers(4, 60),
    gain=st.sampled_from([200, 1000.0, 0.3, -12.5, 1234.56789]),
    baseline=st.integers(-1024, 1024),
    offset=st.sampled_from([0, 24]),
    skew=st.integers(0, 2),
    seed=st.integers(0, 99),
)
def test_any_bytes_decode_as_in_wfdb_python(
    tmp_path_factory, format, per_frame, frames, gain, baseline, offset, skew, seed
):
    folder = tmp_path_factory.mktemp("record")
    size = offset + PACKINGS[format].bytes_for(frames * sum(per_frame))
    content = np.frombuffer(np.random.default_rng(seed).bytes(size + -size % 4), "<u4")
    unused = {310: 0x00010001, 311: 0xC0000000}.get(format, 0)  # The library trips over these.
    (folder / "r.dat").write_bytes((content & ~np.uint32(unused)).tobytes()[:size])
    # Where a skewed channel has several samples a frame, the library ends it with zeros, not NaN.
    lines = [f"r {len(per_frame)} 250 {frames}"] + [
        f"r.dat {format}x{count}:{skew * (count == 1)}+{offset} {gain}({baseline})/mV"
        for count in per_frame
    ]
    (folder / "r.hea").write_text("\n".join(lines) + "\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(signals, "_PIECE", 16)  # Many seams.
        assert_as_the_library_reads(folder / "r.hea")


def test_differences_add_up_across_pieces(saved, monkeypatch):
    monkeypatch.setattr(signals, "_PIECE", 12)
    steps = np.random.default_rng(0).integers(-128, 128, (50, 2), np.int8)
    saved(steps.tobytes(), "r.dat")
    header = saved(["r 2 100 50", "r.dat 8 1 8 0 7", "r.dat 8 1 8 0 -300"], "r.hea")
    assert_array_equal(read(header).signal.T, steps.cumsum(axis=0) + np.array([7, -300]))


@pytest.mark.parametrize("folder", ["plain", "a [1] *?", "größer"])
@pytest.mark.parametrize("format", [61, 516])
def test_the_library_decodes_in_any_folder(tmp_path, monkeypatch, folder, format):
    monkeypatch.setattr(signals, "_PIECE", 8)
    values = np.arange(-20, 20, dtype=np.int16).reshape(-1, 2) * 300
    file = tmp_path / folder / "r.1.dat"
    file.parent.mkdir()
    if format == 61:
        values.astype(">i2").tofile(file)
    else:
        soundfile.write(file, values, 100, format="FLAC")
    header = file.with_name("r.hea")
    header.write_text("r 2 100\n" + f"r.1.dat {format} 1/µV\n" * 2, "utf-8")
    recording = read(header)
    assert_array_equal(recording.signal.T, values)
    assert recording.units == ("µV", "µV")
    with pytest.raises(ValueError, match="`::` in its path"):
        read(file.parent.rename(tmp_path / "a::b") / "r.hea")


def test_a_skewed_channel_of_several_samples_a_frame_ends_in_a_gap(saved):
    saved(bytes(range(129, 135)), "r.dat")
    header = saved(["r 1 100 3", "r.dat 80x2:1 1"], "r.hea")
    assert_array_equal(read(header).signal, [[3, 4, 5, 6, np.nan, np.nan]])


def test_segments_leave_gaps_and_keep_their_own_gains(saved):
    for name, gain in (("a", 1), ("b", 10)):
        saved(np.int16([10, -32768, 30]).tobytes(), f"{name}.dat")
        saved([f"{name} 1 100 3", f"{name}.dat 16 {gain}/mV 16 0 0 0 0 II"], f"{name}.hea")
    header = saved(["r/3 1 100 8", "a 3", "~ 2", "b 3"], "r.hea")
    assert_array_equal(read(header).signal, [[10, np.nan, 30, np.nan, np.nan, 1, np.nan, 3]])
    assert [file[-5:] for file in companions(str(header))] == ["a.hea", "a.dat", "b.hea", "b.dat"]


def test_a_wav_file_is_sound_and_the_lead_beside_it_an_ecg(saved):
    lines = ["r.wav 16+44 1 16 0 0 0 0 PCG", "r.dat 16 1000 16 0 0 0 0 ECG"]
    header = saved(["r 2 2000 3", *lines], "r.hea")
    soundfile.write(header.with_suffix(".wav"), np.int16([16384, -32768, 0]), 2000)
    saved(np.int16([500, -32768, 2000]).tobytes(), "r.dat")
    both = read(header)
    assert_array_equal(both.signal, [[0.5, -1, 0], [0.5, np.nan, 2]])
    assert (both.channels, both.units) == (("PCG", "ECG"), ("", "mV"))
    assert_array_equal(read(header, channels=["ecg", "pcg"]).signal, both.signal[::-1])
    alone, [warning] = read_warned(saved(["r 1 2000 2", lines[0]], "r.hea"))
    assert alone.length == 3
    assert "states 2 samples" in warning
    with pytest.raises(ValueError, match="at 4000 Hz, but it has 1 at 2000 Hz"):
        read(saved(["r 1 4000 3", lines[0]], "r.hea"))


def test_downloaded_heart_sounds_equal_their_wav_files(shared):
    files = sorted((shared / "data/downloads").rglob("*.wav"))
    assert len(files) > 10
    for file in files:
        record, sound = read(file.with_suffix(".hea"), channels=[0]), read(file)
        assert_array_equal(record.signal, sound.signal)
        assert (record.fs, record.units) == (sound.fs, sound.units)


@pytest.mark.parametrize(
    ("comments", "fields"),
    [
        ("#Age: 37\n# Dx: 1,2\n# Normal", {"Age": "37", "Dx": "1,2"}),
        ("# <age>: 35  <sex>: M <notes> a: b", {"age": "35", "sex": "M", "notes": "a: b"}),
        ("#Age: 55  Sex: M  NYHA class: III", {"Age": "55", "Sex": "M", "NYHA class": "III"}),
        ("#Age: 5 years NYHA class: I sex:f", {"Age": "5 years", "NYHA class": "I", "sex": "f"}),
        ("# Age: Sex: F; Dx: 1, 2 Rx: no", {"Age": "", "Sex": "F", "Dx": "1, 2", "Rx": "no"}),
        ("# Start: 10:30:01\n# Seen at 10:30", {"Start": "10:30:01"}),
        ("# Source: https://example.org/a", {"Source": "https://example.org/a"}),
        ("# Dx: 1\n# dx: 2\n# Dx: 1", {"Dx": "1,2"}),
        ("#<dx>:\n#Axis: left.\n#LVH. ", {"dx": "Axis: left. LVH.", "Axis": "left."}),
    ],
)
def test_comments_give_fields(saved, comments, fields):
    path, reader = str(saved(["r 0", comments], "r.hea")), WfdbReader(format="wfdb")
    assert reader.header_fields(path) == list(fields)
    asked = {name.upper(): value for name, value in fields.items()}
    assert reader.header(path, [*asked, "absent"]) == asked


def test_slower_channels_are_brought_up_with_a_warning(saved):
    saved(np.int16([1, 2, 10, 3, 4, 20]).tobytes(), "r.dat")
    header = saved(["r 2 50 2", "r.dat 16x2 1", "r.dat 16 1"], "r.hea")
    both, [warning] = read_warned(header)
    assert both.fs == 100
    assert_array_equal(both.signal, [[1, 2, 3, 4], [10, 15, 20, 20]])
    assert "ch1 (50 Hz)" in warning
    assert read(header, channels=[1]).fs == 50


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["r 1 100 999999999999", "r.dat 16"], "promises 1999999999998 bytes, but the file has 20"),
        (["r 2 100 5", "r.dat 16"], "announces 2 signals"),
        (["r 1 100 5", "r.dat 16", "r.dat 16"], "announces 1 signals"),
        (["r 1 100 5", "/data/one.dat 16"], "outside its folder"),
        (["r 1 100 5", "r.dat 17"], "format 17"),
        (["r 1 100 5", "../r.dat 16"], "outside its folder"),
        (["r 1 100 5", "other.dat 16"], "cannot read other.dat"),
        (["r 1 0 5", "r.dat 16"], "impossible sampling rate"),
        (["r/2 1 100", "one 10", "~ 99999999999"], "past the limit"),
    ],
)
def test_a_wrong_header_is_refused(saved, lines, message):
    saved(bytes(20), "r.dat")
    saved(["one 1 100 10", "r.dat 16"], "one.hea")
    with pytest.raises(ValueError, match=message):
        read(saved(lines, "r.hea"))


def test_settings_must_agree_with_what_the_file_states(saved):
    saved(bytes(20), "r.dat")
    header = saved(["r 1 100 10", "r.dat 16 200/uV 16 0 0 0 0 II"], "r.hea")
    assert read(header, fs=100, units="µV", channels=["ii"]).channels == ("II",)
    for options, message in [
        ({"fs": 250}, "states a rate of 100 Hz"),
        ({"units": "mV"}, "II is in uV"),
        ({"channels": ["V1"]}, "no channel 'V1'"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(header, **options)


@pytest.mark.parametrize("format", [16, 212, 311])
def test_a_long_record_takes_little_more_memory_than_its_signal(saved, format):
    saved(bytes(PACKINGS[format].bytes_for(6_000_000)), "r.dat")
    header = saved(["r 3 250", *[f"r.dat {format}"] * 3], "r.hea")
    tracemalloc.start()
    signal = read(header).signal
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert signal.shape == (3, 2_000_000)
    assert peak < 1.2 * signal.nbytes


def test_reading_imports_no_heavy_library(saved):
    saved(bytes(30), "r.dat")
    header = saved(["r 1 100 20", "r.dat 212"], "r.hea")
    program = (
        "import sys; from pipeline_engine.inputs.single import read_file;"
        "read_file(sys.argv[1]);"
        "print(sorted({'wfdb', 'pandas', 'scipy', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program, header]).strip() == b"[]"


COUNTING = np.arange(8, dtype="<i2").tobytes()


@pytest.mark.parametrize(
    ("lines", "content", "values"),
    [
        (["7 1 360 3", "7.dat 8 2 10 512"], bytes([0, 1, 1]), [0, 0.5, 1]),
        (["7 1 360 4", "7.dat 16:2 1"], COUNTING, [2, 3, 4, 5]),
        (["7 1 360 7", "7.dat 16:2 1"], COUNTING, [2, 3, 4, 5, 6, 7, np.nan]),
        (["7 1 360 2.0", "7.dat 16 1(1.0)/mV 16 0.0 0.0"], COUNTING, [-1, 0]),
        (["7 1 360 2", "7.dat 16 2(-0.5)"], COUNTING, [0.25, 0.75]),
        (["made/here/7 1 360 2", "made/here/7.dat 16 1"], COUNTING, [0, 1]),
        (["7 1 360 2", "C:\\data\\7.dat 16 1"], COUNTING, [0, 1]),
        (["7 1 360 3", "7.dat 311 1"], np.uint32(3 << 30 | 5 << 20 | 1023).tobytes(), [-1, 0, 5]),
    ],
)
def test_odd_corners_of_the_format(saved, lines, content, values):
    data, header = saved(content, "7.dat"), saved(lines, "7.hea")
    assert_array_equal(read(header).signal, [values])
    assert companions(str(header)) == [str(data)]


def test_lines_beyond_those_announced_are_no_part_of_the_record(saved):
    data = saved(COUNTING, "r.dat")
    header = saved(["r 1 360 8", "r.dat 16 1", "other.dat 16 1"], "r.hea")
    recording, [warning] = read_warned(header)
    assert_array_equal(recording.signal, [range(8)])
    assert "1 of its 2 lines" in warning
    assert companions(str(header)) == [str(data)]


def word(code, value=0):
    return (code << 10 | value).to_bytes(2, "little")


def comment(text):
    return word(22) + word(63, len(text)) + text + bytes(len(text) % 2)


@pytest.fixture
def two_leads(saved):
    saved(bytes(4000), "r.dat")
    return saved(["r 2 100", "r.dat 16 1 16 0 0 0 0 I", "r.dat 16 1 16 0 0 0 0 II"], "r.hea")


def test_opening_comments_are_no_events_and_may_define_types(saved, two_leads):
    opening = comment(b"detector -r r") + comment(b"42 S1 first sound")
    saved(opening + word(42) + comment(b"kept") + word(1, 9) + word(0), "r.atr")
    events = read(two_leads, "atr").events["atr"]
    assert (list(events.type), list(events.note)) == (["S1", '"', "N"], ["", "kept", ""])


def test_annotations_without_an_end_mark_are_read_unless_they_are_text(saved, two_leads):
    saved(word(1, 100) + word(5, 300), "r.atr")
    recording, [warning] = read_warned(two_leads, "atr")
    assert list(recording.events["atr"].sample) == [100, 400]
    assert "end mark" in warning
    saved("100 N\n400 V\n", "r.atr")
    with pytest.raises(ValueError, match="of another kind"):
        read(two_leads, "atr")


@pytest.mark.parametrize(
    ("table", "step", "channels"),
    [
        ("qrs", 80, ["I", ""] * 3),
        ("qrs", 1, ["I"] * 3),
        ("ii", 80, []),
    ],
    ids=["found on either lead", "marked on each lead", "named after a lead"],
)
def test_beats_stay_when_their_signal_is_left_out(saved, two_leads, table, step, channels):
    pair = word(1, 80) + word(62, 0) + word(1, step) + word(62, 1)
    saved(3 * pair + word(0), f"r.{table}")
    recording, _ = read_warned(two_leads, table, channels=["I"])
    assert list(recording.events[table].channel) == channels
