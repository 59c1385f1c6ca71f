import json

import numpy as np
import pytest

from pipeline_engine import Context
from stages.quality import Quality, quality
from stages.quality.legibility import WEIGHTS
from stages.simulation import simulate_ecg, simulate_pcg
from tests.support import make_recording, run_stage
from training.quality.fit import Lead, fit

LEAD = simulate_ecg(10, 250, seed=1).signal[1]
HISS = np.random.default_rng(0).standard_normal(len(LEAD))
LATE = np.arange(len(LEAD)) > 1000


def unusable(signal, fs=250, **settings):
    return quality(signal, fs, **settings)["unusable"]


def test_it_rises_with_the_noise():
    scores = [unusable(LEAD + size * HISS) for size in (0, 0.2, 0.5, 3)]
    assert scores == sorted(scores)
    assert scores[0] < 0.05
    assert scores[-1] > 0.95


@pytest.mark.parametrize("filler", [0, np.nan, 40, 0.01 * HISS, 5 * HISS])
def test_a_lead_that_is_mostly_lost_is_unusable(filler):
    assert unusable(np.where(LATE, filler, LEAD)) > 0.55


def test_gain_offset_and_polarity_do_not_matter():
    noisy = LEAD + 0.25 * HISS
    assert unusable(7 - 1000 * noisy) == pytest.approx(unusable(noisy), abs=0.001)


def test_a_mouse_needs_its_species():
    fast = simulate_ecg(60, 250, seed=1).signal[1]
    assert (
        unusable(fast, 1900, kind="ecg", species="mouse") < 0.1 < unusable(fast, 1900, kind="ecg")
    )


def test_heart_sounds_and_single_beats_go_by_their_background():
    for measures in (quality(simulate_pcg(5).signal, 2000), quality(LEAD[:200], 250)):
        assert measures["unusable"] == measures["background"] > 0


def test_each_lead_has_a_score_and_an_item_a_limit():
    recording = make_recording([LEAD, HISS], 250, channels=("I", "II"))
    (item,) = run_stage(Quality(per_channel=True, max={"unusable": 0.6}), recording)
    each = [item.measures[f"unusable_{name}"] for name in ("I", "II")]
    assert each == pytest.approx([unusable(LEAD), unusable(HISS)], abs=1e-4)
    assert item.measures["unusable"] == pytest.approx(np.mean(each), abs=1e-6)
    context = Context()
    assert not run_stage(Quality(combine="worst", max={"unusable": 0.6}), recording, context)
    assert context.set_asides == {"has `unusable` above 0.6": 1}


def test_no_fault_lowers_the_score():
    weights = json.loads(WEIGHTS.read_text("utf-8"))
    assert all(weight > 0 for name, weight in weights.items() if name != "bias")


def test_the_fit_finds_the_weights_behind_the_verdicts():
    rng = np.random.default_rng(0)
    signs = rng.standard_normal((4000, 3))
    rejected = signs @ [1, 0, 2] - 1 > rng.logistic(size=4000)
    leads = [Lead("set", 0, LEAD, 250, *row) for row in zip(rejected, signs, strict=True)]
    np.testing.assert_allclose(fit(leads), [-1, 1, 0, 2], atol=0.2)
