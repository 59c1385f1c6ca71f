"""The stage and the function: what they give, and what they refuse."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from pipeline_engine.core.notes import listening
from stages.quality import score_events
from stages.segmentation import SegmentPcg, heart_state, segment_pcg
from stages.segmentation.hsmm.states import state_events
from stages.segmentation.network.network import Network, shipped_network
from stages.segmentation.sounds.features import RISES
from stages.segmentation.sounds.segment_pcg import WEIGHTS
from stages.simulation import simulate_pcg
from tests.support import make_recording, run_stage

pytestmark = pytest.mark.filterwarnings("error")


def errors(signal, fs, truth):
    scores = score_events(state_events(segment_pcg(signal, fs)), truth, fs, kind="sounds")
    return scores["missed"] + scores["false"]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("heart_rate", [30, 45, 70, 110, 150, 185, 220])
def test_it_follows_every_heart_rate(heart_rate, seed):
    heart = simulate_pcg(12, heart_rate=heart_rate, seed=seed)
    with listening() as warnings:
        assert errors(heart.signal[0], heart.fs, heart.table()) <= 1  # A sound cut by either end.
    assert all(heart_rate > 100 and "may be swapped" in warning for warning in warnings)


def test_it_warns_where_systole_is_as_long_as_diastole():
    time = np.arange(24_000) / 2000
    sounds = np.sin(2 * np.pi * 70 * time) * np.exp(-np.square((time % 0.24 - 0.1) / 0.022))
    with listening() as warnings:
        segment_pcg(sounds + np.random.default_rng(0).normal(0, 0.02, len(time)), 2000)
    assert warnings[-1].startswith("S1 and S2 may be swapped")


@pytest.mark.parametrize("seed", range(4))
def test_no_sound_is_made_up_at_the_end(seed):
    heart = simulate_pcg(12, heart_rate=50, seed=seed)
    last_s1 = heart.table().sample[heart.table().type == "S1"][-1]
    assert segment_pcg(heart.signal[0, : last_s1 - 161], heart.fs)[-1] == heart_state.DIA


def test_it_follows_a_rate_that_doubles_at_once():
    slow, fast = (simulate_pcg(10, heart_rate=rate, seed=1) for rate in (60, 120))
    states = segment_pcg(np.append(slow.signal[0], fast.signal[0]), slow.fs)
    for heart, its_states in zip((slow, fast), np.split(states, 2), strict=True):
        found, truth = state_events(its_states), heart.table()
        assert score_events(found, truth, heart.fs, kind="sounds")["f1"] > 94


def test_it_follows_fibrillation():
    heart = simulate_pcg(30, heart_rate=55, seed=2)
    truth, kept = heart.table(), np.ones(heart.length, bool)
    rng = np.random.default_rng(0)
    for start, end in zip(truth.sample, truth.end, strict=True):
        if end - start > 0.5 * heart.fs:
            kept[start + 200 : int(rng.uniform(start + 200, end - 200))] = False
    moved = truth.moved(lambda at: np.append(0, kept.cumsum())[at], kept.sum())
    assert errors(heart.signal[0, kept], heart.fs, moved) <= 1


@pytest.mark.parametrize("state", ["SYS", "DIA"])
def test_a_murmur_is_no_sound(state):
    heart = simulate_pcg(12, heart_rate=75, seed=3)
    truth, signal = heart.table(), heart.signal[0].copy()
    hiss = np.convolve(np.random.default_rng(0).standard_normal(heart.length), np.ones(5), "same")
    pauses = truth[truth.type == state]
    for start, end in zip(pauses.sample, pauses.end, strict=True):
        signal[start:end] += 0.03 * hiss[start:end] * np.hanning(end - start)
    assert errors(signal, heart.fs, truth) <= 1


def test_the_stage_gives_the_ring_of_states_on_its_channel():
    heart = simulate_pcg(seed=4)
    both = make_recording([np.zeros(heart.length), heart.signal[0]], heart.fs)
    found = run_stage(SegmentPcg(channel="CH1"), both)[0].table()

    assert found == state_events(segment_pcg(heart.signal[0], heart.fs), "ch1")
    assert (found.sample[0], found.end[-1]) == (0, heart.length)
    assert np.array_equal(found.sample[1:], found.end[:-1])
    assert set(np.diff([heart_state[name] for name in found.type]) % 4) == {1}


@pytest.mark.parametrize("name", ["ECG", "MLII", "aVR", "Lead II"])
def test_an_ecg_channel_gets_a_warning(name):
    heart = simulate_pcg(4).replace(channels=(name,))
    with pytest.warns(UserWarning, match=f"{name} seems to be an ECG"):
        run_stage(SegmentPcg(), heart)


def test_integers_serve_and_the_input_stays():
    signal = np.rint(simulate_pcg(5).signal[0] * 30_000).astype(np.int16)
    floats = signal.astype(np.float32)
    assert np.array_equal(segment_pcg(signal, 2000), segment_pcg(floats, 2000))
    assert np.array_equal(floats, signal)


@pytest.mark.parametrize(
    ("signal", "fs", "message"),
    [
        (np.ones(500), 100, "is 100 Hz, but heart sounds need 200"),
        (np.ones(500), 1e12, "heart sounds need"),
        (np.ones(500), np.nan, "`fs` is nan"),
        (np.ones((500, 2)), 1000, "Transpose"),
        (np.ones((2, 2, 500)), 1000, r"as \[time\] or \[channels, time\]"),
        (np.ones(0), 1000, "no samples"),
        (np.full(500, np.inf), 1000, "infinite"),
    ],
)
def test_what_it_cannot_take_is_named(signal, fs, message):
    with pytest.raises(ValueError, match=message):
        segment_pcg(signal, fs)


def test_the_weights_are_small_and_part_of_the_cache_key():
    assert WEIGHTS.stat().st_size < 300_000
    assert WEIGHTS.name in SegmentPcg.data_files


@pytest.mark.parametrize("heart_rate", [55, 80])
def test_a_stethoscope_that_clips_and_clicks_changes_nothing(heart_rate):
    heart = simulate_pcg(15, heart_rate=heart_rate)
    limit = np.percentile(np.abs(heart.signal), 85)
    high_pass = butter(2, 60, "highpass", fs=heart.fs, output="sos")
    assert (
        errors(sosfilt(high_pass, heart.signal.clip(-limit, limit)), heart.fs, heart.table()) == 0
    )


def test_a_network_without_the_features_of_loudness_still_runs():
    first, *rest = shipped_network(WEIGHTS).layers
    deaf = first.weights * (np.arange(first.weights.shape[1]) <= RISES)[:, None]
    heart = simulate_pcg()
    narrow, wide = (
        segment_pcg(heart.signal, heart.fs, network=Network((replace(first, weights=w), *rest)))
        for w in (deaf[:, : RISES + 1], deaf)
    )
    np.testing.assert_array_equal(narrow, wide)
    assert narrow.any()
