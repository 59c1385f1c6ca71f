import numpy as np
import pytest
import soundfile
import wfdb

from pipeline_engine import Context
from stages.denoising import bandpass
from stages.quality import Quality, quality
from stages.quality.samples_kernel import smallest_step, steady_samples
from stages.simulation import simulate_ecg, simulate_pcg
from tests.support import make_recording, run_stage

FAULTS = ("missing", "flat", "clipped")


@pytest.fixture(scope="module", params=["ecg", "pcg", "real ecg", "real pcg"])
def good(request):
    """Twenty seconds of one good channel, and its rate."""
    if not request.param.startswith("real"):
        simulate = simulate_ecg if request.param == "ecg" else simulate_pcg
        recording = simulate(duration=20, noise=0.3)
        signal, fs = recording.signal[0], recording.fs
    elif request.param == "real ecg":
        record = wfdb.rdrecord(request.getfixturevalue("shared") / "data/mitdb/100", sampto=7200)
        signal, fs = record.p_signal[:, 0], record.fs
    else:
        signal, fs = soundfile.read(request.getfixturevalue("shared") / "data/circor/85136_MV.wav")
    return signal[: int(20 * fs)].astype(np.float32), fs


def quantized(signal, bits):
    step = np.ptp(signal) / 2**bits
    return np.round(signal / step) * step


@pytest.mark.parametrize("bits", [16, 8, 6, 4])
def test_a_good_signal_has_no_fault_however_coarse(good, bits):
    measures = quality(quantized(good[0], bits), good[1])
    assert [measures[name] for name in FAULTS] == [0, 0, 0]
    assert measures["mains"] < 0.02
    assert measures["background"] < 0.25


