"""What the page says about a run."""

from collections import Counter

import numpy as np
import pytest

from pipeline_engine.formats.writing import BUILT_IN_WRITERS

CUT = {"use": "window_events", "id": "cut", "before_ms": 50, "after_ms": 50}
FOLDS = {
    "metadata": {"path": "table.csv", "key": "record"},
    "split": {"column": "fold", "train": [1], "test": [2]},
}


def test_a_conversion_without_stages_shows_its_input(report):
    page = report([])
    assert list(page.examples) == ["a", "b", "c"]
    assert page.captions("input")[1] == "As read · ch0 (unit not stated)"
    assert "no quality stage" in page.text("quality")
    assert page.text("problems").endswith("No failures, no warnings, nothing set aside.")
    assert page.section("scores") is None


def test_the_graph_has_branches_borrowed_events_and_counts(report, project):
    stages = [{"use": "marks"}, {"use": "gain", "from": "input"}, CUT | {"events": "marks"}]
    report(stages)
    project.add("d")
    page = report([{"use": "offset", "id": "spare"}, stages[0] | {"from": "input"}, *stages[1:]])
    steps = {step.find("b").text: page.text(step) for step in page.styled("step")}
    assert list(steps) == ["input", "spare", "marks", "gain", "cut"]
    assert "1 computed · 3 cached · gives 8 windows" in steps["cut"]
    assert "no output needs it" in steps["spare"]
    [rail] = page.styled("rail")
    dots = [f"{int(dot.get('x')) + 6} {int(dot.get('y')) + 6}" for dot in rail.iter("rect")]
    name = dict(zip(dots, steps, strict=True))
    edges = {
        (name[way[1 : way.index("V")]], name[" ".join(way.split()[-2:])], path.get("class"))
        for path in rail.iter("path")
        for way in [path.get("d")]
    }
    assert edges == {
        ("input", "spare", "edge signal"),
        ("input", "marks", "edge signal"),
        ("input", "gain", "edge signal"),
        ("gain", "cut", "edge signal"),
        ("marks", "cut", "edge events"),
    }
    assert len(page.panel("cut").findall(".//circle")) == 2


def test_each_stage_is_drawn_by_what_it_gives(report):
    views = {"use": "augment", "views": 2, "transforms": [{"use": "jitter"}]}
    stages = [{"use": "gain"}, {"use": "marks"}, {"use": "count"}, CUT, {"use": "offset"}, views]
    page = report(stages, input={"units": "mV"})
    titles = {id: [c.partition(" · ")[0] for c in page.captions(id)] for id in page.result.stages}
    assert titles == {
        "gain": ["Before", "After"],
        "marks": ["Signal"],
        "count": [],
        "cut": ["Before", "Windows: 2 of 2 overlaid"],
        "offset": ["Before: 2 of 2 overlaid", "After: 2 of 2 overlaid"],
        "augment": ["Original", "View 0", "View 1"],
    }
    assert page.captions("gain")[1] == "After · ch0 (mV)"
    assert [dot.get("cx") for dot in page.panel("marks").iter("circle")] == ["5.0%", "25.0%"]
    assert "found 2" in page.text(page.panel("count"))


def test_states_are_bands_and_models_are_edges(report):
    stages = [
        {"use": "train_hsmm", "id": "trained"},
        {"use": "segment_hsmm", "from": "input", "model": "trained"},
    ]
    input = {"path": None, "fs": None, "simulate": {"kind": "pcg", "count": 2, "rate": 1000}}
    page = report(stages, input=input)
    panel = page.panel("segment_hsmm")
    assert {label.text for label in page.styled("label", panel)} == {"S1", "SYS", "S2", "DIA"}
    assert len({band.get("class") for band in page.styled("state", panel)}) == 4
    assert "segment_hsmm takes model from trained" in page.styled("rail")[0].get("aria-label")
    assert "The model was the one fitted in step “trained”." in page.text("methods")


