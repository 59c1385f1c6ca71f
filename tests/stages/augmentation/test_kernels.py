"""Each kernel against its plain form."""

import numpy as np
import pytest

from stages.augmentation import noise_kernel, signal_kernel, spectrum_kernel


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def splitmix(start, count):
    z = np.uint64(start) + np.arange(1, count + 1, dtype=np.uint64) * 0x9E3779B97F4A7C15
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB
    return z ^ (z >> 31)


def test_uniforms_are_splitmix():
    expected = 2 + 3 * (splitmix(77, 100) >> 11) / 2**53
    np.testing.assert_allclose(noise_kernel.uniforms(77, 100, 2.0, 5.0), expected)


def test_noise_is_box_muller():
    signal = np.zeros((2, 20_010), np.float32)
    noise_kernel.add_noise(signal, 4, 20_005, np.array([1.0, 2.0]), 5)
    for row, std, stream in zip(signal, (1, 2), splitmix(5, 2), strict=True):
        words = splitmix(stream, 10_001)
        radius = np.sqrt(-2 * np.log(((words >> 33) + 0.5) / 2**31))
        pairs = std * radius * np.exp(2j * np.pi * words.astype(np.int32) / 2**32)
        np.testing.assert_allclose(row, np.pad(pairs.view(float)[:-1], (4, 5)), atol=3e-5)


def test_moments_leave_gaps_out_and_bear_an_offset():
    signal = noise(3, 3001) + np.float32([[0], [1e6], [np.nan]])
    signal[0, :700] = np.nan
    known = signal[:2].astype(float)
    expected = [[2301, 3001], np.nanmean(known, axis=1), np.nanstd(known, axis=1)]
    np.testing.assert_allclose(signal_kernel.moments(signal), np.pad(expected, ((0, 0), (0, 1))))


def test_warped_is_linear_interpolation():
    signal, samples = noise(3, 3000), np.arange(3000)
    old, new = np.array([-50, 900.5, 3100]), np.array([0, 1500.25, 2999])
    expected = [np.interp(np.interp(samples, new, old), samples, row) for row in signal]
    np.testing.assert_allclose(signal_kernel.warped(signal, old, new), expected, atol=1e-5)


def test_add_sine():
    signal, amplitudes, phases = np.zeros((2, 9000), np.float32), np.array([1, 0.5]), np.arange(2.0)
    signal_kernel.add_sine(signal, 10, 8990, 0.37, amplitudes, phases)
    expected = amplitudes[:, None] * np.sin(0.37 * np.arange(8980) + phases[:, None])
    np.testing.assert_allclose(signal, np.pad(expected, ((0, 0), (10, 10))), atol=1e-6)


def test_blend_leaves_gaps_out():
    own, other = noise(2, 3000), noise(2, 3000, seed=1)
    own[0, 100:200], other[:, 150:400], other[1, 2000:] = np.nan, np.nan, np.nan
    weight = 0.3 * ~np.isnan(own + other) * (np.arange(3000) >= 50)
    expected = (1 - weight) * own + weight * np.nan_to_num(other)
    present = ~np.isnan(own)
    origins = np.float32([present.mean(axis=0), np.zeros(3000)])
    signal_kernel.blend(own, other, origins, 50, 3000, 0.3)
    np.testing.assert_allclose(own, expected, atol=1e-6)
    np.testing.assert_allclose(origins, np.mean([present - weight, weight], axis=1), atol=1e-6)


def test_count_beyond_and_rescale():
    signal, gains, offsets = noise(2, 999), np.array([2.0, 0.5]), np.float32([1, -1])
    signal[0, 5] = np.nan
    assert signal_kernel.count_beyond(signal, 1.0) == np.sum(np.abs(signal) > 1)
    expected = signal * gains[:, None] + offsets[:, None]
    signal_kernel.rescale(signal, gains, offsets)
    np.testing.assert_allclose(signal, expected, atol=1e-6)


@pytest.mark.parametrize("channels", [1, 8, 12, 17])
@pytest.mark.parametrize("length", [2, 4, 6, 10, 250, 3600, 5000, 65_536])
def test_apply_gain_is_an_fft_filter(channels, length):
    signal, gain = noise(channels, length), np.abs(noise(length // 2 + 1, seed=1))
    expected = np.fft.irfft(np.fft.rfft(signal.astype(float)) * gain)
    spectrum_kernel.apply_gain(signal, gain, spectrum_kernel.plan_for(length))
    np.testing.assert_allclose(signal, expected, atol=1e-5)


@pytest.mark.parametrize("length", [1, 5, 14, 4999, 1 << 17])
def test_other_lengths_are_left_to_numpy(length):
    assert spectrum_kernel.plan_for(length) is None
