"""A labelled lead, disturbed: away from the disturbance, the beats are those of the clean one."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy.signal import resample_poly

from pipeline_engine.core.notes import listening
from pipeline_engine.inputs.single import read_file
from stages.common.criteria import BEAT_TYPES
from stages.segmentation import detect_qrs
from stages.simulation import simulate_ecg

FS = 360
SECONDS = 90
TIME = np.arange(SECONDS * FS) / FS


class Lead(NamedTuple):
    signal: np.ndarray
    height: float
    labels: np.ndarray
    ventricular: np.ndarray
    beats: np.ndarray


@pytest.fixture(scope="module", params=["simulated", "118", "119"])
def lead(request):
    """The two patients, one with a bundle branch block and one with bigeminy, were not learned."""
    if request.param == "simulated":
        recording = simulate_ecg(SECONDS + 5, FS, leads=2).select([1])
    else:
        record = request.getfixturevalue("shared") / "data" / "mitdb" / request.param
        recording = read_file(f"{record}.hea", {"atr": f"{record}.atr"})
    table = recording.table()
    labels = table.sample[np.isin(table.type, BEAT_TYPES)]
    start = labels[1] - FS // 3
    signal = recording.signal[0, start : start + len(TIME)].astype(float)
    signal -= np.median(signal)
    labels = labels[1:][labels[1:] < start + len(TIME)] - start
    ventricular = np.isin(labels + start, table.sample[table.type == "V"])
    return Lead(signal, np.median(np.abs(signal[labels])), labels / FS, ventricular, found(signal))


def found(signal, fs=FS):
    with listening():
        return detect_qrs(signal, fs) / fs


def during(start, stop):
    return (start <= TIME) & (stop > TIME)


def hiss(size):
    return np.random.default_rng(0).normal(0, size, len(TIME))


def assert_same(beats, expected, but=(np.inf, np.inf), within=0.003, margin=1.0):
    def outside(times):
        return times[(times < but[0] - margin) | (times > but[1] + margin)]

    np.testing.assert_allclose(outside(beats), outside(expected), rtol=0, atol=within)


def fails_on(request, name, reason):
    if request.node.callspec.params["lead"] == name:
        request.applymarker(pytest.mark.xfail(strict=True, reason=reason))


TWO_SWINGS = "a wide ectopic beat has two like swings 53 ms apart, and the mark takes the other"


def test_the_clean_lead_gives_its_beats(lead):
    assert_same(lead.beats, lead.labels, within=0.06)


def test_the_clean_lead_gives_its_labels(lead, request):
    fails_on(request, "118", TWO_SWINGS)
    assert_same(lead.beats, lead.labels, within=0.05)


def test_one_missing_sample_on_each_peak_loses_no_beat(lead):
    signal = lead.signal.copy()
    signal[np.rint(lead.beats * FS).astype(int)] = np.nan
    beats = detect_qrs(signal, FS)
    assert_same(beats / FS, lead.beats, within=0.009)
    assert not np.isnan(signal[beats]).any()


def test_scattered_missing_samples_lose_no_beat(lead):
    assert_same(found(np.where(hiss(1) > 1.6, np.nan, lead.signal)), lead.beats, within=0.012)


@pytest.mark.parametrize("filler", [np.nan, 0.0, 5.0])
@pytest.mark.parametrize("stretch", [(40, 50), (0, 45), (60, 90), (30, 31.5)])
def test_a_gap_or_flat_line_has_no_beats_and_costs_none(lead, filler, stretch):
    beats = found(np.where(during(*stretch), filler, lead.signal))
    assert_same(beats, lead.beats, but=stretch, margin=0.25)
    assert not ((beats > stretch[0] + 0.05) & (beats < stretch[1] - 0.05)).any()


@pytest.mark.parametrize("within", [0.1, 0.05])
def test_islands_between_gaps_keep_their_beats(lead, within, request):
    if within == 0.05:
        fails_on(request, "118", "a wide beat that a gap cuts is marked on the swing that is left")
    inner = lead.beats[np.abs(lead.beats % 6 - 1) < 0.85]
    beats = found(np.where(TIME % 6 < 2, lead.signal, np.nan))
    assert np.abs(beats[:, None] - inner).min(axis=0).max() < 0.006
    assert np.abs(beats[:, None] - lead.beats).min(axis=1).max() < within


@pytest.mark.parametrize("size", [3, 20, 1000])
@pytest.mark.parametrize("stretch", [(0, 10), (40, 50), (5, 65)])
def test_strong_noise_costs_no_beat_outside_it(lead, size, stretch):
    signal = lead.signal + hiss(size * lead.height) * during(*stretch)
    assert_same(found(signal), lead.beats, but=stretch)


@pytest.mark.parametrize("size", [50, -50, 1e6])
@pytest.mark.parametrize("stretch", [(0.5, 0.502), (20, 20.002), (20, 20.08)])
def test_a_spike_costs_no_other_beat(lead, size, stretch):
    signal = lead.signal + size * lead.height * during(*stretch)
    assert_same(found(signal), lead.beats, but=stretch)


def test_the_negative_gives_the_very_same_beats(lead):
    np.testing.assert_array_equal(found(-lead.signal), lead.beats)


@pytest.mark.parametrize(
    ("gain", "offset"), [(1e-3, 0), (1e3, 0), (1e-12, 0), (1e12, 0), (1, 1000), (1e3, -3e6)]
)
def test_unit_and_offset_do_not_matter(lead, gain, offset):
    assert_same(found((gain * lead.signal + offset).astype(np.float32)), lead.beats)


def test_counts_of_a_converter_serve_as_they_are(lead):
    assert_same(found(np.rint(200 * lead.signal + 32768).astype(np.uint16)), lead.beats)


@pytest.mark.parametrize("fs", [100, 128, 250, 500, 512.5, 1000, 2000])
def test_the_rate_does_not_matter(lead, fs):
    signal = resample_poly(lead.signal, round(2 * fs), 2 * FS, padtype="line")
    assert_same(found(signal, fs), lead.beats, within=0.005 + 0.5 / fs)


@pytest.mark.parametrize(("hz", "size"), [(50, 3), (60, 3), (0.3, 5)])
def test_mains_and_drift_do_not_matter(lead, hz, size):
    signal = lead.signal + size * lead.height * np.sin(2 * np.pi * hz * TIME)
    assert_same(found(signal), lead.beats, within=0.012)


@pytest.mark.parametrize("gain", [0.01, 0.1, 0.3, 3, 10, 100, -1])
@pytest.mark.parametrize("stop", [50, 90])
def test_a_step_in_gain_costs_no_beat(lead, gain, stop):
    beats = found(lead.signal * np.where(during(40, stop), gain, 1))
    clear = [t[(np.abs(t - 40) > 1) & (np.abs(t - stop) > 1)] for t in (beats, lead.beats)]
    assert_same(*clear)


@pytest.mark.parametrize("level", [0.6, 0.3])
def test_clipped_beats_are_found(lead, level):
    signal = lead.signal.clip(-level * lead.height, level * lead.height)
    assert_same(found(signal), lead.beats, within=0.1)


@pytest.mark.parametrize("level", [0.6, 0.3])
def test_clipped_beats_keep_their_marks(lead, level, request):
    if level == 0.3:
        fails_on(request, "118", TWO_SWINGS)
    signal = lead.signal.clip(-level * lead.height, level * lead.height)
    assert_same(found(signal), lead.beats, within=0.05)


def test_beats_of_ten_counts_are_found(lead):
    assert_same(found(np.rint(10 * lead.signal / lead.height)), lead.beats, within=0.02)


@pytest.mark.parametrize("length", [FS, FS + 1, 2 * FS + 7, 5 * FS - 1])
def test_short_strips_give_what_is_in_them(lead, length):
    for start in range(0, 30 * FS, 401):
        with listening() as warnings:
            beats = (detect_qrs(lead.signal[start : start + length], FS) + start) / FS
        inner = lead.beats[np.abs(lead.beats * FS - start - length / 2) < length / 2 - 0.08 * FS]
        assert all(np.abs(beats - beat).min(initial=1) < 0.06 for beat in inner)
        if warnings and not len(inner):  # The next test is strict about these.
            continue
        assert all(np.abs(lead.beats - beat).min() < 0.1 for beat in beats)


def test_strips_of_a_second_give_only_beats_and_on_their_marks(lead, request):
    fails_on(request, "118", "a wide beat that an end cuts is marked on the swing that is left")
    for start in range(0, 30 * FS, 401):
        beats = found(lead.signal[start : start + FS]) + start / FS
        assert all(np.abs(lead.beats - beat).min() < 0.05 for beat in beats)


@pytest.mark.parametrize("wide_s", [0.1, 0.04], ids=["whole", "cut"])
def test_beats_at_the_very_edges_are_found(lead, wide_s, request):
    for name in ("118", "119") if wide_s == 0.04 else ():
        fails_on(request, name, "a wide beat is missed if the end comes 40 ms after its peak")
    for first in range(0, 30, 3):
        beats = lead.beats[first : first + 10]
        half_qrs = np.where(lead.ventricular[[first, first + 9]], wide_s, 0.04)
        start, stop = np.rint((beats[[0, -1]] + half_qrs * [-1, 1]) * FS).astype(int)
        assert_same(found(lead.signal[start:stop]) + start / FS, beats, within=0.02)
