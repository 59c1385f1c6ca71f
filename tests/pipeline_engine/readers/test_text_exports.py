"""LabChart, Bard, workbooks, archives, and tables with a recording in each row."""

import datetime
import gzip

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pipeline_engine import run
from pipeline_engine.inputs.single import read_file
from pipeline_engine.readers.read import read_recording
from pipeline_engine.readers.text import CsvReader, WorkbookReader, rows
from pipeline_engine.readers.text import file as text
from tests.pipeline_engine.readers.support import read, read_warned

WAVE = np.round(np.sin(np.arange(300) / 9) + 1.125, 3)
TABLE = ["time,II [mV]", *(f"{n / 250},{value}" for n, value in enumerate(WAVE))]
LABELS = [("ecg_id", "age", "rhythm"), *((n, 20 + n * 37 % 60, "AF") for n in range(150))]
GAP = [np.nan]


def labchart(rows, interval="0.01 s", timed=True):
    header = [f"Interval=\t{interval}", "TimeFormat=\tStartOfBlock", "ChannelTitle=\tECG\tBP"]
    header += ["Range=\t2.000 mV\t10.000 V", "UnitName=\t*\tmmHg"]
    return header + [f"{n / 100}\t" * timed + f"{n / 4}\t{-n}{said}" for n, said in rows.items()]


BLOCK = dict.fromkeys(range(30), "")


@pytest.mark.parametrize("form", [{}, {".": ","}, {"\t": ","}, {"\n": "\r\n"}], ids=str)
@pytest.mark.parametrize("timed", [True, False])
def test_labchart_blocks_are_joined_by_a_gap_and_keep_comments(saved, monkeypatch, form, timed):
    monkeypatch.setattr(text, "_BLOCK", 150)
    second = BLOCK | {7: "\t#* Drug 1 #2 cuff "}
    content = "\n".join(labchart(BLOCK, timed=timed) + labchart(second, timed=timed))
    recording, [warning] = read_warned(saved(content.translate(str.maketrans(form)), "r.txt"))
    assert "2 blocks are joined" in warning
    assert (recording.fs, recording.channels) == (100, ("ECG", "BP"))
    assert recording.units == ("mV", "mmHg")
    assert_array_equal(recording.signal[0] * 4, np.r_[:30, GAP * 100, :30])
    events = recording.events["comments"]
    assert (list(events.sample), list(events.type)) == ([137, 137], ["Drug 1", "cuff"])


def test_rows_cut_out_of_a_labchart_export_are_a_gap(saved):
    kept = {n: "\t#* here" * (n == 20) for n in range(30) if n not in (10, 11)}
    recording = read(saved(labchart(kept), "r.txt"))
    assert_array_equal(-recording.signal[1], np.r_[:10, GAP * 2, 12:30])
    assert list(recording.events["comments"].sample) == [20]


def test_labchart_blocks_of_two_rates_are_refused(saved):
    with pytest.raises(ValueError, match="block 2 differs"):
        read(saved(labchart(BLOCK) + labchart(BLOCK, "5 ms"), "r.txt"))


def test_bard_counts_are_scaled_by_each_range(saved):
    header = ["[Header]", "Channels exported: 2", "Samples per channel: 2", "Sample Rate: 2000Hz"]
    for n, (label, size) in enumerate([("II", "5mv "), ("HIS d", ".5mv")], 1):
        header += [f"Channel #: {n}", f"Label: {label}", f"Range: {size}", "Sample rate: 2000Hz"]
    content = [*header, "", "[Data]", "16384,16384", "-32768,0"]
    recording = read(saved(content, "r.txt"))
    assert (recording.fs, recording.channels) == (2000, ("II", "HIS d"))
    assert (recording.signal.tolist(), recording.units) == ([[2.5, -5], [0.25, 0]], ("mV", "mV"))
    with pytest.raises(ValueError, match="promises 2 samples, but the file has 1"):
        read(saved(content[:-1], "r.txt"))


