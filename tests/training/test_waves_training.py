"""The training of `delineate`."""

import numpy as np
import pytest

from stages.segmentation.waves.states import PQ, QRS, REST, ST, STATES, P, T
from stages.simulation import simulate_ecg
from training.waves.corpus import FOLDS, LEARNED, fold_of, records
from training.waves.hearts import played
from training.waves.strips import FS, Strip, bits, ludb_strips


@pytest.fixture(scope="module")
def strip():
    ecg = simulate_ecg(12, FS, leads=2, noise=0)
    bounds = ecg.table().sample[np.isin(ecg.table().type, ["(", ")"])]
    states = np.resize([P, PQ, QRS, ST, T, REST], len(bounds) - 6)
    labels = (1 << states).repeat(np.diff(bounds[:-5])).astype(np.uint8)
    leads = ecg.signal[:, bounds[0] : bounds[-6]]
    return Strip(leads[1], labels, leads)


def test_labels_stay_on_the_waves_of_altered_hearts(strip):
    rng, without_p = np.random.default_rng(0), 0
    for _ in range(60):
        signal, labels = played(rng, strip, 768, altered=True)
        slope = np.abs(np.gradient(signal))
        assert slope[labels == bits(QRS)].mean() > 3 * slope[labels != bits(QRS)].mean()
        without_p += not (labels == bits(P)).any()
    assert 5 < without_p < 25


def test_marks_become_labels(shared):
    strips = ludb_strips(shared / "data/ludb/1")
    assert len(strips) == 12
    assert set(strips[1].labels.tolist()) == {bits(state) for state in range(STATES)}
    assert strips[1].labels[strips[1].signal.argmax()] == bits(QRS)


@pytest.mark.parametrize("data_set", ["ludb", "qtdb"])
def test_a_fold_never_learns_from_the_patients_it_is_scored_on(shared, data_set):
    for fold in range(FOLDS):
        learned = {path.name for path in records(shared / "data", data_set, fold)}
        scored = {name for name in LEARNED[data_set] if fold_of(data_set, name) == fold}
        assert scored and scored == set(LEARNED[data_set]) - learned
    assert not {f"sel{name}" for name in LEARNED["mitdb"]} & set(LEARNED["qtdb"])


def test_a_missing_record_is_named(tmp_path):
    with pytest.raises(SystemExit, match=r"em\.hea is missing"):
        list(records(tmp_path, "noise"))


def test_a_seed_fixes_the_weights(strip, tmp_path):
    pytest.importorskip("torch")
    from training.waves.examples import LENGTH, Examples
    from training.waves.fit import fit
    from training.waves.noise import Noise

    def weights(seed):
        rng = np.random.default_rng(seed)
        noise = Noise([rng.standard_normal(2000)], LENGTH, rng)
        fit(Examples({"ludb": [[strip]]}, noise, rng), 2, seed).save(tmp_path / "weights.npz")
        return (tmp_path / "weights.npz").read_bytes()

    assert weights(0) == weights(0) != weights(1)