@pytest.mark.parametrize("bits", [16, 6])
@pytest.mark.parametrize(("name", "value"), [("missing", np.nan), ("flat", 0)])
def test_a_missing_or_flat_stretch_is_measured(good, bits, name, value):
    signal, fs = quantized(good[0], bits), good[1]
    signal[len(signal) // 4 : len(signal) // 2] = value
    measures, before = quality(signal, fs), quality(quantized(good[0], bits), fs)
    for other in FAULTS:
        assert measures[other] == pytest.approx(0.25 * (other == name), abs=0.03)
    assert measures["noise"] == pytest.approx(before["noise"], abs=0.03)


def test_a_dead_input_is_flat_although_it_flickers_or_was_filtered(good):
    signal, fs = quantized(good[0], 10), good[1]
    half = len(signal) // 2
    step = np.diff(np.unique(signal)).min()
    signal[half:] = step * np.random.default_rng(0).integers(2, size=len(signal) - half)
    assert quality(signal, fs)["flat"] == pytest.approx(0.5, abs=0.01)
    signal[half:] = 0
    assert quality(bandpass(signal, fs, 5, 40), fs)["flat"] == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize("bits", [16, 8])
@pytest.mark.parametrize("share", [0.01, 0.1])
@pytest.mark.parametrize("sign", [1, -1])
def test_clipping_is_measured_on_either_side(good, bits, share, sign):
    signal = quantized(good[0], bits)
    rail = np.quantile(signal, 1 - share, method="lower")
    measures = quality(sign * np.minimum(signal, rail), good[1])
    assert measures["clipped"] == pytest.approx(np.mean(signal >= rail))


@pytest.mark.parametrize("hz", [1, 10, 12.5])
def test_a_sine_is_not_clipped(hz):
    sine = np.sin(2 * np.pi * hz * np.arange(5000) / 500)
    assert quality(sine, 500)["clipped"] == quality(quantized(sine, 8), 500)["clipped"] == 0


@pytest.mark.parametrize("hz", [50, 60, 49.8, 150])
def test_hum_is_mains_and_not_noise(good, hz):
    signal, fs = good
    hum = np.sqrt(2) * signal.std() * np.sin(2 * np.pi * hz * np.arange(len(signal)) / fs)
    measures = quality(signal + hum, fs)
    assert measures["mains"] == pytest.approx(0.5, abs=0.1)
    assert measures["noise"] <= quality(signal, fs)["noise"]


def test_noise_and_background_rise_with_white_noise(good):
    signal, fs = good
    white = signal.std() * np.random.default_rng(0).standard_normal(len(signal))
    series = [quality(signal + gain * white, fs) for gain in (0, 0.3, 1, 3, 100)]
    for name in ("noise", "background"):
        values = [measures[name] for measures in series]
        assert values == sorted(values)
        assert values[0] < 0.25
    above_the_band = 1 - (40 if fs < 1000 else 400) / (fs / 2)
    assert series[-1]["noise"] == pytest.approx(above_the_band, abs=0.03)
    assert series[-1]["background"] > 0.7
    assert max(measures["mains"] for measures in series) < 0.02


def test_drift_is_measured_and_does_not_dilute_the_rest(good):
    signal, fs = good
    drift = 4 * signal.std() * np.sin(2 * np.pi * 0.15 * np.arange(len(signal)) / fs)
    measures, before = quality(signal + drift, fs), quality(signal, fs)
    assert measures["drift"] > 0.8 > 0.2 > before["drift"]
    assert measures["noise"] == pytest.approx(before["noise"], rel=0.1)


def test_the_unit_and_an_offset_do_not_matter(good):
    signal, fs = quantized(good[0].astype(float), 12), good[1]
    assert quality((signal + 100) * -1e-6, fs) == pytest.approx(quality(signal, fs), abs=1e-4)


def test_real_electrode_noise_is_told_from_the_clean_record(shared):
    def measured(name):
        record = wfdb.rdrecord(shared / "data" / name, sampfrom=5 * 21600, sampto=7 * 21600)
        return quality(record.p_signal.T, record.fs)

    series = [measured(name) for name in ("mitdb/118", "nstdb/118e06", "nstdb/118e00")]
    for name in ("drift", "background"):
        assert 2 * series[0][name] < series[1][name] < series[2][name]


@pytest.mark.parametrize("length", [1, 2, 3, 50, 5000])
def test_any_length_gives_shares(length):
    zeros = dict.fromkeys(quality([0], 500), 0)
    assert quality(np.full(length, 0.1), 500) == zeros | {"flat": 1, "unusable": 1}
    assert quality(np.full(length, np.nan), 500) == zeros | {"missing": 1, "unusable": 1}
    for fs in (0.5, 30, 500, 44100):
        measures = quality(np.random.default_rng(0).standard_normal(length), fs)
        assert all(0 <= share <= 1 for share in measures.values())
        assert measures["flat"] == (length == 1)


def test_items_above_a_limit_are_set_aside_with_the_reason():
    fine = simulate_ecg(leads=4).signal
    items = [make_recording(s, measures={"age": 3}) for s in (fine, fine * [[0], [1], [1], [1]])]
    kept = run_stage(Quality(max={"flat": 0.25}), items)
    assert [(item.measures["flat"], item.measures["age"]) for item in kept] == [(0, 3), (0.25, 3)]
    context = Context()
    (only,) = run_stage(Quality(max={"flat": 0.25}, combine="worst"), items, context)
    np.testing.assert_array_equal(only.signal, fine)
    assert context.set_asides == {"has `flat` above 0.25": 1}


@pytest.mark.parametrize(
    ("fs", "unit", "kind", "expected"),
    [
        (500, "", "auto", "ecg"),
        (2000, "µV", "auto", "ecg"),
        (2000, "", "auto", "pcg"),
        (2000, "mV", "pcg", "pcg"),
    ],
)
def test_the_kind_of_signal_sets_the_band_and_is_reported(fs, unit, kind, expected):
    tone = make_recording(np.sin(2 * np.pi * 90 * np.arange(4000) / fs), fs, units=(unit,))
    measures = run_stage(Quality(kind=kind), tone)[0].measures
    assert (measures["judged_as"], round(measures["noise"])) == (expected, expected == "ecg")


@pytest.mark.parametrize("limits", [{"flatt": 0.1}, {"flat": 10}])
def test_a_wrong_limit_is_refused(limits):
    with pytest.raises(ValueError, match=r"max\.flat"):
        Quality(max=limits)


def test_the_kernels_equal_their_plain_forms():
    rng = np.random.default_rng(0)
    lengths, values = rng.integers(1, 9, 200), rng.uniform(0.5, 1, 200).cumsum()
    values[::7] = np.nan
    row = np.repeat(values, lengths)
    row.flags.writeable = False
    assert smallest_step(row) == np.nanmin(np.diff(values))
    assert steady_samples(row, 0.1, 5) == lengths[(lengths >= 5) & ~np.isnan(values)].sum()