def test_the_samples_of_laboratories_have_their_plain_values(shared):
    folder = shared / "data/devices/lab"
    bard = read_file(folder / "bard.txt")
    counts = np.loadtxt(folder / "bard.txt", delimiter=",", skiprows=103)
    assert_array_equal(bard.signal, counts.T * 5 / 32768)
    assert (bard.fs, bard.channels[:3]) == (1000, ("I", "III", "V1"))
    chart, _ = read_warned(folder / "labchart_blocks.txt")
    lines = (folder / "labchart_blocks.txt").read_text().splitlines()
    values = np.float32([line.split("\t")[1:3] for line in lines if "=" not in line])
    assert_array_equal(chart.signal[:, ~np.isnan(chart.signal[0])], values.T)
    assert (chart.fs, chart.channels, chart.units) == (100, ("Flow", "Volume"), ("L/s", "L"))
    assert chart.signal[0, chart.events["comments"].sample].tolist() == [np.float32(0.7769375)]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
    book.save(path)
    return path


def clock(n):
    return datetime.datetime(2020, 1, 1) + datetime.timedelta(milliseconds=4 * n)


@pytest.mark.parametrize("time", [lambda n: n / 250, clock, lambda n: clock(n).time()])
def test_a_workbook_gives_the_sheet_that_holds_a_signal(tmp_path, time):
    rows = [(None, time(n), None if n == 5 else value) for n, value in enumerate(WAVE)]
    signal = [(None, "Rest"), (), (None, "time", "II [mV]"), *rows]
    recording = read(workbook(tmp_path / "r.xlsx", about=LABELS, ecg=signal))
    assert (recording.fs, recording.channels, recording.units) == (250, ("II",), ("mV",))
    assert_allclose(recording.signal[0], np.r_[WAVE[:5], GAP, WAVE[6:]], 1e-6)


def test_of_two_signals_in_a_workbook_one_must_be_named(tmp_path):
    path = workbook(tmp_path / "r.xlsx", rest=WAVE[:, None].tolist(), run=(-WAVE[:, None]).tolist())
    with pytest.raises(ValueError, match=r"`input\.sheet`: rest, run"):
        read(path, fs=250)
    assert_allclose(read(path, fs=250, sheet="Run").signal[0], -WAVE, 1e-6)


def test_an_archive_is_read_as_its_text_unless_it_is_damaged(saved):
    packed = gzip.compress("\r\n".join(TABLE).encode("utf-16"))
    assert_array_equal(read_file(saved(packed, "r.csv.gz")).signal, read(saved(TABLE)).signal)
    with pytest.raises(ValueError, match="gzip archive is truncated"):
        read_file(saved(packed[:-20], "r.csv.gz"), format="csv")


def test_an_archive_may_not_unpack_without_end(saved, monkeypatch):
    monkeypatch.setattr("pipeline_engine.readers.text.opening._ALWAYS_UNPACKED", 1000)
    with pytest.raises(ValueError, match="unpacks to over 200 times"):
        read(saved(gzip.compress(b"0\n" * 500_000)), fs=1)


def test_workbooks_and_archives_of_labels_are_no_recordings(saved, tmp_path):
    labels = "\n".join(",".join(map(str, row)) for row in LABELS)
    saved(gzip.compress(labels.encode()), "labels.csv.gz")
    saved(gzip.compress("\n".join(TABLE).encode()), "a.csv.gz")
    saved(labchart(BLOCK), "c.txt")
    saved(b"lock", "~$b.xlsx")
    workbook(tmp_path / "labels.xlsx", labels=LABELS)
    workbook(tmp_path / "b.xlsx", ecg=[line.split(",") for line in TABLE])
    pipeline = {"input": {"path": str(tmp_path)}, "outputs": {"x": {"format": "table"}}}
    result = run(pipeline, out=tmp_path / "out", cache=tmp_path / ".c", jobs=1, progress=False)
    assert (list(result.recordings), list(result.failed)) == (["a", "b", "c"], [])


