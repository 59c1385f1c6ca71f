"""Time columns and counters: the rate, and gaps."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from pipeline_engine.readers.text import grid
from tests.pipeline_engine.readers.support import read, read_warned

VALUES = np.random.default_rng(0).integers(-999, 999, 4000)
EVE = datetime(2021, 1, 31, 23, 59, 57, 500_000)


def table(name, times, kept=slice(None)):
    rows = np.array([f"{time};{value}" for time, value in zip(times, VALUES, strict=False)])
    return [f"{name};ecg", *rows[kept]]


def clock(form, cut=None):
    return lambda s: (EVE + timedelta(seconds=s)).strftime(form)[:cut]


TIMES = [
    ("time", "{:.6f}".format),
    ("Zeit", lambda s: f"{s:.3f}".replace(".", ",")),
    ("Aika", "{:.4f}".format),
    ("t [ms]", lambda s: round(s * 1000)),
    ("elapsed_us", lambda s: round(s * 1e6)),
    ("timeMillis", lambda s: round(s * 1000)),
    ("minutes", lambda s: f"{s / 60:.8f}"),
    ("timestamp", lambda s: f"{1.7e9 + s:.4f}"),
    ("timestamp", lambda s: round(1.7e12 + s * 1000)),
    ("timestamp", lambda s: 17 * 10**17 + round(s * 1e9)),
    ("when", clock("%H:%M:%S.%f", -3)),
    ("when", clock("%H:%M:%S:%f", -3)),
    ("when", clock("%M:%S,%f")),
    ("when", clock("%Y-%m-%dT%H:%M:%S.%fZ")),
    ("when", clock("%Y-%m-%d %H:%M:%S.%f+01:00")),
    ("when", clock("%d.%m.%Y %H:%M:%S,%f")),
    ("when", clock("%m/%d/%Y %I:%M:%S.%f %p")),
    ("when", clock("[%H:%M:%S.%f %d/%m/%Y]")),
    ("when", lambda s: f"0 days {timedelta(seconds=s)}"),
]


@pytest.mark.parametrize(("name", "written"), TIMES)
def test_time_gives_the_rate_and_a_jump_is_a_gap(saved, name, written):
    kept = np.r_[:700, 1000:1500, 1501:2000]
    recording = read(saved(table(name, [written(n / 360) for n in range(2000)], kept)))
    assert (recording.fs, recording.channels, recording.length) == (360, ("ecg",), 2000)
    assert_array_equal(np.flatnonzero(~np.isnan(recording.signal[0])), kept)
    assert_array_equal(recording.signal[0, kept], VALUES[kept])


@given(
    fs=st.sampled_from([100, 128, 130, 250, 256, 300, 360, 400, 500, 512, 700, 800, 977, 1000]),
    decimals=st.integers(1, 6),
    start=st.floats(0, 1000),
    gap=st.sampled_from([0, 500, 1000]),
)
def test_rounded_times_give_the_true_rate(tmp_path_factory, fs, decimals, start, gap):
    times = [f"{start + n / fs:.{decimals}f}" for n in range(4000)]
    path = tmp_path_factory.mktemp("times") / "r.csv"
    path.write_text("\n".join(table("time", times, np.r_[:1500, 1500 + gap : 4000])))
    recording = read(path)
    assert (recording.fs, recording.length) == (fs, 4000)
    assert np.isnan(recording.signal).sum() == gap


def test_some_rows_of_a_long_file_tell_the_same(saved, monkeypatch):
    monkeypatch.setattr(grid, "_MOST_FITTED", 100)
    kept = np.r_[:700, 1000:1003, 1500:4000]
    recording = read(saved(table("t", np.round(np.arange(4000) / 360, 3), kept)))
    assert recording.fs == 360
    assert_array_equal(np.flatnonzero(~np.isnan(recording.signal[0])), kept)


def test_whole_seconds_tell_the_rate_too(saved):
    assert read(saved(table("time", map(clock("%H:%M:%S"), np.arange(4000) / 250)))).fs == 250


@pytest.mark.parametrize("fs", [512.508, 1000 / 3, 129.94])
def test_a_fractional_rate_is_kept(saved, fs):
    assert read(saved(table("t", np.round(np.arange(4000) / fs, 6)))).fs == pytest.approx(fs, 2e-7)


@pytest.mark.parametrize("burst", [1, 20])
def test_times_of_arrival_make_no_gaps(saved, burst):
    delays = np.random.default_rng(1).exponential(0.002, 4000 // burst).repeat(burst)
    times = np.maximum.accumulate((np.arange(4000) // burst) * burst / 250 + delays)
    recording, [warning] = read_warned(saved(table("t", times + np.arange(4000) % burst * 1e-5)))
    assert recording.fs == pytest.approx(250, 1e-3)
    assert_array_equal(recording.signal[0], VALUES)
    assert "evenly spaced" in warning


@pytest.mark.parametrize(
    ("name", "times"),
    [("time", np.arange(99) * 4), ("time", np.arange(99)), ("sample #", np.arange(99) + 1)],
)
def test_without_a_unit_whole_steps_need_fs(saved, name, times):
    path = saved(table(name, times, np.r_[:50, 53:99]))
    with pytest.raises(ValueError, match="`fs`"):
        read(path)
    recording = read(path, fs=250)
    assert recording.signal.shape == (1, 99)
    assert np.isnan(recording.signal[0, 50:53]).all()


@pytest.mark.parametrize("name", ["sample", "RR [ms]", "x", "QT time [ms]"])
def test_a_signal_with_the_name_of_a_counter_or_a_time_stays(saved, name):
    lines = [f"t,{name}", *(f"{n / 100},{value}" for n, value in enumerate(VALUES[:99]))]
    assert_array_equal(read(saved(lines)).signal, [VALUES[:99]])


def test_a_slow_temperature_is_no_time(saved):
    lines = ["time,T,ecg", *(f"{n / 250},{36 + n // 100 / 10},{n % 7}" for n in range(600))]
    assert read(saved(lines)).channels == ("T", "ecg")


def test_a_ramp_of_another_name_is_not_left_out_silently(saved):
    recording, [warning] = read_warned(saved(table("a", np.arange(99) * 3)), fs=100)
    assert recording.channels == ("ecg",)
    assert "column 1 rises steadily" in warning


def test_a_row_written_twice_leaves_the_rate_alone(saved):
    recording, [warning] = read_warned(saved(table("t", np.r_[:300, 299:600] / 250)))
    assert (recording.fs, recording.length) == (250, 601)
    assert "evenly spaced" in warning


def test_short_stretches_between_long_gaps_keep_their_rate(saved):
    rows = np.arange(4000)
    recording = read(saved(table("t", np.round(rows / 250 + rows // 500 * 60, 3))))
    assert (recording.fs, recording.length) == (250, 4000 + 7 * 60 * 250)


def test_the_time_column_can_be_told(saved):
    path = saved(["a,b", *(f"{n / 100},{n / 50}" for n in range(99))])
    assert read(path, time_column="none", fs=7).channels == ("a", "b")
    told = read(path, time_column="b")
    assert (told.fs, told.channels) == (50, ("a",))


def test_fs_may_differ_from_the_times_only_by_their_rounding(saved):
    path = saved(table("t", np.arange(999) / 130.04))
    assert read(path, fs=130).fs == 130
    with pytest.raises(ValueError, match=r"rate of 130\.04 Hz"):
        read(path, fs=128)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (np.r_[:50, 40:90] / 100, "runs backwards in row 51"),
        (-np.arange(50) / 100, "runs backwards in row 2"),
        ([0.5] * 50, "stands still"),
        ([0, 0.01, "", 0.03], "missing or damaged in row 3"),
        (np.r_[np.arange(500) / 250, 2 + np.arange(1000) / 500], "steady rate"),
        (np.r_[np.arange(500) / 250, 2 + np.arange(1500) / 300], "steady rate"),
        (np.r_[:50, 10**11 : 10**11 + 50] / 100, "jumps by 1e\\+11 samples in row 51"),
        (np.r_[np.arange(50) / 100, 1e300], "impossible"),
    ],
)
def test_times_that_are_no_steady_rate_are_refused(saved, times, message):
    with pytest.raises(ValueError, match=message):
        read(saved(table("time", times)))
