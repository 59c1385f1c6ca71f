"""Away from a disturbance, the sounds are those of the clean recording."""

import numpy as np
import pytest
import soundfile
import soxr

from stages.segmentation import SegmentPcg, convert_hsmm_states, heart_state, segment_pcg
from stages.simulation import simulate_pcg
from tests.support import make_recording, run_stage

pytestmark = pytest.mark.filterwarnings("error")

FS, SECONDS = 2000, 24
TIME = np.arange(SECONDS * FS) / FS


def noise(seed=0):
    return np.random.default_rng(seed).standard_normal(len(TIME))


def centres(states, fs):
    sounds = (heart_state.S1, heart_state.S2)
    return [np.add(*convert_hsmm_states(states, sound)) / 2 / fs for sound in sounds]


@pytest.fixture(scope="module", params=["simulated", "cinc2016/a0009", "circor/50713_AV"])
def heart(request):
    if request.param == "simulated":
        return simulate_pcg(SECONDS, FS, seed=5).signal[0].astype(float)
    signal, fs = soundfile.read(request.getfixturevalue("shared") / f"data/{request.param}.wav")
    return soxr.resample(signal, fs, FS)[: len(TIME)]


@pytest.fixture(scope="module")
def clean(heart):
    return segment_pcg(heart, FS)


def assert_same(states, clean, disturbed=(0, 0), fs=FS, within_s=0.04):
    """Each sound has its twin, except within a second of the disturbed stretch or the ends."""
    for ours, theirs in zip(centres(states, fs), centres(clean, FS), strict=True):
        for these, those in ((ours, theirs), (theirs, ours)):
            away = (these < disturbed[0] - 1) | (these > disturbed[1] + 1)
            compared = these[away & (these > 1) & (these < SECONDS - 1)]
            assert len(compared) >= 6
            assert np.abs(compared[:, None] - those).min(axis=1).max() <= within_s + 1e-3


def during(start, stop):
    return (start <= TIME) & (stop > TIME)


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-9, 0), (1e9, 0), (1, 1e4)])
def test_polarity_unit_and_offset_change_nothing(heart, clean, gain, offset):
    assert np.array_equal(segment_pcg(gain * heart + offset, FS), clean)


@pytest.mark.parametrize("fs", [500, 1000, 1234.567, 8000, 44_100])
def test_the_rate_changes_no_sound(heart, clean, fs):
    assert_same(segment_pcg(soxr.resample(heart, FS, fs), fs), clean, fs=fs)


@pytest.mark.parametrize("hz", [0.3, 49.9, 60])
def test_strong_drift_and_hum_change_no_sound(heart, clean, hz):
    waves = np.sin(2 * np.pi * hz * TIME) + 0.3 * np.sin(6 * np.pi * hz * TIME)
    assert_same(segment_pcg(heart + 10 * heart.std() * waves, FS), clean)


