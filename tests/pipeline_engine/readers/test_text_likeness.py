"""Counters, clocks, settings, marks and placeholders are never samples or names."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.pipeline_engine.readers.support import read, read_warned

WAVE = np.rint(300 * np.sin(np.arange(1500) / 9)).astype(int)
RANDOM = np.random.default_rng(0).integers(20, 90, 1500)


def lines(header, row, count=1500):
    return [*header.splitlines(), *(row(n, value) for n, value in enumerate(WAVE[:count]))]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", lambda n, v: f"{v},{n % 256}"),
        ("a,packet", lambda n, v: f"{v},{n // 10}"),
        ("a,b,c", lambda n, v: f"{v},{2 * n % 256},{1.6e9 + n // 250:.0f}"),
        ("", lambda n, v: f"{v},{1600000000000 + 4 * n + n % 3},{(55 + n / 250) % 60:.3f}"),
        ("", lambda n, v: f"10,{5 + (n >= 500)},{(58 + n / 250) % 60:.3f},{v}"),
        (
            "0,0,1970-01-01 01:00:00",
            lambda n, v: f"{v},{1.6e9 + n / 250},2020-09-13 14:26:{n / 250:06.3f}",
        ),
        ("a,gain,fs", lambda n, v: f"{v},200,250"),
        ("0,0,0,0", lambda n, v: f"{n % 256},{v},{1.6e12 + 4 * n:.0f},09:15:{n / 250:06.3f}"),
    ],
)
def test_only_the_signal_is_a_channel(saved, header, row):
    path = saved(lines(header, row))
    recording, warnings = read_warned(path, fs=250)
    assert_array_equal(recording.signal, [WAVE])
    assert warnings


def test_what_is_asked_for_or_named_as_a_lead_stays(saved):
    path = saved(lines("a,b,V1,marker", lambda n, v: f"{v},{n},{n},0"))
    assert read_warned(path, fs=250)[0].channels == ("a", "V1", "marker")
    assert read(path, fs=250, channels=[1, 0]).channels == ("b", "a")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("record,age,rhythm", lambda n, v: f"r{n},{RANDOM[n]},AF"),
        ("ecg_id,age,sex", lambda n, v: f"{n},{RANDOM[n]},{RANDOM[-n] % 2}"),
        ("", lambda n, v: f"a{n:04},{RANDOM[n] % 2 * 2 - 1}"),
        ("record,I,II", lambda n, v: f"{n},{RANDOM[n] % 2},{RANDOM[-n] % 2}"),
        ("date,type,hr", lambda n, v: f"2020-01-{n % 28 + 1:02},sinus,{RANDOM[n]}"),
    ],
)
def test_a_table_of_records_is_no_recording(saved, header, row):
    with pytest.raises(ValueError, match="table of labels or measures"):
        read(saved(lines(header, row, 15 if "date" in header else 300)), fs=250)


@pytest.mark.parametrize("form", ['"[{}]"', '"{}"'])
@pytest.mark.parametrize("between", [",", " ", ";"])
@pytest.mark.parametrize("times", [1, 40])
def test_samples_in_a_cell_are_not_passed_over(saved, form, between, times):
    cell = form.format(between.join(map(str, np.tile(WAVE, times))))
    path = saved(["date,rate,signal", *(f"2020-02-0{d}T08:00:00,300,{cell}" for d in (1, 2, 3))])
    with pytest.raises(ValueError, match="as a list in one cell"):
        read(path)


@pytest.mark.parametrize("mark", ["!", "Leads off!", "***"])
@pytest.mark.parametrize("before", [3, 1200])
@pytest.mark.parametrize("header", ["", "ecg", "I,II"])
def test_marks_of_a_loose_electrode_are_gaps(saved, mark, before, header):
    rows = lines("", lambda n, v: f"{v},{v}" if "," in header else f"{v}")
    content = [*header.splitlines(), *[mark] * before, *rows[:700], mark, *rows[700:], mark]
    recording, [warning] = read_warned(saved(content), fs=250)
    gap = [np.nan]
    assert_array_equal(recording.signal[-1], np.r_[gap * before, WAVE[:700], gap, WAVE[700:], gap])
    assert recording.channels == tuple((header or "ch0").split(","))
    assert "loose electrode" in warning


@pytest.mark.parametrize(
    ("line", "unit"),
    [
        ("# Units:= mV", "mV"),
        ("Unit mV", "mV"),
        ("unit=uV", "µV"),
        ("Range 5 mV", ""),
        ("lead=II", ""),
        ("500Hz", ""),
        ("Starting...", ""),
    ],
)
def test_a_setting_is_no_name(saved, line, unit):
    recording = read(saved(lines(line, lambda n, v: f"{v}")), fs=250)
    assert (recording.channels, recording.units) == (("ch0",), (unit,))


@pytest.mark.parametrize("fs", [125, 250, 360, 500, 512.5, 1000])
def test_minutes_without_a_unit_are_not_taken_for_seconds(saved, fs):
    path = saved(lines("time,ecg", lambda n, v: f"{n / fs / 60:.9f},{v}"))
    with pytest.raises(ValueError, match=r"no unit\. Give the rate"):
        read(path)
    assert read(path, fs=fs).fs == fs


@pytest.mark.parametrize("fs", [2000, 4000, 4096, 6000, 8000, 22050, 44100, 48000])
def test_seconds_without_a_unit_give_the_rates_of_sound(saved, fs):
    recording, warnings = read_warned(saved(lines("time,pcg", lambda n, v: f"{n / fs:.9f},{v}")))
    assert recording.fs == fs
    assert any("`fs: 100`" in warning for warning in warnings) == (fs == 6000)


def parts(n):
    ms = 86_397_000 + 4 * n  # Across midnight.
    return ms // 3_600_000 % 24, ms // 60_000 % 60, ms // 1000 % 60, ms % 1000


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("hour,minute,second", "{},{},{}.{:03}"),
        ("h,m,s,ms", "{},{},{},{}"),
        ("Year,Month,Day,HH,MM,SS", "2020,1,31,{},{},{}.{:03}"),
        ("min,sec", "{1},{2}.{3:03}"),
    ],
)
def test_a_clock_may_have_a_column_for_each_part(saved, header, form):
    content = lines(f"{header},a", lambda n, v: f"{form.format(*parts(n))},{v}")
    recording = read(saved([*content[:100], *content[110:]]))
    assert (recording.fs, recording.channels) == (250, ("a",))
    assert_array_equal(recording.signal[0], np.r_[WAVE[:99], [np.nan] * 10, WAVE[109:]])


@pytest.mark.parametrize(("values", "header"), [(WAVE + 2048, 1), (WAVE[14:], 1), (WAVE[1:], 0)])
def test_a_lone_zero_is_a_header_unless_the_signal_comes_from_there(saved, values, header):
    recording, warnings = read_warned(saved(["0", *map(str, values)]), fs=250)
    assert (recording.length, len(warnings)) == (len(values) + 1 - header, header)


def test_names_in_another_script_get_a_warning(saved):
    content = "\n".join(lines("心电图", lambda n, v: f"{v}")).encode("gbk")
    recording, [warning] = read_warned(saved(content), fs=250)
    assert recording.length == len(WAVE)
    assert "GBK" in warning


def test_a_counter_may_start_again_at_any_number(saved):
    content = lines("", lambda n, v: f"{n % 201},{v}")
    recording = read(saved(content[:9] + content[10:]), fs=200)
    assert_array_equal(recording.signal, [np.r_[WAVE[:9], np.nan, WAVE[10:]]])


@pytest.mark.parametrize("mark", ["LEAD OFF", "-9999", "-32768"])
def test_a_placeholder_in_a_cell_is_a_gap(saved, mark):
    content = lines("t,ecg", lambda n, v: f"{n / 250},{mark if n < 90 else v}")
    recording, [_] = read_warned(saved(content))
    assert_array_equal(recording.signal, [np.r_[[np.nan] * 90, WAVE[90:]]])


def test_a_signal_that_runs_into_its_limit_keeps_it(saved):
    clipped = np.clip(WAVE * 200, -32768, 32767)
    assert_array_equal(read(saved(list(map(str, clipped))), fs=250).signal, [clipped])


def test_settings_alone_are_no_signal(saved):
    with pytest.raises(ValueError, match="fs has one value"):
        read(saved(lines("time,counter,fs", lambda n, v: f"{n / 250},{n % 256},250")))


def test_a_measure_that_only_rises_is_no_counter(saved):
    row = lambda n, v: f"{n / 250},{v},{int(n**0.5)},{n / 100}"  # noqa: E731
    assert read(saved(lines("t,a,warmth,volume [L]", row))).channels == ("a", "warmth", "volume")
