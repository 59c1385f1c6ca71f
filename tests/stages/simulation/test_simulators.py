import numpy as np
import pytest
from pydantic import ValidationError

from stages.simulation import EcgSimulator, PcgSimulator, heart, simulate_ecg, simulate_pcg

both = pytest.mark.parametrize("simulate", [simulate_ecg, simulate_pcg])


def beats(recording):
    """Seconds `[beats, 9]`."""
    return recording.events["truth"].sample.reshape(-1, 9) / recording.fs


@both
def test_a_seed_fixes_the_recording(simulate):
    assert simulate(seed=1).signal.tobytes() == simulate(seed=1).signal.tobytes()
    assert simulate(seed=1).events["truth"] != simulate(seed=2).events["truth"]


@pytest.mark.parametrize(
    ("simulator", "simulate", "shape"),
    [(EcgSimulator, simulate_ecg, (12, 5000)), (PcgSimulator, simulate_pcg, (1, 20000))],
)
def test_model_and_function_share_their_defaults(simulator, simulate, shape):
    made = simulator().simulate(np.random.default_rng(3))
    assert made.signal.shape == shape
    assert made.signal.size == simulator().samples
    assert np.array_equal(made.signal, simulate(seed=3).signal)


@both
def test_noise_is_one_scale_on_the_same_heart(simulate):
    clean, once, thrice = (simulate(noise=level).signal for level in (0, 1, 3))
    assert 0.01 < (once - clean).std() / clean.std() < 0.5
    np.testing.assert_allclose(thrice - clean, 3 * (once - clean), atol=1e-5)


@both
def test_the_rate_only_changes_the_grid(simulate):
    fine, coarse = (simulate(rate=rate, noise=0).signal for rate in (3000, 1000))
    np.testing.assert_allclose(fine[:, ::3], coarse, atol=1e-5)


@both
def test_pieces_leave_no_seam(simulate, monkeypatch):
    whole = simulate(noise=0).signal
    monkeypatch.setattr(heart, "PIECE", 777)
    np.testing.assert_allclose(simulate(noise=0).signal, whole, atol=1e-6)


@both
@pytest.mark.parametrize("duration", [0.002, 0.3, 1.001])
def test_short_recordings(simulate, duration):
    made = simulate(duration=duration)
    assert made.length == round(duration * made.fs)
    assert np.isfinite(made.signal).all()


@pytest.mark.parametrize(
    "wrong",
    [{"duration": 1e12}, {"duration": 1e6}, {"duration": 1e-9}, {"rate": 1}, {"leads": 13}],
)
def test_absurd_settings_are_refused(wrong):
    with pytest.raises(ValidationError, match=next(iter(wrong))):
        EcgSimulator(**wrong)


def test_a_week_of_holter_is_allowed():
    assert EcgSimulator(duration=7 * 86400, rate=250, leads=3).samples == 453_600_000


def test_limb_leads_obey_einthoven_and_goldberger():
    one, two, three, right, left, foot = simulate_ecg(noise=4).signal[:6]
    np.testing.assert_allclose(
        [one + three, right, left, foot],
        [two, -(one + two) / 2, (one - three) / 2, (two + three) / 2],
        atol=1e-5,
    )


@pytest.mark.parametrize("leads", range(1, 13))
def test_fewer_leads_are_the_first_of_the_twelve(leads):
    full, some = simulate_ecg(noise=0), simulate_ecg(noise=0, leads=leads)
    assert some.channels == full.channels[:leads]
    np.testing.assert_allclose(some.signal, full.signal[:leads], atol=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_r_grows_across_the_chest_and_peaks_at_its_event(seed):
    made = simulate_ecg(noise=0, seed=seed)
    start, peak, end = made.events["truth"].sample[3:6]
    qrs = made.signal[:, start:end]
    r_over_s = qrs.max(axis=1) + qrs.min(axis=1)
    assert r_over_s[6] < 0 < r_over_s[10]
    assert abs(start + qrs[1].argmax() - peak) <= 0.006 * made.fs


@pytest.mark.parametrize("heart_rate", [20, 60, 130, 250])
def test_waves_are_whole_in_order_and_silent_between(heart_rate):
    made = simulate_ecg(duration=60, heart_rate=heart_rate, noise=0)
    truth, times = made.events["truth"], beats(made)
    assert "".join(truth.type) == "(p)(N)(t)" * len(times)
    assert truth.number.tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2] * len(times)
    assert set(truth.channel) == {""}
    assert (np.diff(truth.sample) > 0).all()
    assert 60 / np.diff(times[:, 4]).mean() == pytest.approx(heart_rate, rel=0.02)
    assert np.abs(made.signal[:, truth.sample[::9]]).max() < 0.002


def test_the_rate_varies_with_breathing_and_qt_follows_it():
    times = beats(simulate_ecg(duration=120, heart_rate=60, leads=1))[:, 4]
    swing_s = np.abs(np.fft.rfft(np.diff(times))) * 2 / len(times)
    hz = np.fft.rfftfreq(len(times) - 1)
    assert swing_s[(hz > 0.17) & (hz < 0.31)].max() > 0.012 > 3 * swing_s[hz > 0.35].max()
    slow, fast = (beats(simulate_ecg(heart_rate=rate))[0] for rate in (50, 100))
    assert (fast[8] - fast[3]) / (slow[8] - slow[3]) == pytest.approx(0.5 ** (1 / 3), rel=0.05)


@pytest.mark.parametrize("heart_rate", [20, 60, 130, 250])
def test_states_tile_the_recording_and_only_sounds_ring(heart_rate):
    made = simulate_pcg(heart_rate=heart_rate, noise=0)
    truth = made.events["truth"]
    assert [*truth.sample, made.length] == [0, *truth.end]
    assert " ".join(truth.type) in "S1 SYS S2 DIA " * 50
    for start, end, state in list(zip(truth.sample, truth.end, truth.type, strict=True))[1:-1]:
        peak = np.abs(made.signal[0, start:end]).max()
        assert 0.05 < peak < 1 if state in ("S1", "S2") else peak < 1e-3
