import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline_engine import Events
from stages.standardization import Resample, resample
from tests.support import make_recording, run_stage

RATES = [(360, 128), (512.508, 500), (100, 500), (44_100, 1000)]


def sine(hz, fs, seconds=10):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * fs)) / fs)


def inner(signal, fs):
    return signal[..., 2 * fs : -2 * fs]


@pytest.mark.parametrize(("old", "new"), RATES)
@pytest.mark.parametrize("share", [0.01, 0.45])
def test_the_band_is_kept_without_delay(old, new, share):
    hz = share * min(old, new)
    assert np.abs(inner(resample(sine(hz, old), old, new) - sine(hz, new), new)).max() < 0.002


@pytest.mark.parametrize("hz", [65, 100, 170])
def test_nothing_folds_back(hz):
    assert np.abs(inner(resample(sine(hz, 360), 360, 128), 128)).max() < 1e-5


@pytest.mark.parametrize(("old", "new"), RATES)
def test_an_offset_and_a_drift_do_not_ring_at_the_ends(old, new):
    def drifting(fs):
        slow = sine(1, fs)
        return 100 + np.arange(len(slow)) / fs + slow

    # Going up, the last samples lie beyond the old signal's last.
    assert np.abs(resample(drifting(old), old, new) - drifting(new))[:-4].max() < 0.01


def test_blocks_leave_no_seam_and_channels_do_not_mix():
    result = resample([sine(7, 360, 600), np.full(360 * 600, 3.0)], 360, 250)
    assert np.abs(inner(result[0] - sine(7, 250, 600), 250)).max() < 1e-4
    assert (result[1] == 3).all()


@given(st.integers(1, 400), st.floats(1, 2000), st.floats(2, 1000))
def test_any_length_and_ratio_keep_the_duration(length, old, new):
    result = resample(np.full(length, 2.5), old, new)
    assert (result == 2.5).all()
    assert abs(len(result) - max(1, length * new / old)) <= 0.5


def test_annotations_on_neighbouring_samples_all_survive_intact():
    columns = {"number": [1, 2, 3, 4, 5], "channel": ["ch0", "", "ch0", "", ""], "note": [*"abcde"]}
    sample, types = [0, 1000, 1001, 1001, 3599], ["+", "V", "N", "S1", "~"]
    events = Events.of(sample, types, end=[0, 1000, 1001, 1002, 3599], **columns)
    (result,) = run_stage(Resample(fs=128), make_recording(sine(1, 360), 360, events={"a": events}))
    moved = Events.of([0, 356, 356, 356, 1279], types, end=[0, 356, 356, 357, 1279], **columns)
    assert result.table() == moved
    assert (result.fs, result.span_s) == (128, (0, 10))


@pytest.mark.parametrize("fs", [100, 1000])
def test_gaps_keep_their_time_and_leave_the_rest_alone(fs):
    signal = np.tile(sine(1, 500), (4, 1))
    signal[1, 1000] = signal[2, 2000:3000] = signal[2, 4500:] = signal[3] = np.nan
    clean, one, long, empty = resample(signal, 500, fs)
    assert np.flatnonzero(np.isnan(one)).tolist() == [*range(2 * fs, 2 * fs + max(1, fs // 500))]
    assert np.flatnonzero(np.isnan(long)).tolist() == [
        *range(4 * fs, 6 * fs),
        *range(9 * fs, 10 * fs),
    ]
    assert np.nanmax(np.abs(one - clean)) < 1e-4
    assert np.isnan(empty).all() and np.isfinite(clean).all()


def test_the_same_rate_gives_a_copy():
    signal = sine(3, 100).astype(np.float32)
    result = resample(signal, 100, 100)
    assert np.array_equal(result, signal) and not np.shares_memory(result, signal)


def test_a_long_signal_with_a_gap_takes_little_more_than_two_copies():
    signal = np.ones((3, 2_000_000), np.float32)
    signal[0, 5] = np.nan
    tracemalloc.start()
    resample(signal, 250, 200)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2.5 * signal.nbytes


@pytest.mark.parametrize(
    ("signal", "old", "new", "message"),
    [
        ([1, 2], 360, 1e12, "fs"),
        ([1, 2], 360, 1e-9, "too far"),
        ([1, 2], 0, 100, "sampling rate"),
        ([1, np.inf], 360, 100, "infinite"),
        ([], 360, 100, "holds no samples"),
        (np.zeros(3_000_000, np.float32), 1000, 1e6, "the limit is 2,000,000,000"),
    ],
)
def test_absurd_arguments_are_refused(signal, old, new, message):
    with pytest.raises(ValueError, match=message):
        resample(signal, old, new)
