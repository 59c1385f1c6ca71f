"""Separators, encodings, headers, and what else stands around the numbers."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pipeline_engine.readers.text import file as text
from tests.pipeline_engine.readers.support import read, read_warned

SIGNAL = np.random.default_rng(0).integers(-1500, 1500, (2, 300)) / 1000
ROWS = [f"{n / 250:.3f},{a:.3f},{b:.3f}" for n, (a, b) in enumerate(SIGNAL.T)]
UNTIMED = [row.partition(",")[2] for row in ROWS]
SINGLE = [row.partition(",")[0] for row in UNTIMED]
HEADER = "time,I [µV],II [µV]"
CLEAN = "\n".join([HEADER, *ROWS, ""])
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(params=["NumPy", "pandas"])
def either_parser(request, monkeypatch):
    if request.param == "pandas":
        monkeypatch.setattr(text, "_LARGE_BYTES", 0)


def quoted(content, separator):
    lines = (line.split(separator) for line in content.splitlines())
    return [",".join(f'"{cell}"' for cell in cells) for cells in lines]


SAVED_OTHERWISE = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    **{f"separator {s!r}": CLEAN.replace(",", s) for s in (";", "\t", "|", " ", "   ", ", ")},
    **{f"line end {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n")},
    "decimal comma": GERMAN,
    "decimal comma and spaces": GERMAN.replace(";", " "),
    "decimal comma and tabs": GERMAN.replace(";", "\t"),
    "quoted": quoted(CLEAN, ","),
    "quoted decimal comma": quoted(GERMAN, ";"),
    "no last line end": CLEAN.rstrip(),
    "filled up": CLEAN + "\0" * 99,
    "typographic minus": CLEAN.replace("-", "−"),
    "sep line": "sep=;\n" + GERMAN,
    "titles": "Session 3,,\n2024-01-02 10:00\nGain,200\n,,\n" + CLEAN,
    "comments": ["# made by 3 tools", HEADER, "% raw", *ROWS[:9], "# 1,2,3", *ROWS[9:]],
    "commented header": "# " + CLEAN,
    "empty rows": ["", HEADER, ",,", *ROWS[:9], "", ",,", *ROWS[9:], ",,", ""],
    "units row": ["Time,I,II", "s,uV,uV", *ROWS],
    "units in parentheses": ["TIME (S),I (UV),II (UV)", *ROWS],
    "unit above": ["Unit: µV", "t,I,II", *ROWS],
    "row numbers": ["," + HEADER, *(f"{n},{row}" for n, row in enumerate(ROWS))],
    "row names of R": ['"time","I/µV","II/µV"', *(f'"{n}",{row}' for n, row in enumerate(ROWS))],
    "time last": ["I in µV,II in µV,time", *(f"{row},{n / 250}" for n, row in enumerate(UNTIMED))],
}


@pytest.mark.parametrize("content", SAVED_OTHERWISE.values(), ids=SAVED_OTHERWISE)
def test_saved_otherwise_it_reads_the_same(saved, content, monkeypatch, either_parser):
    monkeypatch.setattr(text, "_BLOCK", 2000)  # Several blocks.
    recording = read(saved(content))
    assert_array_equal(recording.signal, np.float32(SIGNAL))
    assert (recording.fs, recording.channels, recording.units) == (250, ("I", "II"), ("µV", "µV"))


@pytest.mark.parametrize(
    "lines",
    [
        ROWS,
        UNTIMED,
        ["0,1", *UNTIMED],
        [",0,1", *(f"{n},{row}" for n, row in enumerate(UNTIMED))],
        [f"{n % 256},{row}" for n, row in enumerate(UNTIMED)],
        [",".join(map(str, row)) for row in SIGNAL],
        [*UNTIMED, ",", ","],
    ],
    ids=range(7),
)
def test_without_names_the_channels_are_numbered(saved, lines):
    recording = read(saved(lines), fs=250, rows=False)
    assert_array_equal(recording.signal, np.float32(SIGNAL))
    assert recording.channels == ("ch0", "ch1")


@pytest.mark.parametrize(
    ("line", "fs"),
    [("# fs=500", 500), ("Sampling rate (Hz),512.5", 512.5), ("Abtastrate: 1,5 kHz", 1500)],
)
def test_a_stated_rate_is_used(saved, line, fs):
    assert read(saved([line, "I,II", *UNTIMED])).fs == fs


def test_a_setting_is_no_header(saved):
    recording = read(saved(["Sample rate,500", "Gain,200", *UNTIMED]))
    assert (recording.fs, recording.channels) == (500, ("ch0", "ch1"))
    recording = read(saved(["Lead,II", "time,mV", *(row.rpartition(",")[0] for row in ROWS)]))
    assert (recording.fs, recording.units) == (250, ("mV",))


@pytest.mark.parametrize("line", ["Notch filter: 50 Hz", "Heart rate: 60", "Sample rate: 1,000 Hz"])
def test_a_rate_is_never_guessed(saved, line):
    with pytest.raises(ValueError, match="`fs`"):
        read(saved([line, "I,II", *UNTIMED]))


@pytest.mark.parametrize("empty", ["", "NaN", "NA", "#N/A", "-", '""'])
def test_an_empty_cell_is_nan(saved, empty, either_parser):
    lines = ["I,II", f"{empty},{empty}", f"1.5,{empty}", f"{empty},2.5", f"{empty},{empty}", "3,4"]
    nan = np.nan
    expected = [[nan, 1.5, nan, nan, 3], [nan, nan, 2.5, nan, 4]]
    recording, warnings = read_warned(saved(lines), fs=1)
    assert_array_equal(recording.signal, expected)
    assert any("2 empty rows" in warning for warning in warnings) == (not empty)


@pytest.mark.parametrize(
    ("lines", "options", "expected"),
    [
        (["1,5", "-0,25"], {}, [[1.5, -0.25]]),
        (["1,5", "2,05"], {}, [[1.5, 2.05]]),
        (["ecg", "7,5", "2,5"], {}, [[7.5, 2.5]]),
        (["a,b", "7,5", "2,5"], {}, [[7, 2], [5, 5]]),
        (["7,5", "2,-5"], {}, [[7, 2], [5, -5]]),
        (["7,5", "2,5"], {"decimal": ","}, [[7.5, 2.5]]),
        (["7,5", "2,5"], {"decimal": "."}, [[7, 2], [5, 5]]),
        (["a;b", "1.190,5;2", "3,25;1.000"], {}, [[1190.5, 3.25], [2, 1000]]),
        (["a,b", '"1,190.5",2', "3.25,1"], {}, [[1190.5, 3.25], [2, 1]]),
        (["a;b", "1.190;985", "3;4"], {"decimal": ","}, [[1190, 3], [985, 4]]),
        (["a;b", "1.190;985", "2.500;400"], {}, [[1.19, 2.5], [985, 400]]),
        (["a;b", "1E3;2e-1", "+3;4"], {}, [[1000, 3], [0.2, 4]]),
    ],
)
def test_commas_and_points_are_told_apart(saved, lines, options, expected):
    assert_array_equal(read(saved(lines), fs=1, **options).signal, np.float32(expected))


@pytest.mark.parametrize("row", ["{:.3f},{}", "00:00:{:06.3f},{}", "{1},{1}"])
def test_a_recording_may_start_with_a_long_gap(saved, row):
    lines = [row.format(n / 250, "nan" if n < 2000 else 1.5) for n in range(2100)]
    signal = read(saved(["x,ecg", *lines]), fs=250).signal
    assert_array_equal(signal[-1], [np.nan] * 2000 + [1.5] * 100)


def test_a_decimal_comma_may_come_late(saved, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 100)
    assert read(saved(["I;II", *["0;0"] * 99, "0,5;1,250"]), fs=1).signal[1, -1] == 1.25


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["7,5", "2,5"], "input.decimal"),
        (["a;b", "1.190;985", "3;4"], "input.decimal"),
        ([HEADER, *ROWS[:5], "0.020,1.2.3,4", *ROWS[6:]], "line 7, column 2 is not a number"),
        ([HEADER, "0.000,lead off,4", *ROWS[1:]], "line 2, column 2 is not a number"),
        ([HEADER, "#REF!,1.5,2.5", *ROWS[1:]], "line 2, column 1 is not a number"),
        ([HEADER, *ROWS, "1.200,0."], "line 302 has 2 cells, but the table has 3"),
        ([HEADER, *ROWS[:5], "0.020,1,2,3", *ROWS[6:]], "line 7 has 4 cells"),
        ([row.replace(",", " ") for row in [*ROWS, "1.200,0"]], "line 301 has 2 cells"),
        ([HEADER, *ROWS, HEADER, *ROWS], "line 302 holds text amid the samples"),
        (CLEAN.replace(".", ","), "3 names, but the rows have 6 cells"),
        ([HEADER], "no table of numbers"),
        (b"PK\3\4" + bytes(99), "workbook"),
        (b"\x81\x8d,1", "Save it as UTF-8"),
        (b"1," * 3_000_000, "a line has more than"),
        (b"", "empty"),
    ],
    ids=range(15),
)
def test_a_fault_is_named_with_its_line(saved, lines, message, either_parser):
    with pytest.raises(ValueError, match=message):
        read(saved(lines), fs=250)


@pytest.mark.parametrize(
    ("lines", "warned"),
    [
        ([HEADER + ",label", *(row + ",N" for row in ROWS)], "not read: label"),
        ([HEADER + ",label", *(row + "," for row in ROWS[:-1]), ROWS[-1] + ",V"], "read: label"),
        ([HEADER + ",birth", *(row + ",19700101" for row in ROWS)], "not read: birth"),
        ([HEADER, *ROWS, "End of export"], "line 302 on"),
    ],
    ids=range(4),
)
def test_text_beside_the_samples_is_left_out_with_a_warning(saved, lines, warned, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 2000)
    recording, [warning] = read_warned(saved(lines))
    assert_array_equal(recording.signal, np.float32(SIGNAL))
    assert warned in warning


def test_a_damaged_first_row_is_not_taken_for_a_title(saved):
    recording, [warning] = read_warned(saved(["t,II", "#REF!,1.5", "0.01,2.5", "0.02,3.5"]))
    assert (recording.channels, recording.length) == (("II",), 2)
    assert "line 2" in warning


def test_an_empty_line_in_a_lone_column_gets_a_warning(saved):
    recording, [warning] = read_warned(saved([*SINGLE[:9], "", *SINGLE[9:]]), fs=1)
    assert recording.length == 300
    assert "1 empty row" in warning


@pytest.mark.parametrize("rows", [SINGLE, UNTIMED, ROWS, [r.replace(",", " ") for r in UNTIMED]])
@pytest.mark.parametrize(
    "line",
    [
        "Erika Muster",
        "erika Muster",
        "Name,Muster",
        "Patient: Muster",
        "# Muster, Erika",
        "ECG of Erika Muster",
        "ECG,Erika Muster",
        'Date of Birth,"Aug 12, 1964"',
        "Geburtstag;12.08.1964",
        "Muster,Erika,1964-08-12",
        "Patient,Muster,ECG",
    ],
)
def test_a_name_or_birth_date_goes_nowhere(saved, line, rows):
    for lines in ([line, *rows], [*rows[:9], line, *rows[9:]], [*rows, line]):
        try:
            recording, warnings = read_warned(saved(lines), fs=250)
            said = str([recording.channels, recording.units, recording.metadata, warnings])
        except ValueError as error:
            said = str(error)
        assert "Muster" not in said
        assert "1964" not in said
