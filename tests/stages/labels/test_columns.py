"""`label`, `select` and `balance`, called by hand."""

from collections import Counter

import jsonschema
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from pipeline_engine import Context, Flow, Target
from pipeline_engine.config.schema import model_schema
from pipeline_engine.core.columns import column_of
from pipeline_engine.execution.fitting import as_learned
from stages.labels import Balance, Label, Select


def columns(record="r", **given):
    size = len(next(iter(given.values())))
    return {n: column_of(n, c) for n, c in {"record": [record] * size, **given}.items()}


def classes_of(cells, context=None, **parameters):
    stage = Label(**{"unlabelled": "keep", **parameters})
    return stage.label(columns(type=cells), context or Context()).column.tolist()


def test_targets_follow_the_order_of_the_classes_and_the_rest_is_counted_by_value():
    stage, context = Label(classes={"V": ["V", "E"], "N": ["N", "e"], "F": "F"}), Context()
    labels = stage.label(columns(type=["e", "E", "Q", "N", "Q", ""]), context)
    assert labels.target.dtype == np.float32
    assert labels.target[labels.keep].tolist() == [[0, 1, 0], [1, 0, 0], [0, 1, 0]]
    assert labels.column[labels.keep].tolist() == ["N", "V", "N"]
    assert context.set_asides == {"has no class (`Q`)": 2, "has no class (empty)": 1}
    counts = {"V": 1, "N": 2, "F": 0, "no class: `Q`": 2, "no class: empty": 1}
    assert list(stage.pool(context.tallies).items()) == list(counts.items())
    with pytest.warns(UserWarning, match="no item has the class `F`.*no class: `Q`, empty"):
        stage.review(context.tallies)


def test_a_kept_item_of_no_class_has_zeros():
    labels = Label(classes=["N"], unlabelled="keep").label(columns(type=["N", "Q"]), Context())
    assert (labels.keep, labels.target.tolist()) == (None, [[1], [0]])


@pytest.mark.parametrize(
    "cells", [[1, -1], [1.0, -1.0], ["1", "-1.0"], [" 1.00", -1], ["1,0", "-1"]]
)
@pytest.mark.parametrize("written", [[1, -1], ["1.0", "-1.0"]])
def test_one_and_one_point_zero_are_one_value(cells, written):
    assert classes_of(cells, classes=dict(zip("ab", written, strict=True))) == ["a", "b"]
    keep = Select(keep={"x": written[0]}).label(columns(x=cells), Context()).keep
    assert keep.tolist() == [True, False]


@pytest.mark.parametrize(
    ("stage", "parameters"),
    [
        (Label, {"classes": [1, 2.5]}),
        (Label, {"classes": {"a": [1, True], "b": -1}}),
        (Select, {"keep": {"a": 1, "b": [0.5, None, "x"], "c": {"min": 1}, "d": True}}),
    ],
)
def test_the_schema_takes_numbers_as_values(stage, parameters):
    jsonschema.validate({"use": stage.stage_name(), **parameters}, model_schema(stage))


def test_codes_are_not_taken_for_numbers():
    cells = ["410.10", "410.1", "007", "7", "1,000"]
    with pytest.warns(UserWarning, match="cells of several values"):
        assert classes_of(cells, classes=["410.10", "7", "1"]) == ["410.10", "", "", "7", ""]


@pytest.mark.parametrize(
    "cell",
    [
        *("b,1", "1; b", "b+x+1", "1|b|1", "['b', 1]", '["b", 1.0, null]', "('b', '1')"),
        *("{'b': 100.0, '1': 0.0}", '{"b": true, "1": null}', "{'b': nan, 1: 2}", "['b' '1']"),
    ],
)
def test_every_spelling_of_several_values(cell):
    assert classes_of([cell, "[]", ""], classes=["a", "1", "b"], multi=True) == ["1;b", "", ""]


