import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

from pipeline_engine import Events
from pipeline_engine.inputs.single import read_file
from stages.segmentation.windows import WindowEvents, window_rhythm
from stages.standardization import StandardizeWindows, standardize_windows
from tests.support import make_recording, run_stage


@pytest.fixture(scope="module")
def sinus(shared):
    folder = shared / "data/sinus"
    annotations = {"waves": str(folder / "ecg.ecgpuwave")}
    ecg = read_file(str(folder / "ecg.hea"), annotations)
    criteria = ({"type": "(", "number": 0}, {"type": ")", "number": 2}, {"type": "N"})
    return window_rhythm(ecg.signal, ecg.fs, ecg.table(), *criteria)


def ramp(length, feature, **fields):
    events = {"marks": Events.of([0, feature, length - 1], list("(N)"))}
    return make_recording(np.arange(float(length)), 100, events=events, **fields)


def standardized(window, **parameters):
    return run_stage(StandardizeWindows(**parameters), window)[0]


def test_windows_and_values_are_those_of_egm(shared, sinus):
    reference = dict(np.load(shared / "reference/windows.npz"))
    starts = np.array([round(window.start_s * window.fs) for window in sinus])
    assert np.array_equal(starts, reference.pop("onsets"))
    assert np.array_equal(starts + [w.length - 1 for w in sinus], reference.pop("offsets"))
    assert len(reference) == 10
    for name, expected in reference.items():
        method, samples, amplitude = name.split("_")
        result = standardize_windows(
            sinus,
            target_samples=int(samples),
            interpolation_method=method,
            preserve_amplitude=amplitude == "preserved",
        )
        assert np.abs(result[:, :2] - expected).max() <= 1e-5 * np.ptp(expected), name


def test_real_beats_line_up_on_their_qrs(sinus):
    beats = standardize_windows(sinus, align_feature="N")
    assert beats.shape == (13, 12, 500)
    assert np.abs(beats[:, 1].argmax(axis=1) - 249).max() <= 5


@pytest.mark.parametrize("length", [2, 3, 4, 50])
def test_the_spline_is_scipys_natural_one(length):
    values = np.random.default_rng(0).normal(size=length).astype(np.float32)
    expected = CubicSpline(range(length), values, bc_type="natural")(
        np.linspace(0, length - 1, 500)
    )
    result = standardize_windows([values], interpolation_method="spline", preserve_amplitude=False)
    assert result[0] == pytest.approx(expected, abs=1e-6)


def test_step_holds_the_sample_at_or_before():
    result = standardize_windows([[1, 5, 2]], target_samples=5, interpolation_method="step")
    assert result.tolist() == [[1, 1, 5, 5, 2]]


@pytest.mark.parametrize(
    ("parameters", "length"),
    [
        ({}, 500),
        ({"target_ms": 101}, 11),
        ({"target_ms": 70}, 7),
        ({"target_ms": 70, "target_samples": 9}, 9),
    ],
)
def test_the_length(parameters, length):
    assert standardized(ramp(20, 5), **parameters).length == length


def test_a_window_gets_its_own_rate_and_keeps_its_place_in_the_source():
    window = standardized(ramp(11, 5, start_s=2.0, type="V"), target_samples=21)
    assert (window.fs, window.span_s, window.type, window.events) == (200, (2, 2.11), "V", {})


@pytest.mark.parametrize(
    ("mode", "expected"),
    [("pad", [0, 0, 0, 2, 4, 6, 8]), ("stretch", [0, 2 / 3, 4 / 3, 2, 4, 6, 8])],
)
def test_the_two_ways_to_align(mode, expected):
    window = standardized(ramp(9, 2), target_samples=7, align_feature="N", align_mode=mode)
    assert window.signal[0] == pytest.approx(expected)


@given(st.integers(2, 90), st.integers(3, 90), st.floats(0, 1), st.sampled_from(["pad", "stretch"]))
def test_the_feature_lands_in_the_middle_and_the_whole_window_is_kept(length, size, share, mode):
    feature, middle = round(share * (length - 1)), (size - 1) // 2
    window = standardized(
        ramp(length, feature),
        target_samples=size,
        align_feature={"type": "N"},
        align_mode=mode,
        preserve_class=True,
    )
    assert window.signal[0, [0, middle, -1]] == pytest.approx([0, feature, length - 1], abs=1e-4)
    assert "".join(window.table().type) == "(N)"
    assert window.table().sample[1] == middle


def test_the_function_keeps_events_when_asked():
    (window,) = standardize_windows([ramp(9, 2)], target_samples=17, preserve_class=True)
    assert window.table().sample.tolist() == [0, 4, 16]


def test_a_window_without_the_feature_is_only_stretched():
    with pytest.warns(UserWarning, match="not aligned"):
        window = standardized(ramp(9, 2), target_samples=5, align_feature="V")
    assert window.signal.tolist() == [[0, 2, 4, 6, 8]]


def test_alignment_keeps_to_the_lead_that_the_window_was_cut_by():
    events = {"waves": Events.of([48, 50], "N", channel=["I", "II"])}
    recording = make_recording([np.arange(100)] * 2, 100, channels=("I", "II"), events=events)
    windows = run_stage(WindowEvents(channel="II"), recording)
    assert standardized(windows, align_feature="N").signal[0, 249] == pytest.approx(50)
    with pytest.raises(ValueError, match="several channels"):
        standardized(recording, align_feature="N")


def test_amplitude_is_given_back_and_a_flat_channel_stays_flat():
    window = [[0, 1, 9, 1, 0, -4, 0], [3] * 7]
    kept = standardize_windows([window], target_samples=6)[0]
    assert (*kept.min(axis=1), *kept.max(axis=1)) == pytest.approx((-4, 3, 9, 3))
    assert standardize_windows([window], target_samples=6, preserve_amplitude=False).max() < 9


@pytest.mark.parametrize("method", ["linear", "spline", "step"])
@pytest.mark.parametrize(("size", "missing"), [(11, [4]), (101, [43]), (301, [129, 130])])
def test_a_gap_neither_spreads_nor_is_lost(method, size, missing):
    signal = np.tile(np.arange(101.0), (3, 1))
    signal[0, 43] = signal[2] = np.nan
    result = standardize_windows([signal], target_samples=size, interpolation_method=method)[0]
    gaps = np.isnan(result)
    assert gaps[0, missing].all() and gaps[0].sum() == max(1, size // 100)
    assert not gaps[1].any() and gaps[2].all()


@pytest.mark.parametrize(
    ("windows", "parameters", "message"),
    [
        ([[1, 2]], {"target_samples": 1e12}, "target_samples"),
        ([[1, 2]], {"target_ms": 3e6, "fs": 1000}, "Change `target_ms`"),
        ([[1, 2]], {"target_ms": 100}, "Give `fs`"),
        ([[1, 2]], {"align_feature": "N"}, "no events to align on"),
        ([[1, 2]] * 3000, {"target_samples": 1e6}, "the limit is 2,000,000,000"),
        ([ramp(3, 1)] * 3000, {"target_samples": 1e6}, "the limit is 2,000,000,000"),
        ([[1, 2], [[1, 2], [3, 4]]], {}, "same channels"),
        ([[1]], {}, "one sample"),
        ([], {}, "no windows"),
    ],
)
def test_what_cannot_be_done_is_refused(windows, parameters, message):
    with pytest.raises(ValueError, match=message):
        standardize_windows(windows, **parameters)
