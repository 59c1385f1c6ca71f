import json

import numpy as np
import pytest

from pipeline_engine import Context
from stages.normalization import Normalize, normalize
from tests.support import make_recording, run_stage

SCALING = ["z-score", "min-max", "robust"]


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(2, 3, shape)


def plain(signal, method, axis):
    if method == "z-score":
        centre, spread = np.nanmean(signal, axis), np.nanstd(signal, axis)
    elif method == "min-max":
        centre, spread = np.nanmin(signal, axis), np.nanmax(signal, axis) - np.nanmin(signal, axis)
    else:
        low, centre, high = np.nanpercentile(signal, [25, 50, 75], axis)
        spread = high - low
    return (signal - np.expand_dims(centre, axis)) / np.expand_dims(spread, axis)


def fitted(stage, recordings):
    learned = stage.learn([stage.summarize(items, Context()) for items in recordings])
    return Context(learned=json.loads(json.dumps(learned, allow_nan=False)))


def test_it_matches_the_reference(shared):
    stored = np.load(shared / "reference/normalize.npz")
    cases = json.loads(stored["cases"].item())
    assert len(cases) == 24
    for case in cases:
        expected = stored[case["output"]]
        result = normalize(stored[case["input"]], **case["params"])
        np.testing.assert_allclose(result, expected, rtol=0, atol=1e-5 * np.ptp(expected))


@pytest.mark.parametrize("method", SCALING)
@pytest.mark.parametrize("per_channel", [False, True])
def test_statistics_are_for_each_item_and_leave_gaps_out(method, per_channel):
    batch = noise(2, 3, 101)
    batch[0, 1, :30] = batch[1, 2, 50] = np.nan
    result = normalize(batch, method.upper(), per_channel=per_channel)
    np.testing.assert_allclose(result, plain(batch, method, 2 if per_channel else (1, 2)), 0, 1e-12)


def test_mean_and_std_are_the_target_but_for_naive():
    signal, given = noise(2, 500), {"mean": [1, -1], "std": [2, 4], "per_channel": True}
    result = normalize(signal, **given)
    np.testing.assert_allclose([result.mean(axis=1), result.std(axis=1)], [[1, -1], [2, 4]])
    np.testing.assert_allclose(
        normalize(signal, "naive", **given), (signal.T - [1, -1]).T / [[2], [4]]
    )


@pytest.mark.parametrize("method", SCALING)
def test_the_unit_does_not_matter(method):
    signal = noise(2, 500).astype(np.float32)
    np.testing.assert_allclose(normalize(signal * 1e-9, method), normalize(signal, method), 0, 1e-6)


@pytest.mark.parametrize("method", SCALING)
def test_flat_gives_a_constant_and_missing_stays_missing(method):
    signal = np.array([[0.1] * 7, [np.nan] * 7], np.float32)
    expected = [[0] * 7, [np.nan] * 7]
    np.testing.assert_array_equal(normalize(signal, method, per_channel=True), expected)
    np.testing.assert_array_equal(normalize(signal, method), expected)


def test_robust_keeps_the_beats_of_a_signal_that_mostly_rests():
    signal = np.zeros(100)
    signal[::10] = 5
    with pytest.warns(UserWarning, match="interquartile range is 0"):
        np.testing.assert_allclose(normalize(signal, "robust"), signal / (1.349 * signal.std()))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"std": 0}, "above 0"),
        ({"mean": [0, 1]}, "needs `per_channel"),
        ({"mean": [0, 1, 2], "per_channel": True}, "3 values, but the signal has 2"),
        ({"method": "zscore"}, "'z-score'"),
    ],
)
def test_a_wrong_parameter_is_named(parameters, message):
    with pytest.raises(ValueError, match=message):
        normalize(noise(2, 50), **parameters)


def test_the_stage_sets_the_unit_and_warns_of_mixed_ones():
    with pytest.warns(UserWarning, match="mV and uV are scaled as one"):
        (result,) = run_stage(Normalize(), make_recording(noise(2, 50), units=("mV", "uV")))
    assert result.units == ("1", "1")


@pytest.mark.parametrize("method", ["z-score", "min-max"])
@pytest.mark.parametrize("per_channel", [False, True])
def test_fit_is_as_if_the_split_were_one_recording(method, per_channel):
    parts = [make_recording(noise(2, 100 * k, seed=k) * k + 1000) for k in (1, 2, 3)]
    parts[0].signal[1] = parts[1].signal[0, :9] = np.nan
    stage = Normalize(method=method, per_channel=per_channel, fit="train")
    results = run_stage(stage, parts, fitted(stage, [parts[:1], [], parts[1:]]))
    joined = np.hstack([part.signal for part in parts]).astype(float)
    expected = plain(joined, method, 1 if per_channel else (0, 1))
    np.testing.assert_allclose(np.hstack([r.signal for r in results]), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("odd", "mend"),
    [({"channels": ("ch1", "ch0")}, "select_channels"), ({"units": ("uV", "uV")}, "convert_units")],
)
def test_an_odd_recording_fails_alone_and_does_not_sway_the_fit(odd, mend):
    usual, other = make_recording(noise(2, 50)), make_recording(noise(2, 50) * 1000, **odd)
    stage = Normalize(fit="all", per_channel=True)
    context = fitted(stage, [[other], [usual], [usual]])
    assert run_stage(stage, usual, context)[0].signal.std() == pytest.approx(1)
    with pytest.raises(ValueError, match=mend):
        run_stage(stage, other, context)


def test_other_lead_names_go_by_position_with_a_warning():
    usual, other = (
        make_recording(noise(2, 50)),
        make_recording(noise(2, 50), channels=("ch0", "V5")),
    )
    stage = Normalize(fit="all", per_channel=True)
    context = fitted(stage, [[usual], [usual], [other]])
    assert context.learned["recordings"] == 3
    with pytest.warns(UserWarning, match="by position"):
        assert run_stage(stage, other, context)[0].signal.std() == pytest.approx(1)


def test_one_scale_for_all_takes_any_channels_and_any_spelling_of_the_unit():
    parts = [make_recording(noise(2, 50)), make_recording(noise(1, 70) * 2, units=("mv",))]
    stage = Normalize(fit="all")
    results = run_stage(stage, parts, fitted(stage, [[part] for part in parts]))
    assert np.concatenate([r.signal.ravel() for r in results]).std() == pytest.approx(1)


def test_fit_refuses_what_it_cannot_learn():
    with pytest.raises(ValueError, match="cannot pool its medians"):
        Normalize(method="robust", fit="train")
    stage = Normalize(fit="train", per_channel=True)
    with pytest.raises(ValueError, match="holds no signal"):
        fitted(stage, [])
    with pytest.raises(ValueError, match="channel ch1 is missing throughout"):
        fitted(stage, [[make_recording([[1, 2], [np.nan, np.nan]])]])
