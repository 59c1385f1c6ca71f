import re

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import median_filter

from stages.denoising import WaveletBaseline, median_baseline, wavelet_baseline
from stages.denoising.wavelets import WAVELETS


def walk(*shape):
    return np.random.default_rng(0).standard_normal(shape).cumsum(axis=-1)


@pytest.mark.parametrize("parity", ["even", "odd"])
@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_wavelet_baseline_matches_the_reference(shared, parity, precision):
    stored = np.load(shared / "reference/wavelet_baseline.npz")
    expected = stored[f"output_{parity}"]
    result = wavelet_baseline(stored[f"input_{parity}"].astype(precision), 100)
    np.testing.assert_allclose(result, expected, rtol=0, atol=1e-5 * np.ptp(expected))


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("length", [1, 3, 12, 101, 2049, 5000])
@pytest.mark.parametrize(("wavelet", "level"), [("db6", 1), ("db6", 9), ("bior5.5", 4)])
def test_wavelet_baseline_equals_pywavelets(wavelet, level, length):
    signal = walk(2, length)
    approximation, *details = pywt.wavedec(signal, wavelet, level=level)
    expected = pywt.waverec([0 * approximation, *details], wavelet)[:, :length]
    result = wavelet_baseline(signal, wavelet=wavelet, level=level)
    np.testing.assert_allclose(result, expected, atol=1e-8)


@pytest.mark.parametrize(("fs", "level"), [(100, 6), (360, 8), (500, 9), (102.4, 6)])
def test_the_level_follows_the_rate(fs, level):
    signal = walk(3000)
    np.testing.assert_array_equal(
        wavelet_baseline(signal, fs), wavelet_baseline(signal, level=level)
    )


def test_our_list_of_wavelets_is_that_of_pywavelets():
    assert set(pywt.wavelist(kind="discrete")) == WAVELETS


@given(st.lists(st.integers(-4, 4), min_size=1, max_size=60), st.integers(1, 20))
def test_the_running_median_is_exact_among_many_ties(values, reach):
    signal, reach = np.array(values, float), min(reach, len(values))
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(signal, reach, "symmetric"), 2 * reach + 1
    )
    result = median_baseline(signal, 1, 2 * reach + 1)
    np.testing.assert_array_equal(result, signal - np.median(windows, axis=1))


@pytest.mark.parametrize(("fs", "first", "second"), [(500, 101, 301), (360, 73, 217)])
def test_median_baseline_equals_scipy(fs, first, second):
    signal = walk(2, 150_001).astype(np.float32)  # Longer than what is sorted at a time.
    expected = [row - median_filter(median_filter(row, first), second) for row in signal]
    np.testing.assert_array_equal(median_baseline(signal, fs), expected)


def test_the_schema_knows_the_wavelets():
    pattern = re.compile(WaveletBaseline.model_json_schema()["properties"]["wavelet"]["pattern"])
    numbers = [*range(41), *(tenths / 10 for tenths in range(10, 70))]
    families = ("db", "SYM", "coif", "bior", "rbio", "morl")
    for name in ("haar", "Dmey", *(f"{family}{n}" for family in families for n in numbers)):
        assert bool(pattern.search(name)) == (name.lower() in WAVELETS), name