def test_missing_samples_neither_split_nor_lose_a_sound(heart, clean):
    starts, ends = convert_hsmm_states(clean, heart_state.S1)
    holed = heart.copy()
    holed[starts[1:]] = holed[(starts + ends) // 2] = np.nan
    found = run_stage(SegmentPcg(), make_recording(holed, FS))[0].table()
    assert (found.type == "S1").sum() == len(starts)
    assert_same(segment_pcg(holed, FS), clean)


@pytest.mark.parametrize("filling", [np.nan, 0.0, 3.0])
@pytest.mark.parametrize("stretch", [(7, 17), (0, 5), (19, 24)])
def test_a_gap_or_flat_line_holds_nothing(heart, clean, stretch, filling):
    states = segment_pcg(np.where(during(*stretch), filling, heart), FS)
    assert not states[during(*stretch)].any()
    assert_same(states, clean, stretch)


def test_all_sounds_follow_a_long_flat_line(heart, clean):
    flat, states = np.split(segment_pcg(np.append(np.zeros(145 * FS), heart), FS), [145 * FS])
    assert not flat.any()
    assert_same(states, clean)


def test_all_sounds_follow_strong_noise(heart, clean):
    states = segment_pcg(heart + 100 * heart.std() * noise() * during(0, 10), FS)
    assert not states[during(0, 9)].any()
    assert_same(states, clean, (0, 10))


@pytest.mark.parametrize("height", [50, 1e6])
def test_a_spike_does_not_deafen_it(heart, clean, height):
    spike = height * np.abs(heart).max() * during(8, 8.002)
    assert_same(segment_pcg(heart + spike, FS), clean, (8, 8))


@pytest.mark.parametrize("gain", [0.02, 50])
def test_it_follows_a_jump_in_gain(heart, clean, gain):
    assert_same(segment_pcg(np.where(TIME < 12, heart, gain * heart), FS), clean, (12, 12))


def test_clipping_changes_no_sound(heart, clean):
    limit = np.percentile(np.abs(heart), 97)
    assert_same(segment_pcg(heart.clip(-limit, limit), FS), clean)


@pytest.mark.parametrize("length", [1, 3, 999])
def test_a_scrap_is_too_short(length):
    with pytest.warns(UserWarning, match="too short"):
        assert segment_pcg(noise()[:length], FS).tolist() == [0] * length


@pytest.mark.parametrize("length", [2000, 2001, 2039, 3999])
def test_strips_are_mostly_right_and_each_gets_a_warning(heart, clean, length):
    agreement = []
    for start in range(FS, 20 * FS, FS):
        strip = slice(start, start + length)
        with pytest.warns(UserWarning, match="under 2 s|no heart can be heard"):
            agreement.append((segment_pcg(heart[strip], FS) == clean[strip]).mean())
    assert np.mean(agreement) > 0.75


def test_every_strip_of_a_second_is_mostly_right(heart, clean, request):
    if request.node.callspec.params["heart"] != "simulated":
        reason = "a second shows no rhythm, so S1 and S2 can be exchanged"
        request.applymarker(pytest.mark.xfail(strict=True, reason=reason))
    for start in range(FS, 20 * FS, FS):
        with pytest.warns(UserWarning, match="under 2 s|no heart can be heard"):
            states = segment_pcg(heart[start : start + FS], FS)
        assert (states == clean[start : start + FS]).mean() > 0.75


HEARTLESS = {
    "silence": np.zeros(len(TIME)),
    "a constant": np.full(len(TIME), 5.0),
    "only a gap": np.full(len(TIME), np.nan),
    "white noise": noise(),
    "a second of noise": noise(1)[:FS],
    "brown noise": noise(2).cumsum(),
    "the last bit": np.rint(0.3 * noise(3)),
    "breath": noise(4) * (1.1 + np.sin(2 * TIME)),
    "50 Hz": np.sin(2 * np.pi * 50 * TIME),
    "60 Hz in noise": np.sin(2 * np.pi * 60.1 * TIME) + 0.01 * noise(5),
    "a buzz": np.sign(np.sin(2 * np.pi * 49.7 * TIME)),
    "a tone": np.sin(2 * np.pi * 83 * TIME),
    "drift": np.sin(2 * TIME),
}


@pytest.mark.parametrize("name", HEARTLESS)
def test_without_a_heart_there_are_no_sounds(name):
    with pytest.warns(UserWarning, match="no heart can be heard"):
        assert not segment_pcg(HEARTLESS[name], FS).any()


@pytest.mark.parametrize("hz", [49.87, 50, 50.08, 60])
@pytest.mark.parametrize("seconds", [0.6, 1, 2, 3])
def test_a_strip_of_hum_gets_a_warning(seconds, hz):
    hum = np.sin(2 * np.pi * hz * np.arange(int(4000 * seconds)) / 4000 + 1, dtype=np.float32)
    with pytest.warns(UserWarning, match="no heart can be heard|cannot be trusted"):
        segment_pcg(hum, 4000)


@pytest.mark.parametrize("seed", range(3))
def test_crackle_gets_a_warning(seed):
    with pytest.warns(UserWarning, match="no heart can be heard|cannot be trusted"):
        segment_pcg(np.random.default_rng(seed).standard_cauchy(len(TIME)), FS)
