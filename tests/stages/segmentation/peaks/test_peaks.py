import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import find_peaks, hilbert

from pipeline_engine import Context, Events
from pipeline_engine.core.notes import listening
from stages.denoising import Bandpass, bandpass
from stages.segmentation import (
    AdvPeak,
    Envelope,
    PeakSortDiff,
    SegmentPeaks,
    adv_peak,
    envelope,
    peak_sort_diff,
    segment_peaks,
)
from stages.simulation import simulate_pcg
from tests.support import make_recording, run_stage


@pytest.fixture(scope="module")
def reference(shared):
    return dict(np.load(shared / "reference/peaks.npz"))


def by_peaks(recording):
    stages = [Bandpass(low_hz=25, high_hz=400), Envelope(), AdvPeak(min_height=2), PeakSortDiff()]
    for stage in [*stages, SegmentPeaks()]:
        [recording] = run_stage(stage, recording, Context(name=stage.use))
    return recording


@pytest.mark.parametrize("method", ["hilbert", "homomorphic"])
def test_envelopes_are_pypcgs(reference, method):
    ours = envelope(reference["signal"], float(reference["fs"]), method)
    np.testing.assert_allclose(ours, reference[method], atol=1e-9 * np.ptp(reference[method]))


@pytest.mark.parametrize("percent", [50, 80])
def test_peaks_are_pypcgs(reference, percent):
    values, locations = adv_peak(reference["homomorphic"], percent / 100)
    np.testing.assert_array_equal(locations, reference[f"peak_locs_{percent}"])
    np.testing.assert_array_equal(values, reference[f"peak_values_{percent}"])


def test_sorting_and_bounds_are_pypcgs(reference):
    peaks, loudness = reference["peak_locs_50"], reference["homomorphic"]
    ours = [
        *peak_sort_diff(peaks),
        *segment_peaks(peaks, loudness),
        *segment_peaks(peaks, loudness, 0.4, 0.8),
    ]
    names = ["s1_locs", "s2_locs", "starts", "ends", "starts_40_80", "ends_40_80"]
    for name, locations in zip(names, ours, strict=True):
        np.testing.assert_array_equal(locations, reference[name], name)


@pytest.mark.parametrize("length", [2, 3, 500, 501])
def test_the_hilbert_envelope_is_scipys(length):
    signal = np.random.default_rng(length).standard_normal(length)
    np.testing.assert_allclose(envelope(signal, 1000, "hilbert"), abs(hilbert(signal)), atol=1e-12)


def test_the_envelope_of_a_long_signal_has_no_seams(monkeypatch):
    signal = simulate_pcg(250, 1000, noise=0).signal[0]
    whole = envelope(signal, 1000, "hilbert")
    monkeypatch.setattr(sys.modules[envelope.__module__], "_LONGEST_FFT", 1000)
    np.testing.assert_allclose(envelope(signal, 1000, "hilbert"), whole, atol=2e-3 * whole.max())


@given(st.lists(st.integers(0, 5), min_size=1, max_size=30))
def test_peaks_follow_the_plain_rule_also_on_level_tops(values):
    signal = np.array(values, float)
    maxima = find_peaks(signal)[0].tolist()
    ends = [*maxima, len(signal)][1:]
    plain = [a for a, b in zip(maxima, ends, strict=True) if signal[a:b].min() < signal[a] / 2]
    assert adv_peak(signal)[1].tolist() == plain


def test_min_height_leaves_out_ripples():
    signal = [1, 9, 1, 2, 0.5, 1, 8, 1, np.nan]
    assert adv_peak(signal)[1].tolist() == [1, 3, 6]
    assert adv_peak(signal, min_height=3)[1].tolist() == [1, 6]


def test_ties_and_the_last_two_peaks_are_neither_sound():
    s1, s2 = peak_sort_diff([0, 3, 10, 13, 16, 30])
    assert (s1.tolist(), s2.tolist()) == ([0, 13], [3])


