"""Heart-rate variability and the correction of beats, beside NeuroKit2 and known values."""

import warnings

import numpy as np
import pytest

from pipeline_engine import Events
from stages.features import CorrectBeats, Hrv, correct_beats, hrv
from tests.stages.features.hearts import silent, sinus_beats
from tests.support import run_stage

BEATS = sinus_beats()


@pytest.fixture(scope="module")
def neurokit():
    return pytest.importorskip("neurokit2")


def damaged(seed):
    rng, beats = np.random.default_rng(seed), sinus_beats(seed=seed)
    missed, extra, early = rng.choice(np.arange(5, 395), (3, 5), replace=False)
    beats[early] -= rng.integers(150, 350, 5)
    return np.sort(np.append(np.delete(beats, missed), beats[extra] + rng.integers(250, 450, 5)))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("beats", [BEATS, damaged(1)], ids=["clean", "damaged"])
def test_it_agrees_with_neurokit(neurokit, beats):
    ours, nn = hrv(beats, 1000), np.diff(beats).astype(float)
    theirs = neurokit.hrv_time(beats, 1000).iloc[0]
    for name in ("MeanNN", "MinNN", "MaxNN", "SDNN", "RMSSD", "SDSD", "pNN50", "pNN20", "HTI"):
        own = {"MeanNN": "mean_nn", "MinNN": "min_nn", "MaxNN": "max_nn", "HTI": "triangular_index"}
        assert ours[own.get(name, name.lower())] == pytest.approx(theirs[f"HRV_{name}"]), name
    expected = {
        "sd1": np.std(nn[1:] - nn[:-1], ddof=1) / 2**0.5,
        "sd2": np.std(nn[1:] + nn[:-1], ddof=1) / 2**0.5,
        "sample_entropy": neurokit.entropy_sample(nn, tolerance=0.2 * nn.std(ddof=1))[0],
        "dfa_alpha1": neurokit.fractal_dfa(nn, scale=np.arange(4, 12))[0],
        "dfa_alpha2": neurokit.fractal_dfa(nn, scale=np.arange(12, 41))[0],
    }
    assert {name: ours[name] for name in expected} == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("seconds", [300, 3600])
def test_known_waves_give_their_powers(seconds):
    times = [0.0]
    while times[-1] < seconds:
        phases = 2 * np.pi * times[-1] * np.array([0.02, 0.1, 0.22])
        times.append(times[-1] + 0.7 + np.sin(phases) @ [0.02, 0.04, 0.03])
    found = hrv(np.rint(np.multiply(times, 1000)), 1000)
    expected = {"vlf": 200, "lf": 800, "hf": 450, "lf_hf": 800 / 450}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    ("seconds", "known"), [(30, []), (60, ["hf"]), (120, ["lf", "hf"]), (300, ["vlf", "lf", "hf"])]
)
def test_a_band_needs_its_time(seconds, known):
    found = hrv(BEATS[seconds * 1000 > BEATS], 1000)
    assert [band for band in ("vlf", "lf", "hf") if not np.isnan(found[band])] == known


def test_ectopic_beats_have_no_say():
    types = np.where(np.arange(400) % 25 == 9, "V", "N")
    found = [hrv(Events.of(BEATS - early * (types == "V"), types), 1000) for early in (0, 300)]
    assert found[0] == found[1] and found[0]["intervals"] == 399 - 2 * 16
    three_normal = np.convolve(types == "N", np.ones(3), "valid") == 3
    assert found[0]["rmssd"] == pytest.approx(
        np.sqrt(np.mean(np.diff(BEATS, 2)[three_normal] ** 2))
    )
    assert found[0]["hf"] == pytest.approx(hrv(BEATS, 1000)["hf"], rel=0.2)
    with pytest.warns(UserWarning, match="classify_beats"):
        hrv(BEATS - 300 * (types == "V"), 1000)