def test_the_worst_are_ranked_by_the_declared_measures_and_drawn(report, project):
    project.add("d", "e", "f", "g")
    for id, peak in {"b": 20, "e": 99, "f": 30}.items():
        signal = np.tile(project.signal(id), 20)
        signal[1, 3200] = peak
        np.save(project.data / f"{id}.npy", signal)
    page = report([{"use": "loudness"}])
    spread, worst = page.tables("quality")
    assert spread.keys() == {"Measure", "loud"} and spread["loud"][2:] == ["30", "f"]
    assert list(worst)[1:3] == ["f", "b"]
    assert [badge.text for badge in page.styled("poor")] == [
        "set aside by loudness",
        "worst by quality, no. 1: loud 30",
        "worst by quality, no. 2: loud 20",
    ]
    close_up = list(page.examples["f"].iter("figure"))[1]
    assert "ch1" in close_up.find("figcaption").text
    assert "32" in [text.text for text in close_up.iter("text")]
    assert "1 set aside: is too loud.1 recording: e" in page.text("problems")
    assert "Warnings" not in page.text("problems")


def test_failures_and_warnings_are_told_once_for_each_kind(report, project):
    for id in "ab":
        (project.folder / f"trouble-{id}").write_text("fail")
    page = report([{"use": "gain", "by": 200}, {"use": "trouble"}])
    failure, warning = map(page.text, page.section("problems").iter("li"))
    assert failure == "trouble it was told to fail.2 recordings: a, b"
    assert warning.startswith("gain that is loud.")
    assert list(page.examples) == ["c"]
    assert "Processing failed for 2 recordings." in page.text("methods")


def test_a_recording_that_kills_its_worker_is_not_computed_again(report, project):
    (project.folder / "trouble-a").write_text("crash")
    page = report([{"use": "trouble"}], jobs=2)
    assert list(page.examples) == ["b", "c"]
    assert "1 recording: a" in page.text("problems")


def test_labels_classes_and_scores_are_counted_per_split(report, project):
    project.add("d")
    rows = ["record,fold,label,who", "a,1,x,Name1", "b,1,y,Name2", "c,1,x,Name3", "d,2,x,Name4"]
    (project.folder / "table.csv").write_text("\n".join(rows))
    views = {"use": "augment", "views": 3, "split": "train", "transforms": [{"use": "jitter"}]}
    stages = [{"use": "marks"}, {"use": "count"}, CUT, {"use": "label"}, views]
    page = report(stages, {"x": {"format": "table"}}, FOLDS)
    sizes, labels, classes = page.tables("labels")
    written = Counter(page.result.load("x")["split"])
    assert sizes["Views of augment"] == [str(written["train"]), str(written["test"]), "20"]
    assert (labels["x"], labels["y"]) == (["4", "2", "6", "75.0%"], ["2", "0", "2", "25.0%"])
    assert classes["x"][:3] == ["2", "1", "3"]
    assert "Name1" not in page.source
    assert page.tables("scores") == [{"Score": ["train", "test", "all"], "found": ["6", "2", "8"]}]
    assert "passes this recording on" in page.text(page.examples["d"])


def test_it_goes_with_every_other_output(report):
    outputs = {name: {"format": name} for name in BUILT_IN_WRITERS}
    page = report([{"use": "marks"}, {"use": "centre", "fit": "all"}], outputs)
    assert not page.result.failed
    assert len(page.styled("output", page.styled("steps")[0])) == len(outputs) - 1
    assert page.tables("labels")[1]["N"][0] == "6"


def test_it_is_the_same_without_a_cache_but_for_the_times(report, project):
    stages = [{"use": "marks"}, CUT, {"use": "noise"}]
    cached, afresh = report(stages), report(stages, no_cache=True)
    for id in ("signals", "labels", "methods"):
        assert _markup(cached, id) == _markup(afresh, id)
    assert str(project.folder) not in afresh.source
    assert project.record()["stages"]["cut"]["computed"] == 3


@pytest.mark.parametrize(("count", "length"), [(400, 200), (1, 3_000_000)])
def test_its_size_does_not_grow_with_the_data(report, project, count, length):
    project.add(*(f"r{number}" for number in range(count)), length=length)
    stages = [{"use": "loudness"}, {"use": "gain", "by": 200}]
    page = report(stages, input={"path": "data/r*.npy"}, no_cache=True)
    assert len(page.result.warnings) == count
    assert len(page.source) < 100_000


def _markup(page, id):
    return [(each.tag, each.attrib, each.text) for each in page.section(id).iter()]
