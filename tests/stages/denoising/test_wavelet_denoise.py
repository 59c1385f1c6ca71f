import numpy as np
import pytest
import pywt

from stages.denoising import WaveletDenoise, wavelet_denoise
from stages.simulation import simulate_ecg
from tests.support import make_recording, run_stage


@pytest.fixture(scope="module")
def clean():
    return simulate_ecg(duration=20, leads=1, noise=0).signal[0].astype(float)


@pytest.fixture(scope="module")
def noisy(clean):
    return clean + np.random.default_rng(0).normal(0, 0.05, len(clean))


@pytest.mark.parametrize("mode", ["soft", "hard"])
@pytest.mark.parametrize("threshold", ["bayes", "universal"])
def test_it_equals_the_plain_form(noisy, mode, threshold):
    signal = noisy[:4001]
    approximation, *details = pywt.wavedec(signal, "sym8", level=4)
    sigma = np.median(np.abs(details[-1])) / 0.6745
    limits = {
        "bayes": [sigma**2 / np.sqrt(max(np.mean(d**2) - sigma**2, 1e-30)) for d in details],
        "universal": [sigma * np.sqrt(2 * np.log(len(signal)))] * 4,
    }[threshold]
    shrunk = [pywt.threshold(d, limit, mode) for d, limit in zip(details, limits, strict=True)]
    expected = pywt.waverec([approximation, *shrunk], "sym8")[: len(signal)]
    result = wavelet_denoise(signal, 500, mode=mode, threshold=threshold)
    np.testing.assert_allclose(result, expected, atol=1e-9)


def test_it_removes_noise_and_leaves_a_clean_signal_alone(clean, noisy):
    assert np.std(wavelet_denoise(noisy, 500) - clean) < 0.5 * np.std(noisy - clean)
    assert np.abs(wavelet_denoise(clean, 500) - clean).max() < 1e-3


def test_a_long_gap_does_not_hide_the_noise(clean, noisy):
    holed = noisy.copy()
    holed[3000:] = np.nan
    (result,) = run_stage(WaveletDenoise(), make_recording(holed))
    assert np.std(result.signal[0, :3000] - clean[:3000]) < 0.5 * np.std(noisy - clean)


@pytest.mark.parametrize(("fs", "level"), [(100, 2), (250, 3), (360, 4), (500, 4), (1000, 5)])
def test_the_level_follows_the_rate(noisy, fs, level):
    np.testing.assert_array_equal(wavelet_denoise(noisy, fs), wavelet_denoise(noisy, level=level))
