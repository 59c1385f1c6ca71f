"""The training of `segment_pcg`, on simulated hearts."""

import numpy as np
import pytest

from stages.simulation import simulate_pcg
from tests.support import make_recording
from training.sounds.examples import DIA, S1, S2, SYS, Heart, retimed
from training.sounds.sources import FOLDS, labelled, patient


@pytest.fixture(scope="module")
def hearts():
    return [Heart.of(simulate_pcg(12, seed=seed), np.random.default_rng(0)) for seed in range(2)]


@pytest.mark.parametrize(("overdriven", "contrast"), [(0, 10), (1, 2)])
def test_labels_stay_on_the_sounds_at_any_tempo(hearts, monkeypatch, overdriven, contrast):
    monkeypatch.setattr("training.sounds.examples.OVERDRIVEN", overdriven)
    rng, beats = np.random.default_rng(0), []
    for _ in range(60):
        scene = retimed(hearts[0], rng, gently=False)
        power, state = scene.power.sum(axis=0)[scene.present], scene.state[scene.present]
        sounds, between = (power[np.isin(state, pair)].mean() for pair in ((S1, S2), (SYS, DIA)))
        assert sounds > contrast * between
        beats.append(np.count_nonzero(np.diff(state)) / 4 / scene.present.mean())
    assert min(beats) < 6
    assert max(beats) > 24


def test_examples_are_finite():
    pytest.importorskip("torch")
    from training.sounds.surroundings import Surroundings

    # So fast a heart that S1 and S2 all but touch.
    fast = Heart.of(simulate_pcg(9, heart_rate=240), np.random.default_rng(0))
    rng = np.random.default_rng(0)
    surroundings = Surroundings([fast], [make_recording(rng.standard_normal(20_000))], rng)
    assert all(np.isfinite(surroundings.example(fast)[0]).all() for _ in range(200))


def test_a_seed_fixes_the_weights(hearts, tmp_path):
    pytest.importorskip("torch")
    from training.sounds.fit import fit

    noises = [make_recording(np.random.default_rng(0).standard_normal(20_000))]
    for name, seed in (("first", 0), ("again", 0), ("other", 1)):
        fit({"simulated": hearts}, noises, 2, seed).save(tmp_path / name)
    first, again, other = ((tmp_path / name).read_bytes() for name in ("first", "again", "other"))
    assert first == again != other


def test_a_fold_leaves_out_whole_patients_and_its_whole_site(shared):
    rows = [
        (site, frozenset(folds), patient(one)) for site, folds, one in labelled(shared / "data")
    ]
    assert len({row[1:] for row in rows}) == len({name for *_, name in rows}) > 300
    assert all(FOLDS.index(site) in folds for site, folds, _ in rows if site in FOLDS)
