"""Tables that parse without a fault when they are read wrongly."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pipeline_engine.readers.text import file as text
from pipeline_engine.readers.text.clock import Clock
from tests.pipeline_engine.readers.support import read, read_warned

VALUES = np.random.default_rng(0).integers(-999, 999, 600)
EVE = datetime(2021, 1, 31, 23, 59, 59)


def lines(header, row):
    """`row` gets a sample's number, its time at 250 Hz, and its value."""
    return [*header.splitlines(), *(row(n, n / 250, value) for n, value in enumerate(VALUES))]


def dated(form, seconds):
    return (EVE + timedelta(seconds=seconds)).strftime(form)


RIGHT = {
    "rdsamp": ("'sample interval','II'\n'0.004 sec','mV'", lambda n, s, v: f"{n},{v}"),
    "AcqKnowledge": ("4 msec/sample\nmin,CH1,\n,600,", lambda n, s, v: f"{s / 60:g},{v},"),
    "counts of samples": ("4 msec/sample\nCH1\tEnd\n600\t", lambda n, s, v: f"{v}\t"),
    "unit in two words": ("timeMilliSeconds,II", lambda n, s, v: f"{4 * n},{v}"),
    "unit in front": ("ms_elapsed,II", lambda n, s, v: f"{4 * n},{v}"),
    "minutes": ("Time (mins),II", lambda n, s, v: f"{s / 60:.8f},{v}"),
    "hours": ("time_hr,II", lambda n, s, v: f"{s / 3600:.9f},{v}"),
    "Excel's days": ("Time,II", lambda n, s, v: f"{45322.5 + s / 86400:.10f},{v}"),
    "MATLAB's days": ("Time,II", lambda n, s, v: f"{739282.5 + s / 86400:.10f},{v}"),
    "wrong unit": ("time (s),II", lambda n, s, v: f"{1700000000000 + 4 * n},{v}"),
    "Polar's epoch": ("timestamp;ecg", lambda n, s, v: f"{599616 * 10**12 + n * 4000000};{v}"),
    "month's name": ("Time,II", lambda n, s, v: f"{dated('%d-%b-%Y %H:%M:%S.%f', s)},{v}"),
    "comma in date": ("t,II", lambda n, s, v: f'"{dated("%m/%d/%Y, %I:%M:%S.%f %p", s)}",{v}'),
    "whole seconds": ("t,II", lambda n, s, v: f"{(EVE + timedelta(seconds=s)).isoformat()},{v}"),
    "saved thrice": (",Unnamed: 0.1,Unnamed: 0,t,II", lambda n, s, v: f"{n},{n},{n},{s},{v}"),
    "quoted lines": ('"time,II"', lambda n, s, v: f'"{s},{v}"'),
    "two clocks": ("time,II,time_host", lambda n, s, v: f"{s},{v},{1700000000000 + 4 * n}"),
}


@pytest.mark.parametrize("large", [0, 1 << 24])
@pytest.mark.parametrize("name", RIGHT)
def test_it_gives_the_signal_and_its_rate(saved, monkeypatch, name, large):
    monkeypatch.setattr(text, "_LARGE_BYTES", large)
    recording = read(saved(lines(*RIGHT[name])), channels=[0] if "counts" in name else None)
    assert_array_equal(recording.signal, [VALUES])
    assert recording.fs == 250


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("t,lead,value", lambda n, s, v: f"{s},I,{v}\n{s},II,{-v}", "take turns among 2"),
        ("t,channel,value", lambda n, s, v: f"{s},1,{v}\n{s},2,{-v}", "take turns among 2"),
        ("Time,I,Time,II", lambda n, s, v: f"{s},{v},{2 * s},{v}", "different rates"),
        ("Time,II", lambda n, s, v: f"{dated('%H%M%S.%f', s - 3600)},{v}", "without its colons"),
        ("Time [beats],II", lambda n, s, v: f"{s},{v}", "`fs`"),
        ("Time,II", lambda n, s, v: f"{s / 3600:.9f},{v}", "`fs`"),
        ("Time,II", lambda n, s, v: f"10:{n // 60:02},{v}", "`fs`"),
        ("I,II", lambda n, s, v: f'"{abs(v) * 3:,}",{v}', "input.decimal"),
        ("I;II", lambda n, s, v: f"{v};{n % 9 if n < 300 else '1.001'}", "input.decimal"),
        ("Frequency: 50 Hz\nII", lambda n, s, v: f"{v}", "`fs`"),
        ("Rate: 150\nII", lambda n, s, v: f"{v}", "`fs`"),
        ("Sample rate: 4, ms\nII", lambda n, s, v: f"{v}", "`fs`"),
        ("Sample rate: 1000 Hz\nResampled to 250 Hz\nII", lambda n, s, v: f"{v}", "`fs`"),
        ("'sample interval','II'\n'0.003 sec','mV'", lambda n, s, v: f"{n},{v}", "`fs`"),
    ],
)
def test_what_can_be_read_in_two_ways_is_refused(saved, header, row, message):
    with pytest.raises(ValueError, match=message):
        read(saved(lines(header, row)))


