"""Events that one branch finds and another uses, and fitted stages."""

import weakref

import numpy as np
import pytest

from pipeline_engine import Batch, Events, PipelineError, Timeline, batches_of
from pipeline_engine.core.timeline import with_borrowed
from tests.support import make_recording


def lent(items, donors):
    return list(with_borrowed(Batch.of(items), {"t": Timeline.of(batches_of(donors), "t")}))


def test_events_are_carried_to_another_branchs_rate_and_start(project):
    stages = [
        {"use": "crop", "start_s": 0.5, "duration_s": 1},
        {"use": "resample", "fs": 50},
        {"use": "marks", "at": [10, 25]},  # At 0.7 s and 1 s of the file.
        {"use": "crop", "id": "raw", "from": "input", "start_s": 0.2, "duration_s": 1.5},
        {"use": "window_events", "events": "marks", "before_ms": 100, "after_ms": 100},
    ]
    project.write(stages, {"x": {"format": "npy"}, "e": {"format": "events"}})
    result = project.run()
    assert np.array_equal(result.load("x")[0], project.signal("a")[:, 60:80])
    assert result.load("e")["time_s"].tolist() == [0.7, 1.0] * 3


def test_borrowed_events_on_an_edge_go_to_one_side_only():
    table = Events.of([0, 3, 7, 13], ["a", "b", "c", "d"], end=[7, 3, 7, 14])
    whole = make_recording(np.zeros(14), fs=360)
    halves = lent([whole.cut(0, 7), whole.cut(7, 14)], [whole.replace(events={"t": table})])
    assert [half.events["t"] for half in halves] == [table.cut(0, 7), table.cut(7, 14)]
    assert [half.events["t"].type.tolist() for half in halves] == [["a", "b"], ["c", "d"]]


def test_a_thousand_stages_run(project):
    project.write([{"use": "offset", "id": f"s{n}", "cache": False} for n in range(1000)])
    np.testing.assert_allclose(project.run().load("x")[0], project.signal("a") + 1000, atol=0.01)


@pytest.fixture
def fitted(project):
    (project.folder / "t.csv").write_text("record,fold\na,1\nb,1\nc,2\nd,2\ne,1\n")
    input = {
        "metadata": {"path": "t.csv", "key": "record"},
        "split": {"column": "fold", "train": [1], "test": [2]},
    }
    outputs = {"x": {"format": "npy"}, "m": {"format": "model"}}
    project.write([{"use": "trouble"}, {"use": "centre"}], outputs, input)
    return project


def mean_of(project, ids):
    return pytest.approx(-np.mean([project.signal(id) for id in ids], dtype=float))


def test_a_fitted_stage_sees_only_its_split(fitted):
    result = fitted.run()
    assert result.load("m") == {"mean": mean_of(fitted, "ab")}
    assert np.allclose(result.load("x")[2], -fitted.signal("c") - result.load("m")["mean"])
    fitted.add("d")
    assert fitted.computed() == {"trouble": 1, "centre": 1}
    fitted.add("e")
    assert fitted.computed() == {"trouble": 1, "centre": 5}
    assert fitted.run().load("m") == {"mean": mean_of(fitted, "abe")}


def test_a_failed_recording_is_left_out_of_the_fit_until_it_is_mended(fitted):
    (fitted.folder / "trouble-b").write_text("fail")
    assert fitted.run().load("m") == {"mean": mean_of(fitted, "a")}
    assert fitted.computed() == {"trouble": 0, "centre": 0}
    assert [failure["record"] for failure in fitted.record()["failed"]] == ["b"]
    (fitted.folder / "trouble-b").unlink()
    assert fitted.run().load("m") == {"mean": mean_of(fitted, "ab")}


def test_a_split_that_is_empty_or_all_failed_says_so(fitted):
    with pytest.raises(PipelineError, match="the split `train`, which is empty"):
        fitted.run(set={"input.split.train": [9]})
    for id in "ab":
        (fitted.folder / f"trouble-{id}").write_text("fail")
    result = fitted.run()
    assert not result.written
    assert "every recording of the split `train` failed" in str(result.failed[0])


def test_a_value_that_no_output_needs_is_fitted_when_asked_for(fitted):
    fitted.write([{"use": "centre", "fit": "all"}], {"x": {"format": "npy", "from": "input"}})
    centred = fitted.signal("a") - fitted.run().value("centre", "a").signal
    assert -centred[0, 0] == pytest.approx(mean_of(fitted, "abc").expected, abs=1e-6)


def test_metadata_recomputes_only_the_stages_that_read_it(project):
    table = project.folder / "t.csv"
    table.write_text("id,label\na,x\nb,y\nc,z\n")
    input = {"metadata": {"path": "t.csv", "key": "id"}}
    project.write([{"use": "gain"}, {"use": "label"}], {"t2": {"format": "table"}}, input)
    project.run()
    table.write_text("id,label\na,x\nb,new\nc,z\n")
    assert project.computed() == {"gain": 0, "label": 1}
    assert project.run().load("t2")["type"].tolist() == ["x", "new", "z"]


@pytest.mark.parametrize("no_cache", [False, True])
def test_a_value_is_freed_after_its_last_use(project, no_cache):
    project.write([{"use": "offset", "id": f"s{n}"} for n in range(4)])
    signals = []
    for value in project.run(no_cache=no_cache).values(["input", "s0", "s1", "s3"], "a"):
        signals.append(weakref.ref(value.signal))
        assert all(earlier() is None for earlier in signals[:-1])
    assert np.array_equal(value.signal, project.signal("a") + 1 + 1 + 1 + 1)


def test_events_from_overlapping_windows_are_borrowed_once():
    table = Events.of(np.arange(5, 100, 10), "N")
    whole = make_recording(np.zeros(100), events={"t": table})
    donors = [whole.cut(start, start + 60) for start in (0, 20, 40)]
    [borrower] = lent([whole.replace(events={})], donors)
    assert borrower.events["t"] == table


def test_events_keep_their_time_when_a_windows_halves_are_stretched_apart(project):
    stages = [
        {"use": "marks", "at": [60, 80]},
        {"use": "window_events", "before_ms": 100, "after_ms": 600},
        {"use": "standardize_windows", "align_feature": "N", "align_mode": "stretch"},
        {"use": "crop", "start_s": 0.05},
    ]
    stages[2]["preserve_class"] = True
    project.write(stages, {"e": {"format": "events"}})
    for out in ("cold", "warm"):
        times = project.run(limit=1, out=out).load("e")["time_s"]
        np.testing.assert_allclose(times, [0.6, 0.8, 0.8], atol=0.002)


def test_events_are_borrowed_into_a_window_whose_halves_are_stretched_apart():
    whole = make_recording(np.zeros(100), fs=100, events={"t": Events.of([10, 20, 60], "N")})
    # The first 0.2 s fill its first half.
    window = whole.replace(events={}, warp=((0, 0), (0.5, 0.2), (1, 1)))
    [borrower] = lent([window], [whole])
    assert borrower.events["t"].sample.tolist() == [25, 50, 75]
