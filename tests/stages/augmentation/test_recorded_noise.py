import numpy as np
import pytest

from pipeline_engine.inputs.single import read_file
from stages.augmentation import augment, recorded_noise
from stages.simulation import simulate_ecg

ECG = simulate_ecg(duration=4, leads=3).signal
HISS = np.random.default_rng(0).standard_normal((2, 9000))


def snr_db(view, clean=ECG):
    return 10 * np.log10(np.nanvar(clean, axis=-1) / np.nanvar(view - clean, axis=-1))


def tones(fs, *hz):
    return sum(np.sin(2 * np.pi * each * np.arange(20 * fs) / fs) for each in hz)


@pytest.mark.parametrize("noise_fs", [128, 500, 512.508, 8000])
@pytest.mark.parametrize("noise", [HISS, HISS[0, :300] + 1000], ids=["long", "short"])
def test_each_channel_gets_the_stated_ratio_and_no_offset(noise, noise_fs):
    view = recorded_noise(ECG, 500, noise, noise_fs, snr_db=6, seed=0)
    assert snr_db(view) == pytest.approx(6, abs=0.01)
    assert np.abs((view - ECG).mean(axis=1)).max() < 1e-5


def test_the_ratio_and_the_stretches_are_drawn_anew():
    views = np.array([recorded_noise(ECG, 500, HISS, 500, seed=seed) for seed in range(100)])
    assert np.quantile(snr_db(views), [0, 0.5, 1]) == pytest.approx([6, 15, 24], abs=2)
    assert np.abs(np.corrcoef((views - ECG)[:5].reshape(15, -1)) - np.eye(15)).max() < 0.15


def test_what_is_added_is_a_stretch_of_the_recording():
    added = recorded_noise(ECG[0], 500, HISS[0], 500, seed=1) - ECG[0]
    start = np.correlate(HISS[0], added).argmax()
    assert np.corrcoef(HISS[0, start : start + len(added)], added)[0, 1] > 0.9999


@pytest.mark.parametrize(("noise_fs", "hz"), [(360, [30]), (2000, [30, 420])])
def test_noise_keeps_its_frequencies_and_is_not_aliased(noise_fs, hz):
    added = recorded_noise(ECG, 500, tones(noise_fs, *hz), noise_fs, seed=0) - ECG
    power = np.abs(np.fft.rfft(added)) ** 2
    assert power[:, 30 * 4].sum() > 0.999 * power.sum()


def test_gaps_on_either_side_stay_where_they_are():
    clean, noise = ECG.copy(), HISS.copy()
    clean[0, :1500], noise[:, ::100] = np.nan, np.nan
    view = recorded_noise(clean, 500, noise, 360, snr_db=3, seed=0)
    assert np.array_equal(np.isnan(view), np.isnan(clean))
    assert snr_db(view, clean) == pytest.approx(3, abs=0.01)


@pytest.mark.parametrize("value", [5.0, np.nan])
def test_flat_noise_adds_nothing_and_says_so(value):
    with pytest.warns(UserWarning, match="flat or missing"):
        assert np.array_equal(recorded_noise(ECG, 500, np.full(999, value), 360), ECG)


def test_absurd_rates_and_missing_noise_are_refused():
    with pytest.raises(ValueError, match="times apart"):
        recorded_noise(ECG, 500, HISS, 1e-3)
    with pytest.raises(ValueError, match="Pass the noise"):
        augment(ECG, 500, [{"use": "recorded_noise", "p": 1, "path": "em"}])


def test_real_electrode_noise(shared):
    noise = read_file(str(shared / "data/noise/em.hea"))
    transforms = [{"use": "recorded_noise", "p": 1, "path": "em", "snr_db": 0}]
    views = augment(ECG, 500, transforms, 3, seed=0, noise={"em": (noise.signal, noise.fs)})
    assert snr_db(views) == pytest.approx(0, abs=0.01)