BEATS = WAVE[:240].reshape(12, 20)
ROWS = [",".join([*map(str, beat), f"{n % 3:e}"]) for n, beat in enumerate(BEATS)]
NUMBERS = ",".join(map(str, range(20)))


def by_row(path, reader=CsvReader, fields=(), **options):
    reader = reader(format=reader.format_name(), fs=125, **options)
    members = reader.members(str(path), fields)
    return members, [read_recording(str(path), reader, member=m.name).signal for m in members]


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        [f"{NUMBERS},20", *ROWS],
        ["Export of May" + "," * 20, *ROWS],
        ["Beats", "", f"{NUMBERS},label", *ROWS[:5], ",,", *ROWS[5:]],
        [",".join(f"s{n}" for n in range(20)) + ",class", *ROWS],
        [f",{NUMBERS},20", *(f"{n},{row}" for n, row in enumerate(ROWS))],
        [row.replace(",", ";").replace(".", ",") + ";" for row in ROWS],
        [row.replace(",", " ") for row in ROWS],
        ["ecg,label", *('"[{}]",{}'.format(*row.rsplit(",", 1)) for row in ROWS)],
        gzip.compress("\r\n".join(ROWS).encode("utf-16")),
    ],
    ids=range(10),
)
def test_each_row_is_a_recording(saved, content):
    members, signals = by_row(saved(content), rows={"columns": {"label": -1}})
    assert [m.name for m in members] == [f"{n:02}" for n in range(12)]
    assert [m.header for m in members] == [{"label": str(n % 3)} for n in range(12)]
    assert_array_equal(signals, np.float32(BEATS[:, None]))


def test_rows_of_a_workbook_may_differ_in_length_and_have_named_cells(tmp_path):
    table = [["Patient", *range(5)], ["p1", 3, 1, None, 4, 1], ["p2", 2, 7, 1]]
    path = workbook(tmp_path / "r.xlsx", beats=table)
    members, signals = by_row(path, WorkbookReader, ["patient"], rows=True)
    assert [m.header for m in members] == [{"patient": "p1"}, {"patient": "p2"}]
    assert_array_equal(signals[0], [[3, 1, np.nan, 4, 1]])
    assert_array_equal(signals[1], [[2, 7, 1]])


def test_the_file_is_parsed_once_for_all_rows_and_again_after_an_edit(saved, monkeypatch):
    passes, original = [], rows._rows
    monkeypatch.setattr(rows, "_rows", lambda *given: passes.append(1) or original(*given))
    layout = {"columns": {"label": -1}}
    before, _ = by_row(saved(ROWS), rows=layout)
    assert len(passes) == 2  # To list the rows, and to read them.
    after, signals = by_row(saved(["9" + ROWS[0], ROWS[1] + "1", *ROWS[2:]]), rows=layout)
    assert signals[0][0, 0] == 91.125
    assert [a.digest == b.digest for a, b in zip(before, after, strict=True)] == [0] + [1] * 11


def test_a_label_among_the_samples_is_named(saved):
    with pytest.raises(ValueError, match=r"line 1, sample 21 is not a number.*label: -1"):
        by_row(saved([row + ",N" for row in ROWS]), rows=True)
    with pytest.raises(ValueError, match="`label` at 30, but a row has only 21"):
        by_row(saved(ROWS), rows={"columns": {"label": 30}})


@pytest.mark.parametrize("count", [3, 300])
def test_a_wide_table_without_a_header_gets_a_warning(saved, count):
    path = saved([",".join(map(str, np.roll(WAVE, n)[:65])) for n in range(count)])
    [warning] = read_warned(path, fs=125)[1]
    assert "65 columns" in warning
    assert "`input.rows: true`" in warning
    assert read(path, fs=125, rows=False).signal.shape == (65, count)
