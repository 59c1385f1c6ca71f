"""After a run the folder holds this pipeline's files, and all that someone else put there."""

import json
import os

import numpy as np
import pytest

from pipeline_engine import Batch, Flow, PipelineError
from pipeline_engine.formats.writing import About
from pipeline_engine.writers.index import index_lines
from tests.forking import quick_workers  # noqa: F401
from tests.support import make_recording

pytestmark = pytest.mark.usefixtures("quick_workers")

BOTH = {"x": {"format": "npy"}, "each": {"format": "npz"}}


def names(project, folder=None):
    return sorted(project.contents(folder, hidden=True))


def test_files_that_no_longer_belong_go_and_the_users_stay(project):
    project.add("deep/d")
    project.write([], BOTH)
    project.run()
    (project.out / ".scratch-notes").mkdir()
    for mine in (".scratch-notes/n", "notes.txt", "each/mine.npz", "each/b.npz"):
        (project.out / mine).write_text("mine")
    project.write([], {"each": {"format": "npz"}}, {"exclude": ["b", "deep/*"]})
    project.run()
    each = [f"each/{id}.npz" for id in ("a", "b", "c", "mine")]
    assert names(project) == [".scratch-notes/n", *each, "manifest.json", "notes.txt"]
    assert not (project.out / "each" / "deep").exists()


def test_a_damaged_or_deleted_output_is_written_again_and_no_other(project):
    project.write([{"use": "gain"}], BOTH)
    project.run()
    first, untouched = project.contents(), os.stat(project.out / "each" / "c.npz")
    (project.out / "x.npy").write_bytes(bytes(len(first["x.npy"])))
    (project.out / "each" / "a.npz").unlink()
    (project.out / "manifest.json").unlink()
    with pytest.raises(PipelineError, match=r"holds x\.npy"):  # Nothing shows it to be ours.
        project.run()
    (project.out / "manifest.json").write_bytes(first["manifest.json"])
    assert project.computed() == {"gain": 0}
    assert project.contents() == first
    assert os.stat(project.out / "each" / "c.npz").st_mtime_ns == untouched.st_mtime_ns


@pytest.mark.parametrize("name", ["x.csv", "manifest.json"])
def test_someone_elses_file_is_not_written_over(project, name):
    project.out.mkdir(parents=True)
    (project.out / name).write_text("mine")
    with pytest.raises(PipelineError, match=f"holds {name}"):
        project.run()
    assert project.contents(hidden=True) == {name: b"mine"}


def test_an_input_is_never_written_over_or_removed(project):
    project.write([], {"first": {"format": "npz"}})
    project.run()
    made = project.contents()
    project.write([{"use": "gain"}], {"first": {"format": "npz"}})
    with pytest.raises(PipelineError, match="over the input"):
        project.run(input=project.out / "first" / "a.npz")
    project.write([], {"second": {"format": "npz"}})
    project.run(input=project.out / "first" / "a.npz")
    assert project.contents()["first/a.npz"] == made["first/a.npz"]


@pytest.mark.parametrize("out", ["data/results", "data", "."])
def test_outputs_are_never_taken_for_recordings(project, out):
    project.write([{"use": "gain"}], BOTH)
    for _ in range(2):
        assert project.run(out=out, cache="data/cache").recordings == ["a", "b", "c"]


def test_a_manifest_cannot_make_a_run_remove_files_elsewhere(project):
    project.run()
    path = project.out / "manifest.json"
    manifest = json.loads(path.read_text())
    manifest["outputs"]["x"]["files"] |= {"../../p.yaml": None, str(project.file): None}
    path.write_text(json.dumps(manifest))
    project.run()
    assert project.file.exists()


def test_a_manifest_of_a_later_release_is_left_alone(project):
    project.run()
    path = project.out / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"version": 2}))
    with pytest.raises(PipelineError, match="Upgrade"):
        project.run()


def test_a_trial_has_its_own_folder_and_says_so(project):
    result = project.run(limit=2)
    assert (result.folder.name, result.recordings) == ("p-trial", ["a", "b"])
    assert result.manifest["trial"] is True
    assert project.computed() == {"gain": 1, "offset": 1}


def test_items_of_unequal_length_name_the_stage_to_add(project):
    project.run()
    before = project.contents(hidden=True)
    project.add("d", length=300)
    status, text = project.command(project.file, "--jobs", 1)
    assert status == 2
    assert "record d has 300" in text and "`crop`" in text
    assert project.contents(hidden=True) == before


def test_windows_and_views_are_indexed_in_order(project):
    stages = [
        {"use": "window_sliding", "length_s": 1},
        {"use": "augment", "views": 2, "transforms": [{"use": "scaling"}]},
    ]
    project.write(stages, BOTH | {"t": {"format": "table"}, "text": {"format": "csv"}})
    result = project.run()
    index = result.load("t")
    assert list(index)[:8] == "record window view start_s end_s fs type split".split()  # noqa: SIM905
    rows = index[["record", "window", "view", "start_s"]].values.tolist()
    assert rows == [[id, w, v, w] for id in "abc" for w in (0, 1) for v in (0, 1)]
    assert np.array_equal(result.load("each")["b"]["signal"], result.load("x")[4:8])
    assert (project.out / "text" / "b" / "1_0.csv").exists()


def test_users_text_is_never_a_formula(project):
    project.add("=cmd")
    project.write([], {"t": {"format": "table"}})
    assert project.run().load("t")["record"][0] == "=cmd"
    assert (project.out / "t.csv").read_text().splitlines()[1].startswith("'=cmd,")


def test_units_must_agree_but_may_be_spelled_otherwise(project):
    project.write([], input={"format": "npz"})
    for id, unit in (("a", "uV"), ("b", "µV"), ("c", "mV")):
        np.savez(project.data / id, signal=np.ones((1, 9)), units=[unit])
    assert project.run(limit=2).manifest["outputs"]["x"]["units"] == ["uV"]
    with pytest.raises(PipelineError, match=r"record c has mV\. Add a `convert_units`"):
        project.run()


def test_another_runs_outputs_are_read_only_if_they_are_all_there_is(project):
    project.write([], {"x": {"format": "npz"}})
    project.run(out="data/other")
    result = project.run()
    assert result.recordings == ["a", "b", "c"]
    assert "outputs of other runs are left out" in result.warnings[0].message
    assert project.run(input="out", out="next").recordings[0] == "p/x/a"
    with pytest.raises(PipelineError, match="only this run's outputs"):
        project.run(input="out/p/x")


def test_ids_that_look_like_missing_values_stay_text(project):
    project.add("NA")
    project.write([{"use": "marks"}], {"e": {"format": "events"}})
    assert project.run().load("e")[["record", "channel"]].values[0].tolist() == ["NA", ""]


def test_a_measure_for_later_stages_stays_out_of_the_index():
    item = make_recording(np.zeros(3), measures={"_mine": 1, "flat": 0.5})
    lines, text = index_lines(Batch.of([item]), About("a"), Flow())
    assert lines.slots[8:] == (("measured", "flat"),) and text.endswith(b",,0.5\n")
