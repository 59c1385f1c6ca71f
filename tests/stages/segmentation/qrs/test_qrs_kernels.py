"""Each kernel against its plain form."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from stages.segmentation.qrs import picking_kernel, slopes_kernel
from stages.segmentation.qrs.slopes import CUTOFF_HZ, FILTER_REACH_S, RATE, slopes

NOISE = np.random.default_rng(0).standard_normal(2000, np.float32)


@pytest.mark.parametrize("fs", [100, 128, 360, 512.508])
def test_slopes_are_those_of_the_filtered_signal(fs):
    lag = np.arange(len(NOISE)) / fs - np.arange(19, 300)[:, None] / RATE
    window = np.cos(np.pi / 2 * lag / FILTER_REACH_S) ** 2 * (np.abs(lag) < FILTER_REACH_S)
    taps = np.sinc(2 * CUTOFF_HZ * lag) * window
    expected = np.diff(taps @ NOISE / taps.sum(axis=1))
    np.testing.assert_allclose(slopes(NOISE, fs, 20, 300), expected, atol=0.02)


def test_block_heights():
    expected = np.maximum.reduceat(np.abs(NOISE), np.arange(0, len(NOISE), 70))
    np.testing.assert_array_equal(slopes_kernel.block_heights(NOISE, 70), expected)


@pytest.mark.parametrize("stride", [1, 4])
def test_medians(stride):
    values = np.where(NOISE[:300] > 0.5, np.inf, NOISE[300:600].round(1))
    values[100:130] = np.inf
    windows = sliding_window_view(np.pad(values, 8, constant_values=np.inf), 17)[:, ::stride]
    finite = [window[np.isfinite(window)] for window in windows]
    expected = [np.quantile(some, 0.5, method="higher") if len(some) else 0 for some in finite]
    np.testing.assert_array_equal(slopes_kernel.medians(values, 8, stride), expected)


def test_scaled():
    scales = np.arange(29, dtype=np.float32) / 10
    divisors = np.where(scales > 0, scales, np.inf).repeat(70)[: len(NOISE)]
    np.testing.assert_allclose(
        slopes_kernel.scaled(NOISE, scales, 70, 4.0), (NOISE / divisors).clip(-4, 4), rtol=1e-6
    )


def test_filter_magnitudes():
    filters = NOISE[:60].reshape(3, slopes_kernel.FILTER_TAPS)
    patches = sliding_window_view(NOISE, filters.shape[1])[:: slopes_kernel.FILTER_STRIDE]
    expected = ((1 + np.abs(patches @ filters.T)) ** 0.25 - 1).reshape(-1, 6).T
    np.testing.assert_allclose(slopes_kernel.filter_magnitudes(NOISE, filters), expected, atol=1e-5)


def test_candidates():
    scores = 3 * NOISE - 10
    highest = scores == maximum_filter1d(scores, 2 * picking_kernel.RIVALRY + 1)
    steps = np.flatnonzero(highest & (scores > picking_kernel.LOWEST_SCORE))
    near = np.abs(np.arange(len(scores)) - steps[:, None]) <= picking_kernel.SPREAD
    shares = near * np.exp(scores.astype(float))
    centres, odds = picking_kernel.candidates(scores)
    np.testing.assert_allclose(odds, shares.sum(axis=1), rtol=1e-5)
    np.testing.assert_allclose(centres, shares @ np.arange(len(scores)) / odds, rtol=1e-5)


def test_deflections():
    taps, centres, reach = NOISE[:9], np.arange(50, 1900, 37.3), picking_kernel.SEARCH
    wave = np.correlate(NOISE, taps, "same")
    places, sizes = picking_kernel.deflections(NOISE, centres, taps)
    for side, signed in enumerate((wave, -wave)):
        for beat, centre in enumerate(centres):
            choices = [(0, centre)]
            for step in range(round(centre) - reach + 1, round(centre) + reach):
                if signed[step] > max(signed[step - 1], signed[step + 1]):
                    a, b, c = np.polyfit([-1, 0, 1], signed[step - 1 : step + 2], 2)
                    place = step - b / (2 * a)
                    nearness = max(1 - (abs(place - centre) / reach) ** 3, 0)
                    choices.append((nearness * (c - b * b / (4 * a)), place))
            assert (sizes[side, beat], places[side, beat]) == pytest.approx(max(choices), abs=1e-4)
