import numpy as np
import pytest

from pipeline_engine import Context, Events
from stages.denoising import Despike, FillGaps, despike, fill_gaps
from stages.simulation import simulate_pcg
from tests.support import make_recording, run_stage


@pytest.fixture(scope="module")
def sounds():
    return simulate_pcg(rate=1000, heart_rate=90).signal[0]


def one_spike_at_a_time(signal, window):
    signal = signal.copy()
    while True:
        peaks = np.abs(signal).reshape(-1, window).max(axis=1)
        if peaks.max() <= 3 * np.median(peaks):
            return signal
        top = np.abs(signal).argmax()
        others = np.flatnonzero(np.sign(signal) != np.sign(signal[top]))
        after = others.searchsorted(top)
        signal[others[after - 1] + 1 : others[after]] = 0


def test_despike_equals_clearing_one_spike_at_a_time(sounds):
    knocked = sounds.copy()
    for start, size in ((1200, 20), (1490, -9), (7000, 5)):
        knocked[start : start + 60] += size * np.sin(np.arange(60) / 2) * np.hanning(60)
    result = despike(knocked, 1000)
    np.testing.assert_array_equal(result, one_spike_at_a_time(knocked, 500))
    assert np.abs(result).max() < 3 * np.abs(sounds).max() < np.abs(knocked).max()


@pytest.mark.parametrize("rest", [0, np.nan])
def test_despike_keeps_the_sounds_of_a_mostly_silent_recording(sounds, rest):
    signal = np.append(sounds, np.full(3 * len(sounds), rest))
    np.testing.assert_array_equal(despike(signal, 1000), signal)


def test_despike_finds_a_spike_on_an_offset(sounds):
    signal = sounds + 100
    signal[4000] += 30
    assert np.abs(despike(signal, 1000) - 100).max() < 1.1 * np.abs(sounds).max()


def test_despike_warns_when_it_clears_much():
    signal = np.random.default_rng(0).standard_normal(10_000)
    signal[:4000] *= 50
    with pytest.warns(UserWarning, match="cleared as spikes"):
        run_stage(Despike(), make_recording(signal, 1000))


def test_short_gaps_are_filled_and_recorded_and_long_ones_stay():
    line = np.tile(np.arange(200, dtype=np.float32), (3, 1))
    holed = line.copy()
    holed[0, 10:35] = holed[0, 100:126] = holed[1, :2] = holed[1, 50] = holed[2] = np.nan
    beats = Events.of([20], "N")
    recording = make_recording(holed, 500, events={"beats": beats})
    (result,) = run_stage(FillGaps(), recording, Context(name="filled"))
    line[0, 100:126] = line[2] = np.nan
    line[1, :2] = 2
    np.testing.assert_array_equal(result.signal, line)
    gaps = Events.of([0, 10, 50], "gap", end=[2, 35, 51], channel=["ch1", "ch0", "ch1"])
    assert result.events == {"beats": beats, "filled": gaps}


def test_without_gaps_the_table_is_empty(sounds):
    (result,) = run_stage(FillGaps(), make_recording(sounds), Context(name="filled"))
    np.testing.assert_array_equal(result.signal[0], sounds)
    assert len(result.events["filled"]) == 0


def test_a_channel_without_any_value_is_never_made_up():
    assert np.isnan(fill_gaps([np.nan] * 3, 500)).all()