def test_a_bar_joins_equal_values_and_a_rhythm_is_no_tuple():
    found = classes_of(["2,(AFIB", "(AFIB", "1"], classes=["1|2", "(AFIB"], multi=True)
    assert found == ["1|2;(AFIB", "(AFIB", "1|2"]


@pytest.mark.parametrize(
    "cell", ["['a', 'b'", "[a, b]", "{'a': 1", "[['a']]", "[1][0]", "[" * 5000]
)
def test_a_cell_that_cannot_be_parsed_is_named(cell):
    with pytest.raises(ValueError, match=r"column `type`: the cell `[\[{].* is no flat .* list"):
        classes_of([cell], classes=["a"], multi=True)


def test_a_list_without_multi_names_the_mend():
    with pytest.raises(ValueError, match="Set `multi: true`"):
        classes_of(["{'a': 1}"], classes=["a"])


@pytest.mark.parametrize(
    ("separator", "encoding"), [(",", "utf-8"), (";", "utf-8-sig"), ("\t", "utf-16")]
)
def test_values_are_looked_up_in_a_table(tmp_path, separator, encoding):
    text = ",other,group\nIMI,x,MI\n7.0,x,CD\nSR,x,\nCD,x,MI\n".replace(",", separator)
    (tmp_path / "t.csv").write_text(text, encoding)
    table, context = {"path": "t.csv", "column": "group"}, Context(folder=tmp_path)
    cells = ["IMI,7", "SR", "CD", "MI"]
    found = classes_of(cells, context, classes=["CD", "MI"], table=table, multi=True)
    assert found == ["CD;MI", "", "MI", ""]
    assert context.tallies["no class: `SR`"] == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("code,group\n", "no row with a value"),
        ("code,grp\na,b\n", "no column `group`"),
        ("code,group\n1,a\n1.0,b\n", "`1` into `a` and `b`"),
    ],
)
def test_a_wrong_table_is_refused_at_validation(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    stage = Label(classes=["a"], table={"path": "t.csv", "column": "group"})
    with pytest.raises(ValueError, match=message):
        stage.check_file(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("stage", "parameters", "message"),
    [
        (
            Label,
            {"classes": {"N": ["N", "e"], "S": ["e"]}},
            "`e` belongs to two classes, `N` and `S`",
        ),
        (Label, {"classes": [1, "1.0"]}, "two classes"),
        (Label, {"classes": []}, "is empty"),
        (Label, {"classes": {"N": []}}, "has no values"),
        (Label, {"classes": ["a;b"]}, "without `;`"),
        (Select, {}, "give `keep` or `drop`"),
        (Select, {"keep": {"a": []}}, "no item can match"),
        (Select, {"drop": {"a": {"min": 2, "max": 1}}}, "Swap them"),
    ],
)
def test_wrong_parameters(stage, parameters, message):
    with pytest.raises(ValidationError, match=message):
        stage(**parameters)


def test_what_the_flow_shows_to_be_wrong():
    with pytest.raises(ValueError, match="Move it above"):
        Label(classes=["N"]).check_flow(Flow(mixed=True))
    with pytest.raises(ValueError, match=r"no class `v`\. Choose from: N, V"):
        Select(keep={"label": ["N", "v"]}).check_flow(Flow(targets={"label": Target(("N", "V"))}))


@pytest.mark.parametrize("stage", [Label(column="ag", classes=[1]), Select(drop={"ag": 1})])
def test_an_unknown_column_lists_the_known(stage):
    with pytest.raises(ValueError, match=r"no column `ag`\. Choose from: record, age"):
        stage.label(columns(age=[1]), Context())


PEOPLE = {
    "Age": ["17", "18", "65.0", "", "NaN", "18,5"],
    "rate": [1.0, 2.0, 3.0, np.nan, 5.0, 6.0],
    "label": ["N", "n", "N;V", "V", "", "V"],
}


@pytest.mark.parametrize(
    ("parameters", "kept"),
    [
        ({"keep": {"age": {"min": 18, "max": 65}}}, [1, 2, 5]),
        ({"drop": {"rate": {"max": 2}}}, [2, 3, 4, 5]),
        ({"keep": {"label": "N"}}, [0, 2]),
        ({"keep": {"label": ["n", None]}}, [1, 4]),
        ({"drop": {"rate": None}}, [0, 1, 2, 4, 5]),
        ({"keep": {"label": "V", "rate": {"min": 4}}}, [5]),
        ({"drop": {"label": "V", "rate": {"min": 4}}}, [0, 1, 2, 3, 4]),
        ({"keep": {"label": "V"}, "drop": {"Age": 65}}, [3, 5]),
    ],
)
def test_select(parameters, kept):
    context = Context()
    keep = Select(**parameters).label(columns(**PEOPLE), context).keep
    assert np.flatnonzero(keep).tolist() == kept
    assert context.set_asides.total() == 6 - len(kept)


def test_text_in_a_range_is_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="`age` is `>89`, which is no number"):
        assert not Select(keep={"age": {"min": 18}}).label(columns(age=[">89"]), Context()).keep[0]


