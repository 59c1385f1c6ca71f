from collections import Counter
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline_engine import PipelineError
from pipeline_engine.core.notes import listening
from pipeline_engine.inputs.source import Source
from pipeline_engine.inputs.splits import assign_splits
from pipeline_engine.inputs.stratify import spread
from pipeline_engine.pipeline.split import Split


def divided(rows, **split):
    """`rows` are pairs of a patient and a label."""
    sources = [
        Source(f"r{n}", "wav", metadata={"patient": str(patient), "label": str(label)})
        for n, (patient, label) in enumerate(rows)
    ]
    with listening():
        return assign_splits(sources, Split(**split))


def folds_of(sources):
    return np.array([int(source.columns["fold"]) for source in sources])


def unevenness(folds, labels):
    counts = np.array([np.bincount(folds[labels == v], minlength=5) for v in np.unique(labels)])
    return (counts / counts.sum(1, keepdims=True)).std(1).mean()


@given(
    st.lists(st.tuples(st.integers(0, 20), st.sampled_from("abc")), max_size=60),
    st.sampled_from([{"folds": 3, "test": 0, "val": [2]}, {"train": 0.7, "test": 0.3}, {}]),
    st.sampled_from([None, "label"]),
    st.integers(0, 9),
)
def test_no_group_is_in_two_splits_and_none_is_lost(rows, form, stratify, seed):
    rows = [(30, "a"), (31, "a"), (32, "b"), *rows]
    sources = divided(rows, by="patient", stratify=stratify, seed=seed, **form)
    places = {(s.metadata["patient"], s.split, s.columns.get("fold")) for s in sources}
    assert len(sources) == len(rows) and len(places) == len({patient for patient, _ in rows})
    if stratify:
        assert {source.split for source in sources} == Split(**form).parts.keys()