def test_no_spline_and_no_interval_crosses_flutter():
    beats = Events.of(np.append(BEATS[:200], BEATS[200:] + 90_000), "N")
    found = hrv(Events.merged([beats, Events.of([BEATS[199] + 500], "[")]), 1000)
    assert found["max_nn"] < 1000 and np.isnan(found["vlf"])
    assert found["lf"] == pytest.approx(hrv(BEATS, 1000)["lf"], rel=0.1)


def test_a_difference_of_just_50_ms_is_not_above_it():
    assert hrv(np.cumsum([300, 318] * 20), 360)["pnn50"] == 0


@pytest.mark.parametrize("count", [0, 1, 2])
def test_too_few_beats_give_empty_cells_and_one_warning(count):
    with pytest.warns(UserWarning, match="too few beats") as heard:
        found = hrv(BEATS[:count], 1000)
    known = {name for name, value in found.items() if not np.isnan(value)}
    assert known == {"intervals", *["mean_hr", "mean_nn", "min_nn", "max_nn"] * (count == 2)}
    assert len(heard) == 1


def test_a_metronome_has_no_variability():
    with warnings.catch_warnings(action="error"):
        found = hrv(np.arange(500) * 301, 360)
    assert found["sdnn"] == found["rmssd"] == found["hf"] == 0
    assert np.isnan([found[name] for name in ("lf_hf", "sample_entropy", "dfa_alpha1")]).all()


def test_a_second_stage_keeps_the_columns_of_the_first():
    [once] = run_stage(Hrv(), silent(Events.of(BEATS[:50], "N"), 1000))
    [twice] = run_stage(Hrv(), once)
    assert list(twice.measures) == [*once.measures, *(f"{name}_2" for name in once.measures)]


def test_only_beats_can_be_normal():
    with pytest.raises(ValueError, match="beat types"):
        hrv(BEATS, 1000, ["normal"])


ONE_FAULT = {
    "none": BEATS,
    "missed": np.delete(BEATS, 90),
    "extra": np.insert(BEATS, 90, BEATS[89] + 300),
    "early": BEATS - 250 * (np.arange(400) == 90),
    "late": BEATS + 250 * (np.arange(400) == 90),
}


@pytest.mark.parametrize("beats", ONE_FAULT.values(), ids=ONE_FAULT)
def test_a_correction_equals_neurokit(neurokit, beats):
    expected = neurokit.signal_fixpeaks(beats, 1000, method="Kubios")[1]
    assert correct_beats(beats, 1000).sample.tolist() == expected.tolist()


@pytest.mark.parametrize("beats", [damaged(seed) for seed in range(4)])
def test_many_corrections_agree_with_neurokit(neurokit, beats):
    """After adding or removing beats, NeuroKit2 at times moves a flagged beat's neighbour."""
    expected = neurokit.signal_fixpeaks(beats, 1000, method="Kubios")[1]
    found = correct_beats(beats, 1000).sample
    assert len(found) == len(expected) and np.mean(found == expected) > 0.95


def test_the_notes_and_the_share_say_what_was_done():
    beats = np.arange(100, 10_100, 100)
    given = np.sort(np.append(np.delete(beats, 20), 5040))
    given[given == 8000] -= 30
    table = Events.merged([Events.of(given, "N"), Events.of([10], "+", note="(N")])
    [made] = run_stage(CorrectBeats(), silent(table))
    table = made.table()
    notes = dict(zip(table.sample[table.note != ""], table.note[table.note != ""], strict=True))
    moved = set(table.sample) - set(given) - {10, 2100}
    assert notes == {10: "(N", 2100: "inserted"} | dict.fromkeys(moved, "moved")
    assert abs(table.sample[1:] - beats).max() < 10
    assert len(table) == 101 and 5040 not in table.sample
    assert made.measures["corrected_share"] == (2 + len(moved)) / 100


def test_no_beat_is_put_into_an_unreadable_stretch():
    beats = np.delete(BEATS, 200)
    stretch = Events.of([BEATS[200] - 100], "unreadable", end=[BEATS[200] + 100])
    assert len(correct_beats(beats, 1000)) == 400
    table = correct_beats(Events.merged([Events.of(beats, "N"), stretch]), 1000)
    assert (table.type == "N").sum() == 399 and "inserted" not in table.note
