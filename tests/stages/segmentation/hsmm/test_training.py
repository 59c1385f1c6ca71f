import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

from pipeline_engine import Context, Events, run
from pipeline_engine.core.notes import listening
from stages.quality import score_events
from stages.segmentation import (
    SegmentHsmm,
    TrainHsmm,
    heart_state,
    load_hsmm,
    segment_hsmm,
    train_hsmm,
)
from stages.segmentation.hsmm import learning
from stages.segmentation.hsmm.regression import fit_logistic
from stages.simulation import simulate_pcg
from tests.support import run_stage

FS = 1000
EXAMPLES = Path(__file__).parents[4] / "examples/pipelines"
HEARTS = [simulate_pcg(rate=FS, seed=seed) for seed in range(6)]
SIGNALS, LABELS = [h.signal[0] for h in HEARTS], [h.table("truth") for h in HEARTS]


def learned(stage, recordings):
    return stage.learn([stage.summarize([recording], Context()) for recording in recordings])


def f1_on_a_new_heart(model, fs=FS):
    context = Context(models={"trained": json.loads(json.dumps(model))})
    [result] = run_stage(SegmentHsmm(model="trained"), simulate_pcg(20, fs, seed=99), context)
    return score_events(result.table(), result.table("truth"), fs, "sounds")["f1"]


def test_the_regression_finds_the_optimum():
    rng = np.random.default_rng(0)
    inputs = np.c_[rng.normal(size=(400, 3)), np.ones(400)]
    member = inputs @ [2, -1, 0, -2] + rng.logistic(size=400) > 0
    balance = 200 / np.where(member, member.sum(), (~member).sum())

    def loss(weights):
        scores = inputs @ weights
        return balance @ (np.logaddexp(0, scores) - member * scores) + weights @ weights / 2

    np.testing.assert_allclose(fit_logistic(inputs, member), minimize(loss, [0] * 4).x, atol=1e-4)


@pytest.mark.parametrize(
    ("fs", "parameters"),
    [(FS, {}), (FS, {"context_ms": 0}), (2000, {"frame_rate": 100}), (512.5, {"high_hz": 200})],
)
def test_a_trained_model_segments_a_new_heart(fs, parameters):
    hearts = [simulate_pcg(rate=fs, seed=seed) for seed in range(4)]
    assert f1_on_a_new_heart(learned(TrainHsmm(**parameters), hearts), fs) > 97


def test_thinned_frames_train_as_well(monkeypatch):
    monkeypatch.setattr(learning, "_MOST_FRAMES", 1000)
    assert f1_on_a_new_heart(learned(TrainHsmm(), HEARTS)) > 97


def test_the_durations_are_those_of_the_labels():
    model, labels = train_hsmm(SIGNALS, LABELS, FS), Events.merged(LABELS)
    for name, chances in zip(["S1", "SYS", "S2", "DIA"], model.durations, strict=True):
        mean_ms = np.dot(chances, 20 * np.arange(1, len(chances) + 1))
        assert mean_ms == pytest.approx(
            (labels.end - labels.sample)[labels.type == name].mean(), 0.06
        )


def test_function_and_stage_learn_the_same_in_any_order():
    model = train_hsmm(SIGNALS, LABELS, FS)
    assert model.model_dump(mode="json") == learned(TrainHsmm(), HEARTS[::-1])


def test_unlabelled_stretches_are_left_out():
    states = [segment_hsmm(load_hsmm(), signal, FS, recalc=True) for signal in SIGNALS]
    for row in states:
        row[4000:] = heart_state.unknown
    # Reversed, the unlabelled part is as loud as before, but all its states are elsewhere.
    others = [np.append(signal[:5000], signal[:4999:-1]) for signal in SIGNALS]
    first, second = (train_hsmm(signals, states, FS) for signals in (SIGNALS, others))
    assert first.durations == second.durations
    assert np.corrcoef(np.ravel(first.weights), np.ravel(second.weights))[0, 1] > 0.99


def test_a_recording_without_labels_is_passed_over_with_a_warning():
    beats = HEARTS[0].replace(events={"truth": Events.of([100, 900], "N")})
    with listening() as warnings:
        assert learned(TrainHsmm(), [beats, *HEARTS]) == learned(TrainHsmm(), HEARTS)
    assert len(warnings) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: train_hsmm([], [], FS), "no recording to train on"),
        (lambda: train_hsmm(SIGNALS, LABELS[:2], FS), "a list with the labels of each"),
        (lambda: train_hsmm(SIGNALS[:1], [[1, 2]], FS), "each of the signal's 10,000 samples"),
        (lambda: train_hsmm(SIGNALS, [t[t.type != "S2"] for t in LABELS], FS), "no heart cycle"),
        (lambda: train_hsmm(SIGNALS, LABELS, 500), "too low a rate for `high_hz` 400"),
        (lambda: train_hsmm(SIGNALS, LABELS, FS, min_hr=300), "`min_hr` must be below"),
        (lambda: learned(TrainHsmm(), [HEARTS[0], simulate_pcg()]), "1000, 2000 Hz.*resample"),
    ],
)
def test_what_cannot_be_trained_on_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_example_reaches_f1_90_on_patients_that_it_has_not_seen(shared, tmp_path):
    example, data = EXAMPLES / "heart-cycles-hsmm.yaml", shared / "data/circor"
    result = run(example, input=data, out=tmp_path, no_cache=True, limit=80, jobs=1)
    assert not result.failed
    assert result.scores["scores"]["test"]["f1"] > 90
    assert load_hsmm(result.outputs["model"]).fs == FS


def test_the_shipped_model_is_what_its_example_trains(shared, tmp_path):
    data = [shared / "data/circor", shared / "data/cinc2016"]
    result = run(EXAMPLES / "train-default-hsmm.yaml", input=data, out=tmp_path, no_cache=True)
    trained, shipped = result.load("default_model"), load_hsmm().model_dump(mode="json")
    for key in ("weights", "intercepts", "durations"):
        np.testing.assert_allclose(trained.pop(key), shipped.pop(key), atol=1e-3)
    assert trained == shipped
