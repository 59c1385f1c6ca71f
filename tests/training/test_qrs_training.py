import numpy as np
import pytest

from stages.segmentation.qrs.model import BeatModel, shipped_model
from stages.segmentation.qrs.slopes_kernel import FRAME, filter_magnitudes
from training.data import read
from training.qrs.examples import record_tape
from training.qrs.sources import SOURCE_RATE, Source, folds, is_stressed
from training.qrs.synthetic import made_up_ecg


def small_tape(seed):
    rng, length = np.random.default_rng(seed), 60 * SOURCE_RATE
    lead, beats = made_up_ecg(rng, length, SOURCE_RATE)
    leads = np.array([lead, -lead], np.float32)
    sources = [Source(leads, {0: beats}, np.ones(length, bool), beats[:3])]
    return record_tape(
        rng, dict.fromkeys(("mitdb", "ludb", "cudb"), sources), [rng.standard_normal(length)], 0.2
    )


def test_labels_stay_on_the_steep_parts_through_all_changes():
    tape = small_tape(0)
    around = tape.beats.astype(int)[:, None] + np.arange(-4, 5)
    at, later = (np.abs(tape.rises[around + shift]).max(axis=1) for shift in (0, 15))
    assert np.isfinite(tape.rises).all()
    assert np.median(at) > 2 * np.median(later)


def test_one_patient_has_one_fold(tmp_path):
    for name in ("200", "201", "202", "203"):
        (tmp_path / f"{name}.hea").touch()
    assert list(folds(tmp_path).values()) == [0, 1, 1, 1]


def test_the_noise_that_is_left_out_is_that_of_the_stress_test(shared):
    noisy, clean = (read(shared / "data" / name) for name in ("nstdb/118e00.hea", "mitdb/118.hea"))
    changing = np.abs(np.diff(noisy.signal[0] - clean.signal[0], prepend=0)) > 0.02
    assert is_stressed(clean.length, clean.fs)[changing].mean() > 0.999


def test_the_twin_computes_what_is_shipped():
    torch = pytest.importorskip("torch")
    from training.qrs.fit import Twin

    twin, rises = Twin(seed=0).eval(), small_tape(0).rises[: 100 * FRAME]
    features = filter_magnitudes(np.pad(rises, FRAME), twin.bank().detach().numpy())
    expected = twin(torch.from_numpy(rises[None])).detach().numpy()[0]
    np.testing.assert_allclose(twin.export()(features).T.ravel(), expected, atol=1e-4)


def test_a_seed_gives_the_same_weights(tmp_path):
    pytest.importorskip("torch")
    from training.qrs.fit import fit

    fit(np.random.default_rng(0), small_tape(0), steps=8).save(tmp_path)
    again = fit(np.random.default_rng(0), small_tape(0), steps=8)
    np.testing.assert_array_equal(BeatModel.load(tmp_path, judged=False).filters, again.filters)


def test_a_seed_gives_the_same_judge():
    pytest.importorskip("torch")
    from training.qrs.verdicts import fit_judge

    rng, length = np.random.default_rng(0), 60 * SOURCE_RATE
    lead, beats = made_up_ecg(rng, length, SOURCE_RATE)
    one = [Source(np.float32([lead]), {0: beats}, np.ones(length, bool), beats[:3])]
    given = dict.fromkeys(("mitdb", "ludb", "cudb"), one), [rng.standard_normal(2 * length)]
    first, again = (
        fit_judge(np.random.default_rng(1), *given, shipped_model().scores, 4) for _ in range(2)
    )
    np.testing.assert_array_equal(first.layers[-1].weights, again.layers[-1].weights)
