import tracemalloc

import numpy as np
import pytest
import soundfile

from pipeline_engine import Context
from pipeline_engine.core.notes import listening
from stages.denoising import bandpass
from stages.quality import score_events
from stages.segmentation import SegmentHsmm, heart_state, load_hsmm, segment_hsmm
from stages.segmentation.hsmm.features import Frames
from stages.segmentation.hsmm.noise import drowned
from stages.segmentation.hsmm.states import state_events
from stages.simulation import simulate_pcg
from stages.standardization import resample
from tests.support import make_recording, run_stage

FS = 1000
pytestmark = pytest.mark.filterwarnings("error")


def states_of(signal, recalc=True):
    return segment_hsmm(load_hsmm(), signal, FS, recalc)


def f1(states, heart):
    return score_events(state_events(states), heart.table("truth"), FS, "sounds")["f1"]


@pytest.fixture(scope="module")
def heart():
    return simulate_pcg(30, FS, heart_rate=75)


@pytest.fixture(scope="module")
def fetal(shared):
    model = load_hsmm(shared / "data/fetal/pre_trained_fpcg.json")
    return model, dict(np.load(shared / "reference/hsmm.npz"))


@pytest.mark.parametrize(("recalc", "key"), [(False, "states"), (True, "states_recalc")])
def test_pypcgs_model_gives_pypcgs_states(fetal, recalc, key):
    model, reference = fetal
    states = segment_hsmm(model, reference["signal"], 333, recalc)
    assert np.mean(states[1:] == reference[key][:-1]) > 0.99


def test_the_four_features_are_pypcgs(fetal):
    model, reference = fetal
    frames = Frames.of(reference["signal"], model.fs, model.frame_rate, model.band_hz)
    errors = frames.standardized(logarithms=False) - reference["features"]
    assert (errors.std(axis=1) < [1e-3, 1e-5, 0.04, 1e-5]).all()


@pytest.mark.parametrize("heart_rate", [35, 50, 80, 110, 150, 190])
def test_slow_and_fast_hearts_are_followed(heart_rate):
    heart = simulate_pcg(20, FS, heart_rate=heart_rate)
    assert f1(states_of(heart.signal[0]), heart) > 95


def test_the_heart_rate_may_change_within_a_recording():
    slow, fast = (simulate_pcg(60, FS, heart_rate=rate) for rate in (55, 125))
    states = states_of(np.append(slow.signal, fast.signal))
    assert min(f1(states[: slow.length], slow), f1(states[slow.length :], fast)) > 97
    steps = np.diff(states) % 4
    assert set(steps.tolist()) == {0, 1}


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-25, 0), (1e25, 0), (1, 50)])
def test_unit_polarity_and_offset_do_not_matter(heart, gain, offset):
    changed = states_of(heart.signal[0] * np.float32(gain) + offset)
    assert np.mean(changed == states_of(heart.signal[0])) > 0.995


@pytest.mark.parametrize("filling", [np.nan, 0.0])
def test_nothing_is_found_in_a_gap_or_a_flat_stretch_and_all_around_it(heart, filling):
    signal = heart.signal[0].copy()
    signal[8000:18000] = filling
    states, clean = states_of(signal), states_of(heart.signal[0])
    assert not states[8200:17800].any()
    outside = np.r_[:7000, 19000:30000]
    assert np.mean(states[outside] == clean[outside]) > 0.95


def test_a_missing_sample_neither_splits_nor_removes_a_sound(heart):
    [clean] = run_stage(SegmentHsmm(), heart)
    signal = heart.signal.copy()
    signal[0, [clean.table().sample[10], clean.table().sample[20] + 40]] = np.nan
    [result] = run_stage(SegmentHsmm(), heart.replace(signal=signal))
    assert result.table().type.tolist() == clean.table().type.tolist()


NOISE = np.random.default_rng(0).standard_normal(20 * FS)
HUM = np.sin(2 * np.pi * 50.2 * np.arange(20 * FS) / FS)


