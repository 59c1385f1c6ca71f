import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline_engine import Context, Events
from pipeline_engine.core.notes import listening
from stages.quality.matching import matched_errors
from stages.quality.score_events import ScoreEvents, score_events
from tests.support import make_recording, run_stage


def counts(scores, prefix=""):
    return [scores[prefix + name] for name in ("hits", "missed", "false")]


def beat(start, channel=""):
    """The nine marks of P, QRS and T, 40 samples apart."""
    samples, numbers = start + 40 * np.arange(9), np.repeat([0, 1, 2], 3)
    return Events.of(samples, list("(p)(N)(t)"), number=numbers, channel=channel)


def labelled(**tables):
    return make_recording(np.zeros((2, 5000)), 1000, channels=("I", "II"), events=tables)


def test_counts_and_timing():
    assert score_events([110, 1030, 1600, 2500], [100, 1000, 2000], fs=1000) == {
        "hits": 2,
        "missed": 1,
        "false": 2,
        "f1": 57.14,
        "sensitivity": 66.67,
        "precision": 50.0,
        "mean_ms": 20.0,
        "sd_ms": 10.0,
    }


@given(*[st.lists(st.integers(0, 60), max_size=15)] * 2)
def test_pairs_are_one_to_one_and_the_closest_go_first(truth, found):
    truth, found = sorted(truth), sorted(found)
    pairs = sorted((abs(f - t), i, j) for i, t in enumerate(truth) for j, f in enumerate(found))
    partners = {}
    for distance, i, j in pairs:
        if distance <= 5 and i not in partners and j not in partners.values():
            partners[i] = j
    errors = matched_errors(np.array(truth, float), np.array(found, float), 5)
    assert errors.tolist() == [found[partners[i]] - truth[i] for i in sorted(partners)]


@pytest.mark.parametrize(("late", "hits"), [(54, 1), (55, 0)])
def test_the_tolerance_is_inclusive(late, hits):
    assert score_events([1000 + late], [1000], fs=360)["hits"] == hits


def test_only_beats_count_and_none_in_flutter():
    labels = Events.of([10, 500, 1000, 1500, 2000, 3000, 4000], list("+V[!]~["))
    assert counts(score_events([500, 1000, 1500, 2000, 3000, 4500], labels, 1000)) == [1, 0, 1]


def test_flutter_may_have_begun_before_the_signal():
    assert counts(score_events([100, 900], Events.of([500, 900], ["]", "N"]), 1000)) == [1, 0, 0]


def test_scores_that_are_undefined_are_left_out():
    scores = score_events([], [100], 1000)
    assert scores == {"hits": 0, "missed": 1, "false": 0, "f1": 0, "sensitivity": 0}


def test_waves_outside_the_labelled_stretch_are_not_false():
    labels = Events.merged([beat(1000), beat(3000)])
    found = Events.merged(beat(start + 10) for start in (0, 1000, 2000, 3000, 4000))
    scores = score_events(found, labels, 1000, "waves")
    assert counts(scores) == [12, 0, 6]
    assert counts(scores, "T_off_") == [2, 0, 1]
    assert (scores["f1"], scores["P_on_mean_ms"]) == (80, 10)
    assert counts(score_events(found, labels, 1000, "waves", partial=True)) == [12, 0, 0]


def test_each_lead_is_held_against_its_own_labels():
    found = Events.merged([beat(1010, "I"), beat(2010, "II")])
    recording = labelled(i=beat(1000, "i"), ii=beat(2000, "ii"), found=found)
    (item,) = run_stage(ScoreEvents(reference=["i", "ii"], kind="waves"), recording)
    assert counts(item.measures) == [12, 0, 0]
    tables = [recording.table("i"), recording.table("ii")]
    assert score_events(found, tables, 1000, "waves") == item.measures


def test_a_labelled_lead_without_found_waves_is_all_misses():
    with pytest.warns(UserWarning, match="lead II has labels but no found events"):
        scores = score_events(beat(0, "I"), [beat(0, "I"), beat(0, "II")], 1000, "waves")
    assert counts(scores) == [6, 6, 0]


def test_qt_database_labels_are_partial_and_meant_for_the_first_lead():
    found = Events.merged([beat(1000, "I"), beat(2000, "I"), beat(3000, "II")])
    recording = labelled(q1c=Events.merged([beat(1000), beat(3000)]), found=found)
    (item,) = run_stage(ScoreEvents(reference="q1c", kind="waves"), recording)
    assert counts(item.measures) == [6, 6, 0]


def test_sounds_count_by_their_centres_where_there_are_labels():
    labels = Events.of([0, 100, 300, 400], ["S1", "SYS", "S2", "DIA"], end=[100, 300, 400, 800])
    found = Events.of([40, 300, 900], ["S1", "S1", "S2"], end=[80, 400, 1000])
    scores = score_events(found, labels, 1000, "sounds")
    assert (counts(scores), scores["mean_ms"]) == ([1, 1, 1], 10)


def test_pooling_adds_counts_and_errors_and_does_not_average_scores():
    stage, context = ScoreEvents(events="found", reference="atr"), Context()
    for truth, found in (([500], [520]), ([500, 1500, 2500], [480])):
        recording = labelled(atr=Events.of(truth, "N"), found=Events.of(found, "N"))
        run_stage(stage, recording, context)
    pooled = stage.pool(context.tallies)
    assert (counts(pooled), pooled["f1"], pooled["sd_ms"]) == ([2, 2, 0], 66.67, 20)


def test_a_second_scoring_keeps_the_first():
    items = labelled(atr=Events.of([500], "N"), found=Events.of([600], "N"))
    for tolerance in (150, 50):
        items = run_stage(ScoreEvents(reference="atr", tolerance_ms=tolerance), items)
    assert (items[0].measures["f1"], items[0].measures["f1_2"]) == (100, 0)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"events": "atr"}, "scored against itself"),
        ({"kind": "sounds"}, "no event matches `kind: sounds` in the reference"),
    ],
)
def test_likely_mistakes_get_a_warning(parameters, message):
    with listening() as heard:
        run_stage(ScoreEvents(reference="atr", **parameters), labelled(atr=beat(0), found=beat(0)))
    assert message in heard[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.5, 1.3], [1], 360), "whole sample numbers"),
        (([np.inf], [1], 360), "whole sample numbers"),
        (([1], [1], 0), "sampling rate"),
        (([1], [1], 360, "beats", 1e12), "tolerance_ms"),
    ],
)
def test_wrong_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        score_events(*arguments)