def test_a_peak_without_both_bounds_is_left_out():
    starts, ends = segment_peaks([2, 6, 8], [0, 7, 10, 7, 1, 1, 10, 9, 10, 0])
    assert (starts.tolist(), ends.tolist()) == ([0], [4])


def test_the_stages_label_the_sounds_of_a_simulated_heart():
    recording = by_peaks(simulate_pcg(rate=1000, heart_rate=65))
    truth, sounds = recording.table("truth"), recording.table("segment_peaks")
    middles = (sounds.sample + sounds.end) // 2
    assert len(sounds) >= 17
    assert sounds.type.tolist() == truth.type[truth.sample.searchsorted(middles) - 1].tolist()
    assert set(sounds.channel) == {"PCG"}


def test_a_gap_stays_a_gap_and_mislabels_nothing():
    heart = simulate_pcg(20, 1000, heart_rate=65)
    signal = heart.signal.copy()
    signal[:, 8000:11300] = np.nan
    result = by_peaks(heart.replace(signal=signal))
    np.testing.assert_array_equal(np.isnan(result.signal), np.isnan(signal))
    truth, sounds = heart.table("truth"), result.table("peak_sort_diff")
    assert len(sounds) >= 28
    assert sounds.type.tolist() == truth.type[truth.sample.searchsorted(sounds.sample) - 1].tolist()


def test_peaks_are_bounded_on_their_own_channel():
    signal = [[0, 0, 0, 0, 0, 0, 0], [0, 1, 8, 10, 8, 1, 0]]
    peaks = {"peaks": Events.of([3], "S2", channel="ch1")}
    [result] = run_stage(SegmentPeaks(), make_recording(signal, events=peaks))
    assert result.table() == Events.of([1], "S2", end=[5], channel="ch1")


NOISE = np.random.default_rng(0).standard_normal(20_000)
HUM = np.sin(2 * np.pi * 50.2 * np.arange(20_000) / 1000)


@pytest.mark.parametrize("signal", [NOISE, NOISE.cumsum(), HUM, HUM + NOISE / 5, NOISE * 0 + 3])
def test_noise_hum_and_silence_get_a_warning(signal):
    [recording] = run_stage(Envelope(), make_recording(signal, 1000))
    with listening() as warnings:
        run_stage(AdvPeak(), recording)
    assert warnings


def test_a_heart_gets_no_warning_unless_the_envelope_is_forgotten():
    heart = simulate_pcg(rate=1000)
    with listening() as warnings:
        by_peaks(heart)
        assert not warnings
        run_stage(AdvPeak(), heart)
    assert "Add an `envelope` stage" in warnings[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: peak_sort_diff([5]), "at least 2 peaks"),
        (lambda: peak_sort_diff([5, 1, 9]), "not in order"),
        (lambda: peak_sort_diff([0.5, 1.2]), "whole sample numbers"),
        (lambda: peak_sort_diff(adv_peak([0, 2, 0, 2, 0])), "give the second"),
        (lambda: segment_peaks([9], [0, 1, 0]), "the envelope has 3"),
        (lambda: adv_peak([0, 1, 0], 50), "`percent_th` is 50"),
        (lambda: envelope(NOISE, 10), "cutoff_hz is 8"),
    ],
)
def test_wrong_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("seed", range(8))
def test_the_advised_min_height_leaves_the_sounds_of_a_clean_heart_and_no_ripple(seed):
    heart = simulate_pcg(rate=1000, heart_rate=72, seed=seed)
    loudness = envelope(bandpass(heart.signal[0], 1000, 25, 400), 1000)
    truth, peaks = heart.table("truth"), adv_peak(loudness, min_height=1.5)[1]
    rows = truth.sample.searchsorted(peaks, "right") - 1
    assert set(truth.type[rows]) == {"S1", "S2"}
    assert (np.diff(rows) == 2).all()
