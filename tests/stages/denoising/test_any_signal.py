"""What holds for every denoising function."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from stages import denoising
from stages.denoising import bandpass, despike, fill_gaps, median_baseline, notch
from stages.denoising import wavelet_baseline as baseline
from stages.denoising import wavelet_denoise as denoise
from stages.simulation import simulate_ecg
from tests.support import make_recording, run_stage

FILTERS = [bandpass, notch, median_baseline, baseline, denoise]
EVERY = [*FILTERS, despike, fill_gaps]


@pytest.fixture(scope="module")
def ecg():
    return simulate_ecg(leads=3).signal


@pytest.mark.parametrize("function", EVERY)
def test_the_stage_and_the_function_have_the_same_defaults(function, ecg):
    stage = getattr(denoising, function.__name__.title().replace("_", ""))()
    signal = ecg.copy()
    signal[1, 700:703] = signal[2, 1000:1500] = np.nan
    before = signal.copy()
    result = function(signal, 500)
    np.testing.assert_array_equal(signal, before)
    np.testing.assert_array_equal(run_stage(stage, make_recording(signal))[0].signal, result)


@pytest.mark.parametrize("function", FILTERS)
def test_gaps_neither_spread_nor_close(function, ecg):
    signal = ecg.copy()
    signal[0, 2222] = signal[1, :40] = signal[1, 3000:4000] = signal[2] = np.nan
    result = function(signal, 500)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(signal))
    assert np.nanmax(np.abs(result[0] - function(ecg[0], 500))) < 0.02


@pytest.mark.parametrize("function", EVERY)
@pytest.mark.parametrize("length", [1, 2, 3, 1001])
def test_a_flat_line_of_any_length_stays_flat(function, length):
    result = function(np.full(length, 1234.5, np.float32), 500)
    assert (result.shape, result.dtype) == ((length,), np.float32)
    assert set(result.tolist()) in ({0}, {1234.5})


@pytest.mark.parametrize("function", EVERY)
@pytest.mark.parametrize("gain", [2.0**-20, -(2.0**20)])
def test_the_unit_and_the_polarity_do_not_matter(function, gain, ecg):
    np.testing.assert_allclose(function(gain * ecg, 500) / gain, function(ecg, 500), atol=1e-6)


@pytest.mark.parametrize("function", EVERY)
def test_integers_and_any_memory_layout_are_taken(function, ecg):
    counts = np.asfortranarray(ecg * 1000).astype(np.int16)
    np.testing.assert_array_equal(function(counts, 500), function(counts.tolist(), 500))


@pytest.mark.parametrize("function", EVERY)
def test_working_memory_is_under_four_times_the_signal(function, ecg):
    signal = np.tile(ecg, 60)
    signal[:, 1000:2000] = np.nan
    function(signal[:, :3000], 500)
    tracemalloc.start()
    try:
        function(signal, 500)
        assert tracemalloc.get_traced_memory()[1] < 4 * signal.nbytes
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("function", EVERY)
@pytest.mark.parametrize(
    ("signal", "fs", "message"),
    [
        ([], 500, "no samples"),
        (np.ones((2, 2, 9)), 500, r"must be \[time\] or"),
        ([1, np.inf], 500, "infinite"),
        (["1"], 500, "real numbers"),
        ([1, 2], 0, "`fs` is 0"),
        ([1, 2], np.nan, "`fs` is nan"),
    ],
)
def test_a_wrong_signal_is_named(function, signal, fs, message):
    with pytest.raises(ValueError, match=message):
        function(signal, fs)


@pytest.mark.parametrize(
    ("function", "parameters", "message"),
    [
        (bandpass, {"low_hz": 50}, "must be below `high_hz`"),
        (bandpass, {"low_hz": None, "high_hz": None}, "at least one edge"),
        (bandpass, {"low_hz": 1e-9}, "too low"),
        (bandpass, {"order": 10**9}, "`order` is"),
        (notch, {"quality": 0}, "`quality` is 0"),
        (median_baseline, {"windows_s": []}, "`windows_s` is"),
        (median_baseline, {"windows_s": [200, 600]}, "seconds, not"),
        (median_baseline, {"windows_s": [0.001]}, "a single sample"),
        (baseline, {"wavelet": "db99"}, "no such wavelet"),
        (baseline, {"level": 0}, "from 1 to 30"),
        (baseline, {"cutoff_hz": 300}, "cutoff_hz is 300"),
        (denoise, {"mode": "firm"}, "'soft' or 'hard'"),
        (fill_gaps, {"max_ms": -1}, "`max_ms` is -1"),
    ],
)
def test_a_wrong_parameter_is_named(function, parameters, message, ecg):
    with pytest.raises(ValueError, match=message):
        function(ecg, 500, **parameters)


def test_no_filter_loads_the_slow_signal_module_of_scipy(request):
    calls = "".join(f"d.{function.__name__}(range(999), 500); " for function in EVERY)
    code = f"import sys, stages.denoising as d; {calls}sys.exit('scipy.signal' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=request.config.rootpath).returncode == 0
