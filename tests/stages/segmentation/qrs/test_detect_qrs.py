import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline_engine import Events
from pipeline_engine.core.notes import listening
from stages.quality import score_events
from stages.segmentation import DetectQrs, detect_qrs
from stages.segmentation.qrs.beats import find_beats
from stages.segmentation.qrs.model import FILTERS_FILE, SHIPPED, BeatModel, shipped_model
from stages.simulation import simulate_ecg
from stages.standardization import Resample
from tests.support import make_recording, run_stage
from training.data import read

ECG = simulate_ecg(20, 250)


def test_the_stage_adds_beats_that_belong_to_no_channel():
    (result,) = run_stage(DetectQrs(channel="v5"), ECG)
    assert result.table() == Events.of(detect_qrs(ECG.signal, 250, channel=10), "N")
    assert len(result.table()) > 15
    assert result.select([0]).table() == result.table()


def test_the_first_channel_is_the_default():
    signal = np.stack([ECG.signal[1], 0 * ECG.signal[1]])
    (result,) = run_stage(DetectQrs(), make_recording(signal, 250))
    np.testing.assert_array_equal(result.table().sample, detect_qrs(signal[0].tolist(), 250))


NO_QRS = pytest.mark.xfail(
    strict=True, reason="one lead is at right angles to the heart's axis, and shows next to no QRS"
)


@pytest.mark.parametrize(
    "seed", [0, pytest.param(1, marks=NO_QRS), 2, pytest.param(3, marks=NO_QRS)]
)
def test_every_lead_gives_the_true_beats(seed):
    ecg = simulate_ecg(20, 500, seed=seed)
    with listening():
        found = [detect_qrs(lead, 500) for lead in ecg.signal]
    assert not any(score_events(beats, ecg.table(), 500)["missed"] for beats in found)


@pytest.mark.parametrize("seed", range(4))
def test_every_lead_gives_the_true_beats_without_hopping_unless_it_warns(seed):
    ecg = simulate_ecg(20, 500, seed=seed)
    truth = ecg.table().sample[ecg.table().type == "N"]
    doubted = 0
    for lead in ecg.signal:
        with listening() as warnings:
            beats = detect_qrs(lead, 500)
        if warnings:
            doubted += 1
            continue
        errors_ms = 2 * (beats[(beats > truth[0] - 50) & (beats < truth[-1] + 50)] - truth)
        assert np.abs(errors_ms).max() < 50
        assert np.ptp(errors_ms) <= 12
    assert doubted <= 1


def test_r_and_s_of_like_size_get_the_same_mark_in_every_beat():
    beats = np.arange(200, 20_000, 400)
    depths = np.random.default_rng(0).uniform(0.87, 1.15, len(beats))
    corners = np.column_stack([0 * depths, 1 + 0 * depths, -depths, 0 * depths])
    signal = np.interp(np.arange(20_000), (beats[:, None] + [-15, 0, 20, 35]).ravel(), corners.flat)
    t_waves = np.interp(np.arange(20_000) % 400, [270, 330, 380], [0, 0.25, 0])
    changes = np.abs(np.diff(detect_qrs(signal + t_waves, 500) - beats)) > 5
    assert changes.sum() <= 2


def test_beats_survive_resampling():
    (found,) = run_stage(DetectQrs(), simulate_ecg(20, 360))
    (slower,) = run_stage(Resample(fs=128), found)
    np.testing.assert_allclose(slower.table().sample, detect_qrs(slower.signal, 128), atol=1)


@pytest.mark.parametrize("fs", [250, 512.508])
@pytest.mark.parametrize("piece", [1000, 3000])
def test_pieces_leave_no_seam(fs, piece):
    lead = simulate_ecg(200, fs, leads=1, noise=8).signal[0].copy()
    lead[round(59 * fs) : round(95 * fs)] = np.nan
    lead[round(150 * fs) :] *= 0.1
    whole, cut = (find_beats(lead, fs, shipped_model(), steps) for steps in (10**6, piece))
    assert len(whole.samples) > 150
    np.testing.assert_array_equal(cut.samples, whole.samples)
    np.testing.assert_allclose(cut.chance, whole.chance, atol=0.001)
    np.testing.assert_array_equal(cut.dead, whole.dead)


def test_memory_grows_only_with_the_beats():
    def peak(repeats):
        lead = np.tile(ECG.signal[1], repeats)
        tracemalloc.start()
        detect_qrs(lead, 250)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most, lead.nbytes

    peak(1)
    (short, _), (long, size) = peak(120), peak(1200)
    assert long - short < size / 5


@given(st.integers(0, 700), st.integers(0, 1000), st.floats(100, 2000), st.integers(0, 700))
def test_any_strip_gives_rising_samples_that_are_there(length, start, fs, hole):
    lead = ECG.signal[1, start : start + length].copy()
    lead[hole : hole + 30] = np.nan
    lead.flags.writeable = False
    with listening():
        beats = detect_qrs(lead, fs)
    assert beats.dtype == np.int64
    assert (np.diff(beats, prepend=-1) > 0).all()
    assert not np.isnan(lead[beats]).any()


def test_three_samples_are_too_short():
    with pytest.warns(UserWarning, match="too short"):
        assert not len(detect_qrs([0, 1, 0], 360))


def test_a_flat_line_is_reported():
    with listening() as warnings:
        (result,) = run_stage(DetectQrs(), make_recording(np.zeros(5000)))
    assert result.table() == Events.of(0, "unreadable", end=5000)
    assert warnings[0].startswith("the lead is flat or missing from 0.0 to 10.0 s")


@pytest.mark.parametrize(
    ("signal", "fs", "channel", "message"),
    [
        (np.zeros(44_100), 44_100, 0, "44100 Hz.*segment_pcg"),
        (np.zeros(500), 50, 0, "50 Hz.*resample"),
        (np.zeros(500), np.nan, 0, "nan Hz"),
        (np.zeros((5000, 2)), 250, 0, "Transpose"),
        (np.zeros((2, 2, 500)), 250, 0, r"shape \(2, 2, 500\)"),
        (["1", "2"], 250, 0, "real numbers"),
        (np.zeros((2, 500)), 250, 2, "no channel 2"),
        (np.r_[np.zeros(500), np.inf], 250, 0, "infinite"),
    ],
)
def test_wrong_input_is_named(signal, fs, channel, message):
    with pytest.raises(ValueError, match=message):
        detect_qrs(signal, fs, channel)


def test_a_model_is_saved_as_it_was_loaded(tmp_path):
    shipped_model().save(tmp_path)
    for name in DetectQrs.data_files:
        assert (tmp_path / name).read_bytes() == (SHIPPED / name).read_bytes()
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) < 200_000


@pytest.mark.parametrize("kept", [0, 50, 500])
def test_damaged_filters_are_named(tmp_path, kept):
    shipped_model().save(tmp_path)
    (tmp_path / FILTERS_FILE).write_bytes((SHIPPED / FILTERS_FILE).read_bytes()[:kept])
    with pytest.raises(ValueError, match=r"filters\.npy cannot be read"):
        BeatModel.load(tmp_path)


@pytest.mark.parametrize(
    ("record", "least"), [("mitdb/119", 99.85), ("nstdb/118e06", 99), ("nstdb/118e00", 93)]
)
def test_accuracy_on_patients_and_noise_that_were_not_learned(shared, record, least):
    ecg = read(shared / "data" / f"{record}.hea", "atr")
    assert score_events(detect_qrs(ecg.signal, ecg.fs), ecg.table(), ecg.fs)["f1"] >= least
