import numpy as np
import pytest
from scipy.signal import butter, iirnotch, sosfiltfilt

from stages.denoising import Bandpass, bandpass, notch
from stages.denoising.sections_kernel import BLOCK
from stages.simulation import simulate_ecg
from tests.support import make_recording, run_stage


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def scipy_bandpass(signal, low, high, order, **options):
    kind = "bandpass" if low and high else "highpass" if low else "lowpass"
    edges = [low, high] if low and high else low or high
    return sosfiltfilt(butter(order, edges, kind, fs=500, output="sos"), signal, **options)


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5, 9])
@pytest.mark.parametrize(("low", "high"), [(0.5, 45), (None, 45), (0.5, None), (25, 240)])
def test_bandpass_equals_scipy(low, high, order):
    signal = noise(5, 1001) + 3
    expected = scipy_bandpass(signal, low, high, order)
    np.testing.assert_allclose(bandpass(signal, 500, low, high, order), expected, atol=1e-8)


@pytest.mark.parametrize("length", [28, BLOCK - 1, BLOCK, BLOCK + 1, 2 * BLOCK + 5])
@pytest.mark.parametrize(("low", "high"), [(0.5, 45), (None, 45)])
def test_bandpass_has_no_seam_between_blocks(length, low, high):
    signal = (noise(6, length) + 1).astype(np.float32)
    result = bandpass(signal, 500, low, high)
    assert result.dtype == np.float32
    np.testing.assert_allclose(
        result, scipy_bandpass(signal.astype(float), low, high, 4), atol=2e-6
    )


@pytest.mark.parametrize("length", [2, 3, 27])
def test_a_short_signal_is_padded_as_far_as_it_reaches(length):
    expected = scipy_bandpass(noise(length), 0.5, 45, 4, padlen=length - 1)
    np.testing.assert_allclose(bandpass(noise(length), 500), expected, atol=1e-9)


def test_a_channel_is_filtered_alike_whatever_its_neighbours():
    signal = noise(7, 900) * 10.0 ** np.arange(7)[:, None]
    np.testing.assert_array_equal(bandpass(signal, 500), [bandpass(row, 500) for row in signal])


def test_an_edge_beyond_the_rate_is_named():
    with pytest.raises(ValueError, match=r"high_hz is 200, but this recording's 360 Hz.*null"):
        run_stage(Bandpass(high_hz=200), make_recording(noise(1000), 360))


@pytest.mark.parametrize(("fs", "hz", "harmonics"), [(500, 50, 1), (360, 60, 2), (2000, 50, 6)])
def test_notch_equals_scipy_away_from_the_ends(fs, hz, harmonics):
    signal = noise(2, 12 * fs)
    sections = [np.concatenate(iirnotch(k * hz, 30, fs)) for k in range(1, harmonics + 1)]
    inner = slice(4 * fs, -4 * fs)
    result = notch(signal, fs, hz, harmonics)
    np.testing.assert_allclose(result[:, inner], sosfiltfilt(sections, signal)[:, inner], atol=1e-7)


@pytest.mark.parametrize("phase", [0, 1, 2])
@pytest.mark.parametrize("seconds", [0.7, 10])
def test_notch_removes_hum_up_to_the_first_and_last_sample(phase, seconds):
    clean = simulate_ecg(leads=2, noise=0).signal[:, : int(500 * seconds)] + 5
    angle = 2 * np.pi * 50 * np.arange(clean.shape[1]) / 500 + phase
    hummed = clean + np.sin(angle) + 0.3 * np.sin(3 * angle)
    assert np.abs(notch(hummed, 500, harmonics=3) - clean).max() < 0.02


def test_notch_says_which_lines_the_rate_cannot_carry():
    with pytest.warns(UserWarning, match="only 2 of 5 harmonics"):
        result = notch(noise(2000), 250, harmonics=5)
    np.testing.assert_array_equal(result, notch(noise(2000), 250, harmonics=2))
    with pytest.raises(ValueError, match="hz is 50, but this recording's 100 Hz"):
        notch(noise(2000), 100)