@pytest.mark.parametrize("recalc", [False, True])
@pytest.mark.parametrize(
    "signal", [NOISE, NOISE.cumsum(), bandpass(NOISE, FS, None, 60), HUM, HUM + NOISE / 5]
)
def test_noise_and_hum_get_a_warning(signal, recalc):
    with pytest.warns(UserWarning, match="cannot be trusted"):
        states_of(signal, recalc)


def test_noise_in_part_of_a_long_recording_gets_a_warning(heart):
    with pytest.warns(UserWarning, match="in part of the signal"):
        states_of(np.concatenate([heart.signal[0], NOISE / 20, NOISE / 20, heart.signal[0]]))


@pytest.mark.parametrize("size", [1, 5, 1000])
@pytest.mark.parametrize(("start", "stop"), [(0, 10), (12, 16), (12, 30)])
def test_loud_noise_has_no_states_and_changes_none_elsewhere(heart, size, start, stop):
    signal = heart.signal[0].copy()
    signal[start * FS : stop * FS] += size * signal.max() * NOISE[: (stop - start) * FS]
    with pytest.warns(UserWarning, match="drowns the heart"):
        states = states_of(signal)
    assert not states[start * FS : stop * FS].any()
    outside = np.r_[: (start - 1) * FS, (stop + 1) * FS : 30 * FS]
    assert np.mean(states[outside] == states_of(heart.signal[0])[outside]) > 0.95


@pytest.mark.parametrize("name", ["50805_MV", "68449_AV", "50032_TV_1"])
def test_a_real_heart_after_loud_noise_is_as_after_a_gap(shared, name):
    sound, fs = soundfile.read(shared / f"data/circor/{name}.wav")
    sound = resample(sound, fs, FS)
    with listening():
        noisy, missing = (states_of(np.r_[x * NOISE[: 10 * FS], sound]) for x in (3, np.nan))
    assert np.mean(noisy[11 * FS :] == missing[11 * FS :]) > 0.97


@pytest.mark.parametrize("gain", [0.02, 50])
def test_a_louder_heart_is_no_noise(heart, gain):
    signal = heart.signal[0] * np.repeat([1, gain], 15 * FS)
    assert not drowned(signal, FS, (25, 400)).any()


@pytest.mark.parametrize("signal", [NOISE * 0, NOISE * 0 + 7, NOISE * np.nan, NOISE[:3], [1.0]])
def test_silence_and_scraps_have_no_states(signal):
    with pytest.warns(UserWarning, match="silent or too short"):
        states = states_of(signal)
    assert states.tolist() == [heart_state.unknown] * len(signal)


@pytest.mark.parametrize("length", [499, 510, 777, 1000, 1501])
def test_short_strips_get_a_state_for_each_sample(heart, length):
    with listening():
        states = states_of(heart.signal[0, :length])
    assert states.shape == (length,)
    assert states.all()


def test_an_hour_is_right_to_its_end_in_bounded_memory():
    heart = simulate_pcg(3600, FS, heart_rate=70)
    tracemalloc.start()
    states = states_of(heart.signal[0])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert f1(states, heart) > 99.5
    assert peak < 10 * heart.signal.nbytes


def test_another_rate_names_the_stage_to_add():
    with pytest.raises(ValueError, match=r"at 2000 Hz.*use: resample, fs: 1000\}"):
        run_stage(SegmentHsmm(), simulate_pcg(rate=2000))


def test_a_path_is_no_model():
    with pytest.raises(ValueError, match="load_hsmm"):
        segment_hsmm("model.json", NOISE, FS)


def test_the_stage_takes_a_channel_and_a_model_file(heart, tmp_path):
    load_hsmm().save(tmp_path / "model.json")
    recording = make_recording([np.zeros(heart.length), heart.signal[0]], FS)
    stage = SegmentHsmm(model="model.json", channel="CH1")
    [result] = run_stage(stage, recording, Context(folder=tmp_path))
    assert result.table() == state_events(states_of(heart.signal[0]), "ch1")