def test_folds_are_cross_validation_and_new_groups_move_no_other():
    rows = [(n // 2, 0) for n in range(2000)]
    runs = [divided(rows, by="patient", folds=5, test=fold) for fold in range(5)]
    tested = Counter(source.id for run in runs for source in run if source.split == "test")
    assert len(tested) == len(rows) and set(tested.values()) == {1}
    assert all((folds_of(run) == folds_of(runs[0])).all() for run in runs)
    assert np.bincount(folds_of(runs[0])) == pytest.approx([400] * 5, abs=70)
    assert (folds_of(divided(rows[:40], by="patient", folds=5)) == folds_of(runs[0])[:40]).all()
    assert (folds_of(divided(rows, by="patient", folds=5, seed=1)) != folds_of(runs[0])).any()


@given(st.lists(st.sampled_from("aaabbcd"), min_size=5, max_size=80))
def test_single_recordings_are_as_even_as_in_stratified_k_fold(labels):
    folds = folds_of(divided(list(enumerate(labels)), folds=5, stratify="label"))
    for own in (*(folds[np.array(labels) == label] for label in set(labels)), folds):
        assert np.ptp(np.bincount(own, minlength=5)) <= 1


def test_groups_are_no_less_even_than_in_scikit_learn():
    selection = pytest.importorskip("sklearn.model_selection")
    for seed in range(8):
        rng = np.random.default_rng(seed)
        groups = np.repeat(np.arange(40), rng.integers(1, 9, 40))
        labels = np.where(rng.random(len(groups)) < 0.8, rng.choice([0, 0, 0, 1, 2], 40)[groups], 1)
        theirs = np.zeros(len(groups), int)
        for k, (_, test) in enumerate(
            selection.StratifiedGroupKFold(5).split(labels, labels, groups)
        ):
            theirs[test] = k
        ours = folds_of(
            divided(zip(groups, labels, strict=True), by="patient", folds=5, stratify="label")
        )
        assert unevenness(ours, labels) <= unevenness(theirs, labels) + 1e-9


def test_a_swap_mends_what_dealing_gets_wrong():
    sizes = [3, 3, 2, 2, 2]  # Dealt in this order, they give 7 and 5.
    places = spread([{"a": n} for n in sizes], [0.5, 0.5], [0] * 5)
    assert sum(n for n, place in zip(sizes, places, strict=True) if place) == 6


def test_stratified_shares_hold_for_each_value():
    sources = divided([(n, n < 20) for n in range(200)], stratify="label")
    counts = Counter((source.metadata["label"], source.split) for source in sources)
    order = product(("True", "False"), ("train", "val", "test"))
    assert [counts[each] for each in order] == [16, 2, 2, 144, 18, 18]


def test_ids_and_globs_and_what_they_leave_out(put, find):
    put(*(f"d/{id}.wav" for id in ("101", "1.10", "x1", "x2", "y")))
    found = find(split={"column": "record", "train": [101, "1.10", "x2", 999], "test": ["x*"]})
    assert found.splits == {"101": "train", "1.10": "train", "x1": "test", "x2": "train"}
    assert "1 recording left out" in found.said and "1 id of no recording: 999" in found.said


@pytest.mark.parametrize(
    ("split", "message"),
    [
        ({"folds": 3}, "3 folds, but there are fewer groups"),
        ({"folds": 2, "test": 2}, "the folds are 0 to 1"),
        ({"folds": 3, "test": 0.2}, "the folds are 0 to 2"),
        ({"folds": 3, "test": 1, "val": [1]}, "fold 1 is both"),
        ({"folds": 2, "test": 1, "val": 0}, "no fold is left"),
        ({"folds": 2, "train": 0}, "are `train`. Remove it"),
        ({"column": "record", "train": "a", "stratify": "age"}, "Remove `folds` and `stratify`"),
        ({"column": "record", "train": "*", "test": "a*"}, "globs of both"),
        ({"column": "record", "train": "z"}, "every split is empty"),
        ({"stratify": "agee"}, "no column `agee`.*Did you mean `age`"),
    ],
)
def test_a_wrong_split_names_its_cause(put, find, split, message):
    put("d/a.wav", "d/b.wav", **{"t.csv": "file,age\na,1\nb,2\n"})
    with pytest.raises(PipelineError, match=message):
        find(metadata={"path": "t.csv", "key": "file"}, split=split)


def test_an_unknown_column_is_refused_before_any_file_is_sought(find):
    with pytest.raises(PipelineError, match=r"`patients`.*Did you mean `patient`"):
        find(pattern="{patient}_*", split={"by": "patients"})


@pytest.mark.parametrize("other", ["p07é", "P 07é", "P07e\u0301", "\uff3007é"])
def test_a_group_under_two_names_is_named(put, find, other):
    put("d/a.wav", "d/b.wav", **{"t.csv": f"file,patient\na,P07é\nb,{other}\n"})
    found = find(metadata={"path": "t.csv", "key": "file"}, split={"by": "patient", "train": 1})
    assert f"`P07é` and `{other}`" in found.said


def test_a_copy_in_another_split_is_named_though_its_header_differs(put, find):
    for id, samples in (("a", "11"), ("b", "11"), ("c", "11"), ("e", "22")):
        put(**{f"d/{id}.hea": f"{id} 1 250\n{id}.dat 16\n", f"d/{id}.dat": samples})
    said = find(split={"column": "record", "train": ["a", "b"], "test": ["c", "e"]}).said
    assert "splits: a (train) and c (test). List" in said


def test_validate_tries_the_split_where_the_data_is(project):
    project.write([], input={"split": {"folds": 4}})
    status, said = project.command("validate", "p.yaml")
    assert status and "4 folds, but there are fewer groups" in said
    assert project.command("validate", "p.yaml", "--input", "elsewhere")[0] == 0


def test_a_frozen_split_stays_when_data_is_added(project):
    project.write([], {"x": {"format": "table"}}, {"split": {"stratify": "record"}})
    result = project.run()
    before = {source.id: source.split for source in result._plan.sources}
    result.outputs["x"].rename("splits.csv")
    project.add("0")
    table = {"path": "splits.csv", "key": "record", "missing": "skip"}
    split = {"column": "split", "train": "train", "val": "val", "test": "test"}
    project.write([], input={"metadata": table, "split": split})
    assert {source.id: source.split for source in project.run()._plan.sources} == before


def linked(others, **split):
    """For each patient, the cell with another id."""
    sources = [
        Source(f"r{id}", "wav", metadata={"patient": str(id), "other": str(other)})
        for id, other in others.items()
    ]
    with listening() as heard:
        assign_splits(sources, Split(by="patient", same_as="other", **split))
    return {int(source.id[1:]): source.columns["fold"] for source in sources}, heard


@pytest.mark.parametrize("stratify", [None, "record"])
def test_ids_that_are_linked_stay_together(stratify):
    alone = {id: ["nan", "", "NA"][id % 3] for id in range(100, 130)}
    links = {1: "2.0", 2: 1, 3: 4, 4: "", 5: 4, 6: 99, 7: 99}  # Both ways, a chain, a third.
    for seed in range(5):
        folds, _ = linked(alone | links, folds=5, seed=seed, stratify=stratify)
        assert folds[1] == folds[2] and folds[3] == folds[4] == folds[5] and folds[6] == folds[7]
        assert len({folds[id] for id in alone}) > 2


def test_a_link_moves_nobody_else_and_holds_before_the_other_id_has_recordings():
    others = dict.fromkeys(range(10, 40), "") | {50: 2}
    plain = folds_of(divided([(id, "") for id in range(10, 40)], by="patient", folds=5))
    before, after = linked(others, folds=5)[0], linked(others | {2: 50}, folds=5)[0]
    assert [int(before[id]) for id in range(10, 40)] == plain.tolist()
    assert after == before | {2: before[50]}


def test_a_placeholder_that_links_everybody_is_named():
    _, heard = linked(dict.fromkeys(range(1, 30), 0) | dict.fromkeys(range(30, 40), ""), folds=2)
    assert "`other` makes one group of most values of `patient`" in heard[0]
    with pytest.raises(ValueError, match="Add `by`"):
        Split(same_as="other")


@pytest.mark.parametrize(
    ("patients", "named"),
    [(["7", "7.0", "8"], True), (["7", "8", "8"], False), (["NA"] * 3, False)],
)
def test_a_patient_in_two_splits_is_named_by_recordings(patients, named):
    sources = [Source(f"r{n}", "wav", metadata={"Patient_ID": p}) for n, p in enumerate(patients)]
    with listening() as heard:
        assign_splits(sources, Split(column="record", train=["r0"], test=["r1", "r2"]))
    assert ["r0 (train) and r1 (test)" in text for text in heard] == [True] * named
