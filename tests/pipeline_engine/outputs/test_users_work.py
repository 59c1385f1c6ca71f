"""What a user edited, and what another run made, is never lost without a word."""

import json
import os
import shutil

import pytest

from pipeline_engine import PipelineError
from pipeline_engine.runner import staged
from tests.forking import quick_workers  # noqa: F401

pytestmark = pytest.mark.usefixtures("quick_workers")

BOTH = {"x": {"format": "npy"}, "each": {"format": "npz"}}


def append(path, text=b"checked"):
    with path.open("ab") as file:
        file.write(text)
    return path.read_bytes()


@pytest.mark.parametrize("no_cache", [False, True])
def test_edited_files_are_kept_each_time_and_no_others(project, no_cache):
    project.write([{"use": "gain"}], BOTH | {"r": {"format": "report"}})
    project.run()
    mine = {name: append(project.out / name) for name in ("each/b.npz", "r.html", "x.csv")}
    plan = project.command("plan", project.file)[1]
    assert "write anew, 3 files: each/b.npz, r.html, x.csv" in plan
    [warning] = project.run(no_cache=no_cache, set={"gain.by": 3}).warnings
    assert str(project.out / ".edited" / "1") in warning.message
    again = append(project.out / "x.csv", b"again")
    assert str(project.out / ".edited" / "2" / "x.csv") in project.run().warnings[0].message
    assert not project.run(no_cache=no_cache, set={"gain.by": 4}).warnings
    kept = {f"1/{name}": data for name, data in mine.items()} | {"2/x.csv": again}
    assert project.contents(project.out / ".edited") == kept


def test_an_edit_during_a_run_does_not_pass_for_ours(project, monkeypatch):
    project.write([], {"each": {"format": "npz"}})
    project.run()
    project.add("d")
    with monkeypatch.context() as patch:
        real = staged.carry_out
        patch.setattr(staged, "carry_out", lambda c: (append(project.out / "each/a.npz"), real(c)))
        project.run()
    assert "each/a.npz" in project.run().warnings[0].message


@pytest.mark.parametrize("sealed", [True, False], ids=["this release", "0.1"])
def test_of_two_old_reports_only_the_edited_one_stays(project, sealed):
    project.write([], {"one": {"format": "report"}, "two": {"format": "report"}})
    project.run()
    written = (project.out / "manifest.json").stat().st_mtime
    for name, later in (("one.html", 0), ("two.html", 5)):
        text = (project.out / name).read_bytes()
        text = text if sealed else text[: text.rindex(b"<!--")]
        (project.out / name).write_bytes(text.replace(b"<h1>", b"<h2>") if later else text)
        os.utime(project.out / name, (written - 1, written - 1 + later * (not sealed)))
    project.write([])
    result = project.run()
    assert result.removed == ["one.html"] and (project.out / "two.html").exists()
    assert "two.html" in result.warnings[0].message


def test_removals_are_planned_and_counted(project):
    project.add("a.1")
    project.write([], BOTH)
    project.run(input="data")
    (project.data / "a.1.npy").unlink()
    project.write([], {"each": {"format": "npz"}})
    plan = project.command("plan", project.file, "--input", "data")[1]
    assert "3 files: x.csv, x.npy, each/a.1.npz" in plan
    status, text = project.command(project.file, "--input", "data", "--jobs", 1)
    assert (status, project.record()["removed"]) == (0, 3)
    assert "Removed 3 files of the last run: each/a.1.npz, x.csv, x.npy" in text
    assert "Dropped 1 recording of the last run: a.1" in text


@pytest.mark.parametrize("sweep", [{}, {"sweep": {"gain.by": [1, 2]}}], ids=["one", "sweep"])
def test_a_partial_run_replaces_a_fuller_one_only_if_told_to(project, sweep):
    project.write([{"use": "gain"}], **sweep)
    project.run()
    before = project.contents(hidden=True)
    for partial in ({"limit": 2, "out": project.out}, {"input": "data/b.npy"}):
        with pytest.raises(PipelineError, match=r"holds a run on 3 recordings.*--replace"):
            project.run(**partial)
    with pytest.raises(PipelineError, match="--limit"):
        project.run(limit=1, out=project.out, set={"gain.by": 5})
    assert "would be refused" in project.command("plan", project.file, "--input", "data/b.npy")[1]
    assert project.contents(hidden=True) == before
    project.run(input="data/b.npy", replace=True)
    assert project.contents() != before


