import re
import tracemalloc

import numpy as np
import pytest
import wfdb

from pipeline_engine.core.notes import listening
from stages.quality import score_events
from stages.segmentation import Delineate, delineate, window_rhythm
from stages.segmentation.network.network import shipped_network
from stages.segmentation.waves.delineate import WEIGHTS
from stages.segmentation.waves.reading import read_waves
from stages.simulation import simulate_ecg
from stages.standardization import StandardizeWindows
from tests.support import make_recording, run_stage

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.fixture(scope="module")
def ecg():
    return simulate_ecg(seed=3)


def of_lead(marks, name):
    return marks[marks.channel == name]


def count(marks, kind):
    return int((marks.type == kind).sum())


@pytest.mark.parametrize("heart_rate", [30, 60, 100, 150])
def test_the_waves_of_simulated_hearts_are_found(heart_rate):
    ecg = simulate_ecg(20, leads=2, heart_rate=heart_rate, seed=heart_rate)
    scores = score_events(delineate(ecg.signal[1], ecg.fs), ecg.table(), ecg.fs, "waves", 50)
    assert scores["f1"] == 100
    assert scores["sd_ms"] < 6


def test_every_lead_gets_whole_beats_in_order(ecg):
    marks = run_stage(Delineate(), ecg)[0].table()
    for name in ecg.channels:
        own = of_lead(marks, name)
        assert re.fullmatch(
            r"(\(N\))?(\(t\))?(\(p\)\(N\)\(t\)){8,}(\(p\))?(\(N\))?", "".join(own.type)
        )
        assert (np.diff(own.sample) > 0).all()
        assert own.number.tolist() == ["pNt".index(peak) for peak in own.type[1::3].repeat(3)]


def test_the_peak_is_the_main_deflection(ecg):
    marks = delineate(ecg.signal, ecg.fs, names=ecg.channels)
    for name in ("II", "aVR", "V1", "V6"):
        lead = ecg.signal[ecg.position(name)]
        for peak in of_lead(marks, name).sample[of_lead(marks, name).type == "N"][1:-1]:
            nearby = lead[peak - 40 : peak + 41]
            assert abs(np.abs(nearby - nearby[0]).argmax() - 40) <= 2


def test_channels_are_chosen_by_name_or_position(ecg):
    marks = run_stage(Delineate(channels=["avf", 1, "II"]), ecg)[0].table()
    assert set(marks.channel) == {"II", "aVF"}
    assert marks == delineate(ecg.signal, ecg.fs, [1, 5], names=ecg.channels)
    with pytest.raises(ValueError, match="no channel 'V7'"):
        run_stage(Delineate(channels=["V7"]), ecg)


def test_of_leads_with_one_name_the_first_is_marked(ecg):
    with pytest.warns(UserWarning, match="first lead named 'ECG'"):
        marks = delineate(ecg.signal[:2], ecg.fs, names=["ECG", "ECG"])
    assert marks == delineate(ecg.signal[0], ecg.fs, names=["ECG"])


def test_leads_can_be_read_alone(ecg):
    apart = delineate(ecg.signal, ecg.fs, together=False)
    assert of_lead(apart, "6") == delineate(ecg.signal, ecg.fs, [6])


@pytest.mark.parametrize(("noise", "hidden"), [(0.2, False), (0.35, True)])
def test_other_leads_tell_of_a_p_wave_that_noise_hides(ecg, noise, hidden):
    signal = ecg.signal.copy()
    signal[8] += noise * np.ptp(signal[8]) * np.random.default_rng(0).standard_normal(ecg.length)
    with listening():
        alone, together = (delineate(signal, ecg.fs, together=flag) for flag in (False, True))
    assert (count(of_lead(alone, "8"), "p") < count(of_lead(together, "8"), "p")) == hidden
    assert count(of_lead(together, "8"), "p") == count(of_lead(together, "1"), "p")


@pytest.mark.parametrize("fill", [0, np.nan, np.random.default_rng(0).standard_normal(5000)])
def test_a_dead_lead_neither_gets_waves_nor_spoils_any(ecg, fill):
    signal = ecg.signal[:4].copy()
    signal[3] = fill
    with pytest.warns(UserWarning, match="no waves were found in channel 3"):
        marks = delineate(signal, ecg.fs)
    expected = delineate(signal[:3], ecg.fs)
    assert np.array_equal(marks.type, expected.type)
    assert np.abs(marks.sample - expected.sample).max() <= 1