@pytest.mark.parametrize(
    ("header", "row", "warned"),
    [
        ("II", lambda n, s, v: f'"{v + 3000:,}"', "could mark thousands"),
        ("II,mean", lambda n, s, v: f"{v},{'' if n else 0.3}", "mean: nearly all cells are empty"),
        ("1700000000.0\n250.0", lambda n, s, v: f"{v}", "first row lies far from all others"),
        ("", lambda n, s, v: f"{v},{-v},{s}", "ch2 rises steadily"),
        ("Time,II", lambda n, s, v: f"{s} sec,{v}", "gaps in it are not found"),
        ("nSeq,II", lambda n, s, v: f"{(n - (n > 99)) % 16},{v}", "samples may be missing"),
    ],
)
def test_what_may_be_misread_gets_a_warning(saved, header, row, warned):
    [warning] = read_warned(saved(lines(header, row)), fs=250)[1]
    assert warned in warning


@pytest.mark.parametrize("every", [1, 40, 599])
def test_rows_that_were_written_twice_are_read_once(saved, every):
    content = lines("t,II", lambda n, s, v: "\n".join([f"{s},{v}"] * (1 + (n % every == 0))))
    recording, [warning] = read_warned(saved(content))
    assert_array_equal(recording.signal, [VALUES])
    assert recording.fs == 250
    assert "written twice" in warning


def test_a_flat_signal_beside_coarse_times_keeps_its_rows(saved):
    recording = read(saved(lines("t,II", lambda n, s, v: f"{n // 2 / 100},5")))
    assert (recording.fs, recording.length) == (200, 600)


def test_pandas_numbers_above_whole_values_are_no_samples(saved):
    content = pd.DataFrame(np.c_[VALUES, -VALUES]).to_csv(index=False)
    recording, [warning] = read_warned(saved(content), fs=250)
    assert_array_equal(recording.signal, [VALUES, -VALUES])
    assert "numbers the columns" in warning


def test_a_list_in_brackets_does_not_lose_its_ends_in_silence(saved):
    [warning] = read_warned(saved(str(VALUES.tolist())), fs=250, rows=False)[1]
    assert "Check that no sample is among it" in warning


def test_a_time_without_seconds_counts_hours_and_minutes(saved):
    path = saved(lines("Time,II", lambda n, s, v: f"{dated('%m/%d/%Y %H:%M', n + 1)},{v}"))
    assert read(path).fs == 1
    path = saved(lines("Time,II", lambda n, s, v: f"10:{n // 60:02},{v}"))
    assert [read(path, fs=fs).length for fs in (1, 60)] == [600, 600]


@pytest.mark.parametrize(("fs", "digits"), [(500, 4), (360, 4), (250, 4), (1000, 4), (360, 5)])
def test_times_that_lose_decimals_as_they_grow_make_no_gaps(saved, fs, digits):
    recording, _ = read_warned(
        saved(["t,II", *(f"{n / fs:.{digits}g},{n % 7}" for n in range(12 * fs))])
    )
    assert recording.length == 12 * fs
    assert recording.fs == pytest.approx(fs, 1e-3)


def test_rows_may_end_before_columns_that_are_seldom_filled(saved, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 2000)
    content = lines("time,ecg,hr,rr", lambda n, s, v: f"{s},{v}" + ",60,1000" * (n % 50 == 9))
    recording = read(saved(content))
    assert_array_equal(recording.signal[0], VALUES)
    assert_array_equal(np.flatnonzero(recording.signal[1] == 60), np.arange(9, 600, 50))


@pytest.mark.parametrize(
    "form", ["%Y-%m-%dT%H:%M:%S.%fZ", "%H:%M:%S", "%m/%d/%Y %I:%M:%S.%f %p", "%H:%M:%S.%f+01:00"]
)
@pytest.mark.parametrize("odd", [None, "", "nan", "23:59:5x.000000", "23:59:59.0000005"])
def test_aligned_times_are_those_of_the_plain_way(form, odd):
    cells = [dated(form, n * 0.731) for n in range(200)]
    if odd is not None:
        cells[1] = odd
    quick, plain = (Clock().seconds(np.array(cells, kind)) for kind in ("S48", "U48"))
    assert_array_equal(quick, plain)