def test_a_trial_replaces_a_trial_and_other_data_replaces_the_data(project):
    assert [len(project.run(limit=n).recordings) for n in (2, 1)] == [2, 1]
    project.run()
    project.add("new/z")
    assert project.run(input="data/new").recordings == ["z"]


def test_a_run_does_not_replace_the_one_whose_fits_it_takes(project):
    project.write([{"use": "centre", "fit": "all"}])
    project.run()
    project.add("new/z")
    with pytest.raises(PipelineError, match="`--fitted` names it"):
        project.run(input="data/new", fitted=project.out)


def test_another_pipeline_is_refused_but_a_renamed_or_moved_one_is_not(project, monkeypatch):
    project.run(out="results")
    project.file = project.file.rename("renamed.yaml")
    assert project.run(out="results").written
    project.file = project.folder / "other.yaml"
    project.write([{"use": "gain", "by": 5}])  # The same files, with other content
    with pytest.raises(PipelineError, match="another pipeline, `renamed`: x"):
        project.run(out="results")
    project.file = project.folder / "sounds" / "renamed.yaml"
    project.file.parent.mkdir()
    project.write([], {"y": {"format": "npy"}}, {"path": "../data"}, plugins=[])
    with pytest.raises(PipelineError, match="`renamed` in another folder"):
        project.run(out="results")
    assert project.run(out="results", replace=True).removed == ["x.csv", "x.npy"]
    for name in ("data", "sounds", "results"):
        shutil.copytree(name, f"moved/{name}")
    monkeypatch.chdir("moved")
    project.file = project.folder / "moved" / "sounds" / "renamed.yaml"
    project.write([], {"z": {"format": "npy"}}, {"path": "../data"}, plugins=[])
    assert project.run(out="results").removed == ["y.csv", "y.npy"]


def test_a_folder_of_the_first_release_takes_its_pipeline_again(project):
    project.run()
    record = {k: v for k, v in project.record().items() if k not in ("origin", "removed")}
    (project.out / "run.json").write_text(json.dumps(record))
    (project.data / "c.npy").unlink()
    assert project.run(input="data", no_cache=True).recordings == ["a", "b"]


def test_a_result_loads_only_its_own_files(project):
    project.write([{"use": "gain"}], BOTH | {"t": {"format": "table"}})
    first = project.run(no_cache=True)
    project.add("c", seed=1)
    second = project.run()
    for name in BOTH:
        with pytest.raises(PipelineError, match="a later run has replaced"):
            first.load(name)
    assert len(first.load("t")) == len(second.load("each")) == 3  # The table is the same in both.
    append(project.out / "t.csv")
    with pytest.raises(PipelineError, match="has been edited"):
        second.load("t")


@pytest.mark.parametrize("trouble", ["a file of the user's", "fail_fast"])
def test_trouble_in_a_later_combination_changes_none(project, trouble):
    project.write([{"use": "gain"}, {"use": "crop"}], sweep={"crop.duration_s": [1, 2]})
    project.run()
    if trouble != "fail_fast":
        (project.out / "crop.duration_s=2" / "y.csv").write_text("mine")
    before = project.contents(hidden=True)
    if trouble == "fail_fast":
        project.add("d", length=150)
        sweep = project.run(fail_fast=True)
        assert sweep.failed and not any(result.written for result in sweep.results.values())
    else:
        project.write(
            [{"use": "crop"}], {"y": {"format": "npy"}}, sweep={"crop.duration_s": [1, 2]}
        )
        assert project.command(project.file, "--jobs", 1)[0] == 2
    assert project.contents(hidden=True) == before


def test_a_sweep_plans_and_counts_the_combinations_that_go(project):
    project.write([{"use": "gain"}], sweep={"gain.by": [1, 2]})
    project.run()
    append(project.out / "sweep.csv")
    plan = project.command("plan", project.file, "--set", "gain.by=1")[1]
    assert "gain.by=2, 2 files: x.csv, x.npy" in plan
    project.write([{"use": "gain"}], sweep={"gain.by": [1, 3]})
    assert project.run().removed == ["gain.by=2/x.csv", "gain.by=2/x.npy"]
    assert "sweep.csv" in project.record()["warnings"][0]["message"]