def test_another_patients_lead_keeps_its_own_beats(ecg):
    other = simulate_ecg(heart_rate=105, seed=9).signal[1]
    marks = of_lead(delineate(np.vstack([ecg.signal, other]), ecg.fs), "12")
    alone = delineate(other, ecg.fs)
    assert np.array_equal(marks.type, alone.type)
    assert np.abs(marks.sample - alone.sample).max() <= 2


@pytest.mark.parametrize("ripple", [0, 0.04], ids=["junctional rhythm", "fibrillation"])
def test_a_p_wave_that_is_absent_is_not_invented(ripple):
    rng, ecg = np.random.default_rng(0), simulate_ecg(30, leads=2, noise=0, heart_rate=60)
    marks = ecg.table().sample.reshape(-1, 9)
    beats = [ecg.signal[1, start - 5 : end + 5] for start, end in marks[:, [3, 8]]]
    pauses = rng.integers(60, 400, len(beats)) if ripple else np.full(len(beats), 350)
    lead = np.concatenate([np.pad(b, (n, 0)) for b, n in zip(beats, pauses, strict=True)])
    hz = 6.5 + np.convolve(rng.normal(0, 15, len(lead)), np.ones(100) / 100, "same")
    lead += ripple * np.sin(2 * np.pi * hz.cumsum() / ecg.fs) + rng.normal(0, 0.005, len(lead))
    found = delineate(lead, ecg.fs)
    assert count(found, "N") == len(beats)
    assert count(found, "p") == 0


def test_real_fibrillation_has_next_to_no_p_waves(shared):
    # The network never saw this patient.
    record = wfdb.rdrecord(str(shared / "data/ptbxl/records500/00000/00017_hr"))
    with listening():
        marks = delineate(record.p_signal.T, record.fs)
    assert count(marks, "N") > 100
    assert count(marks, "p") <= 0.05 * count(marks, "N")


def test_raw_ecg_becomes_aligned_beats(shared):
    (header,) = (shared / "data/sinus").glob("*.hea")
    record = wfdb.rdrecord(str(header.with_suffix("")))
    signal = record.p_signal.T
    onset, offset = {"type": "(", "number": 0, "channel": 1}, {"type": ")", "number": 2}
    marks = delineate(signal, record.fs)
    windows = window_rhythm(signal, record.fs, marks, onset, offset, {"type": "N"})
    beats = run_stage(StandardizeWindows(align_feature="N"), list(windows)).stack()[:, 1]
    assert len(beats) == 14  # Of 15: the recording starts inside the first P wave.
    assert np.abs(np.abs(beats - beats[:, :1]).argmax(axis=1) - 249).max() <= 3
    assert np.corrcoef(beats).min() > 0.9


def test_pieces_leave_no_seam():
    signal = simulate_ecg(100, 250, leads=3, noise=3).signal.copy()
    signal[1, 8000:8400] = np.nan  # Across a cut.
    whole, cut = (read_waves(list(signal), 250, shipped_network(WEIGHTS), n) for n in (512, 32))
    for one, other in zip(whole, cut, strict=True):
        assert len(one.waves) > 250
        np.testing.assert_allclose(other.waves.tolist(), one.waves.tolist(), atol=1e-3)


def test_memory_grows_no_faster_than_the_signal(ecg):
    def peak_bytes(repeats):
        recording = make_recording(np.tile(ecg.signal[1], repeats))
        tracemalloc.start()
        run_stage(Delineate(), recording)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(1)
    assert peak_bytes(140) - peak_bytes(60) < 2 * 80 * ecg.signal[1].nbytes


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        (np.zeros((5000, 2)), "Transpose"),
        (np.zeros((2, 2, 500)), "shape"),
        (np.zeros(0), "no samples"),
        (np.full(500, -np.inf), "infinite"),
    ],
)
def test_what_is_no_signal_is_refused(signal, message):
    with pytest.raises(ValueError, match=message):
        delineate(signal, 500)


def test_the_input_is_left_alone(ecg):
    signal = ecg.signal[:2].astype(float)
    delineate(signal, ecg.fs)
    assert np.array_equal(signal, ecg.signal[:2])