def balanced(stage, recordings, seed=0):
    """How often each item of each recording is there afterwards."""
    tables = {id: columns(id, label=cells) for id, cells in recordings.items()}
    summaries = [stage.summarize_columns(t, Context(seed=seed)) for t in tables.values()]
    context = Context(seed=seed, learned=as_learned(stage.learn([{}, *summaries])))
    return {
        id: np.bincount(stage.label(table, context).keep, minlength=len(recordings[id])).tolist()
        for id, table in tables.items()
    }


@given(
    st.lists(st.lists(st.sampled_from([*"NNNNNNVVe", ""]), min_size=1, max_size=40), max_size=5),
    st.sampled_from(["undersample", "oversample"]),
    st.sampled_from([100, 115, 150, 300]),
)
def test_balance_is_exact_and_changes_no_more_than_it_must(cells, method, percent):
    recordings = {str(n): own for n, own in enumerate([["N", "E"], *cells])}
    stage = Balance(method=method, ratio=percent / 100)
    found, copies = balanced(stage, recordings), {}
    for id, own in recordings.items():
        for cell, count in zip(own, found[id], strict=True):
            copies.setdefault(cell, []).append(count)
    fewest, most = (pick(map(len, copies.values())) for pick in (min, max))
    for own in copies.values():
        if method == "undersample":
            assert sum(own) == min(len(own), fewest * percent // 100)
        else:
            assert sum(own) == max(len(own), -(-most * 100 // percent))
        assert max(own) - min(own) <= 1
    assert balanced(stage, dict(reversed(recordings.items()))) == found


def test_balance_draws_evenly_over_recordings_and_by_the_seed():
    recordings = {"a": ["N"] * 3000, "b": ["N"] * 1000, "c": ["V"] * 1000}
    found = balanced(Balance(), recordings)
    assert 700 < Counter(found["a"])[1] < 800
    assert 300 < sum(found["a"][:1500]) < 450
    assert balanced(Balance(), recordings, seed=1) != found


def test_balance_refuses_items_of_several_classes_and_warns_of_just_one():
    with pytest.raises(ValueError, match=r"several classes.*class_weights"):
        balanced(Balance(), {"a": ["N", "N;V"]})
    with pytest.warns(UserWarning, match="nothing is balanced"):
        assert balanced(Balance(), {"a": ["N", "N"]}) == {"a": [1, 1]}


def test_a_forgotten_multi_or_column_gets_a_warning():
    stage, context = Label(classes=["A", "B"]), Context()
    with pytest.warns(UserWarning, match="cells of several values.*`multi: true`"):
        stage.label(columns(type=["A", "x, B"]), Context())
    stage.label(columns(type=["", ""]), context)
    with pytest.warns(UserWarning) as heard:
        stage.review(context.tallies)
    assert "`type` is empty for every item. Set `column`" in str(heard[-1].message)
