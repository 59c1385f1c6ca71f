"""Several data sets as one input."""

import csv

import numpy as np
import pytest

from pipeline_engine import PipelineError, read, run

TWO = {"a": {"path": "one"}, "b": {"path": "two"}}


def test_a_source_has_the_defaults_and_its_own_ids_columns_and_groups(put, find):
    put("one/7_x.wav", "one/7_y.wav", "one/8_x.wav", "two/7_x.wav", **{"t.csv": "f,age\n7_x,3\n"})
    sources = {
        "a": TWO["a"] | {"exclude": "8*"},
        "b": TWO["b"] | {"metadata": {"path": "t.csv", "key": "f"}},
    }
    found = find(
        sources=sources,
        pattern="{patient}_*",
        split={"by": "patient", "folds": 2, "stratify": "patient"},
    )
    assert found.column("age") == {"a/7_x": "", "a/7_y": "", "b/7_x": "3"}
    assert [source.columns for source in found.sources.values()] == [
        *[{"source": "a", "fold": "0"}] * 2,
        {"source": "b", "fold": "1"},
    ]


def test_a_source_may_have_its_own_split(put, find):
    put("one/1.wav", "one/2.wav", "two/1.wav")
    own = {"split": {"column": "record", "train": 1, "val": 2}}
    found = find(sources=TWO | {"a": TWO["a"] | own}, split={"test": 1})
    assert found.splits == {"a/1": "train", "a/2": "val", "b/1": "test"}
    assert found.plan.pipeline.input.splits == ("train", "val", "test")


def test_keys_go_by_a_sources_own_settings_alone(put, find):
    put("one/1.wav", "two/1.wav")
    alone = find(sources={"a": TWO["a"]}).keys["a/1"]
    assert find(sources=TWO | {"b": TWO["b"] | {"fs": 5}}).keys["a/1"] == alone
    mappings = [{"I": "x", "II": "y"}, {"II": "x", "I": "y"}, {"I": ["x", "y"]}, ["x", "y"]]
    assert len({find(path="one", channels=each).keys["1"] for each in mappings}) == 4


def test_input_moves_one_source(put, find):
    put("one/1.wav", "two/1.wav", "x=y/3.wav")
    assert list(find(sources=TWO, given=["b=x=y"]).sources) == ["a/1", "b/3"]
    assert list(find(sources=TWO, given={"a": "x=y"}).sources) == ["a/3", "b/1"]
    assert list(find(given="x=y").sources) == ["3"]


@pytest.mark.parametrize(
    ("input", "message"),
    [
        ({"sources": TWO, "given": "one"}, "SOURCE=PATH"),
        ({"sources": TWO, "given": "c=one"}, "no source `c`"),
        ({"sources": TWO, "path": "one"}, "both `path` and `sources`"),
        ({"sources": {}}, "must be a mapping"),
        ({"sources": {"a": {}}}, "source `a` needs `path`"),
        ({"sources": {"a/b": TWO["a"]}}, "only letters"),
        ({"sources": TWO | {"A": TWO["a"]}}, "letter case"),
        ({"sources": {"a": TWO["a"] | {"chanels": 0}}}, "source `a` has no key `chanels`"),
        ({"sources": {"a": {"sources": TWO}}}, "cannot have `sources`"),
        ({"sources": TWO}, "source `a`: there is no file or folder"),
    ],
)
def test_wrong_sources_name_their_cause(find, input, message):
    with pytest.raises(PipelineError, match=message):
        find(**input)


def test_simulated_sources_differ_and_take_new_names(put):
    made = {"simulate": {"kind": "ecg", "count": 2, "duration": 3}}
    input = {"sources": {"a": made, "b": made}, "channels": {"lead": ["MLII", "II"]}}
    result = run({"input": input, "outputs": {"x": {"format": "npy"}}}, jobs=1)
    assert len(np.unique(np.load(result.outputs["x"]), axis=0)) == 4
    assert result.value("input", "b/ecg0001").channels == ("lead",)


def test_two_data_sets_of_other_leads_and_annotations_become_one(put, shared):
    mit, lu = shared / "data/mitdb/100", shared / "data/ludb/1"
    sources = {
        "mit": {
            "path": str(mit),
            "channels": {"II": ["II", "MLII"]},
            "annotations": {"beats": "atr"},
        },
        "lu": {"path": str(lu), "channels": {"II": "ii"}, "annotations": {"beats": "ii"}},
    }
    input = {"sources": sources, "split": {"column": "source", "train": "mit", "test": "lu"}}
    result = run({"input": input, "outputs": {"x": {"format": "table"}}}, jobs=1)
    with open(result.outputs["x"]) as file:
        rows = [(row["record"], row["split"], row["source"]) for row in csv.DictReader(file)]
    assert rows == [("lu/1", "test", "lu"), ("mit/100", "train", "mit")]
    for id, path, lead, ending in (("mit/100", mit, "MLII", "atr"), ("lu/1", lu, "ii", "ii")):
        ours, plain = result.value("input", id), read(path, channels=lead, annotations=ending)
        assert ours.channels == ("II",) and np.array_equal(ours.signal, plain.signal)
        assert np.array_equal(ours.events["beats"].sample, plain.events[ending].sample)
        assert set(ours.events["beats"].channel) <= {"", "II"}
    assert str(shared) not in (result.folder / "manifest.json").read_text()
