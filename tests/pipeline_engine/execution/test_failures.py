"""Bad recordings, dying workers, kills, full disks and runs side by side."""

import os
import random
import resource
import shutil
import signal
import time
from functools import partial

import numpy as np
import psutil
import pytest

from tests.project import hear_ctrl_c, wait_for

OUTPUTS = {"x": {"format": "npy"}, "each": {"format": "npz"}}


@pytest.fixture
def troubled(project):
    project.write([{"use": "gain"}, {"use": "trouble"}, {"use": "offset"}], OUTPUTS)
    return project


def order(project, id, what):
    path = project.folder / f"trouble-{id}"
    path.write_text(what)
    return path


def hanging_worker(project, id):
    file = project.folder / f"trouble-{id}.pid"
    wait_for(lambda: file.exists() and file.read_text())
    return psutil.Process(int(file.read_text()))


def undisturbed(project):
    project.run(out="undisturbed", no_cache=True)
    return project.contents("undisturbed")


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("what", "message"),
    [("fail", "it was told to fail."), ("bug", "KeyError"), ("crash", "killed by SIGSEGV")],
)
def test_one_bad_recording_is_named_and_alone_tried_again(troubled, what, message):
    troubled.add(*"defghijk")  # So that it shares a batch.
    cause = order(troubled, "b", what)
    status, text = troubled.command(troubled.file, "--jobs", 1)
    assert status == 1
    assert "record b, stage `trouble`: " in text and "Traceback" not in text
    [failure] = troubled.record()["failed"]
    assert (failure["record"], failure["stage"]) == ("b", "trouble")
    assert message in failure["message"]
    assert len(np.load(troubled.out / "x.npy")) == len(os.listdir(troubled.out / "each")) == 10
    written = os.stat(troubled.out / "x.npy")
    assert [failure.record for failure in troubled.run().failed] == ["b"]
    assert os.stat(troubled.out / "x.npy").st_mtime_ns == written.st_mtime_ns
    cause.unlink()
    assert troubled.computed() == {"gain": 0, "trouble": 1, "offset": 1}
    assert troubled.contents() == undisturbed(troubled)


def test_debug_shows_where_a_stage_failed(troubled):
    order(troubled, "b", "bug")
    assert 'toy_stages.py", line' in troubled.command(troubled.file, "--debug", "--jobs", 1)[1]


def test_a_truncated_file_fails_by_name(project):
    path = project.data / "b.npy"
    path.write_bytes(path.read_bytes()[:500])
    process = project.start()
    text = process.communicate()[0]
    assert process.returncode == 1
    assert "record b, input: b.npy" in text and "1 recording failed: b" in text
    assert np.load(project.out / "x.npy").shape == (2, 2, 200)


@pytest.mark.parametrize(("ids", "options"), [("abc", {}), ("b", {"fail_fast": True})])
def test_old_outputs_stay_if_all_fail_or_under_fail_fast(troubled, ids, options):
    troubled.run()
    before = troubled.contents(hidden=True)
    for id in ids:
        order(troubled, id, "fail")
    assert not troubled.run(set={"gain.by": 3}, **options).written
    assert troubled.contents(hidden=True) == before
    assert [failure["record"] for failure in troubled.record()["failed"]] == list(ids)


@pytest.mark.parametrize("what", ["fail", "crash"])
def test_a_failed_partner_is_skipped_and_mixed_in_once_mended(project, what):
    project.write([{"use": "trouble"}, {"use": "swap"}])
    cause = order(project, "b", what)
    result = project.run()
    assert [failure.record for failure in result.failed] == ["b"]
    assert ["partner b failed" in warning.message for warning in result.warnings] == [True]
    cause.unlink()
    project.run()
    assert project.contents() == undisturbed(project)


def test_warnings_are_shown_again_from_the_cache(project):
    project.write([{"use": "gain", "by": 200}, {"use": "offset"}])
    for out in ("first", "first", "second"):
        status, text = project.command(project.file, "--out", out, "--jobs", 1)
        assert status == 0
        assert "record a, stage `gain`: that is loud. Likewise: b, c." in text
        assert len(project.record(project.folder / out)["warnings"]) == 3


def test_a_stage_may_print(troubled):
    order(troubled, "b", "print")
    status, text = troubled.command(troubled.file, "--jobs", 1)
    assert (status, "chatter" in text) == (0, True)


def test_a_worker_killed_from_outside_costs_nothing(troubled):
    hang = order(troubled, "b", "hang")
    process = troubled.start("--jobs", 1)
    hanging_worker(troubled, "b").kill()
    hang.unlink()
    assert process.wait() == 0
    assert troubled.contents() == undisturbed(troubled)


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_an_interrupted_run_keeps_its_work_and_leaves_no_worker(troubled, number, status):
    hang = order(troubled, "c", "hang")
    process = troubled.start("--jobs", 1, start_new_session=True, preexec_fn=hear_ctrl_c)
    worker = hanging_worker(troubled, "c")
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    assert "Traceback" not in process.communicate()[0]
    assert process.returncode == status
    wait_for(lambda: has_ended(worker))
    assert not troubled.contents()
    hang.unlink()
    assert troubled.computed() == {"gain": 0, "trouble": 1, "offset": 1}
    assert troubled.contents(hidden=True) == undisturbed(troubled)


def test_a_kill_at_any_moment_leaves_whole_outputs(troubled):
    troubled.add(*(f"r{n}" for n in range(150)))
    troubled.run(out="old", set={"gain.by": 7})
    old, new = troubled.contents("old"), undisturbed(troubled)
    moments = random.Random(0)
    for _ in range(6):
        for folder in (troubled.out, troubled.cache):
            shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree("old", troubled.out)
        process = troubled.start("--jobs", 2, start_new_session=True)
        entries = moments.randrange(500)
        wait_for(lambda p=process, n=entries: len(troubled.entries()) > n or p.poll() is not None)
        time.sleep(moments.random() / 50)
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        assert_whole(troubled.contents(), old, new)
        troubled.run()
        assert troubled.contents(hidden=True) == new


def assert_whole(found, old, new):
    for start in ("each/", "x."):
        part, *wholes = (
            {name: data for name, data in files.items() if name.startswith(start)}
            for files in (found, old, new)
        )
        assert part in wholes or not part.keys() - {"x.csv"}
    assert "manifest.json" not in found or found in (old, new)


def test_a_stop_between_any_two_moves_leaves_whole_outputs(troubled, monkeypatch):
    class Stop(BaseException):
        pass

    def counted(move, path, *rest, **how):
        moves.extend([path] * str(path).startswith(str(troubled.out)))
        if len(moves) > stop:
            raise Stop
        return move(path, *rest, **how)

    troubled.run(out="old", set={"gain.by": 7})
    (troubled.data / "c.npy").unlink()
    old, new = troubled.contents("old"), undisturbed(troubled)
    for stop in range(0, 14, 2):  # noqa: B007
        shutil.rmtree(troubled.out, ignore_errors=True)
        shutil.copytree("old", troubled.out)
        moves = []
        with monkeypatch.context() as patch, pytest.raises(Stop):
            for name in ("rename", "replace", "unlink"):
                patch.setattr(os, name, partial(counted, getattr(os, name)))
            troubled.run()
        assert_whole(troubled.contents(), old, new)
        troubled.run()
        assert troubled.contents(hidden=True) == new


@pytest.mark.parametrize("limit", [30_000, 200_000], ids=["in a worker", "while gathering"])
def test_a_full_disk_changes_no_output(troubled, limit):
    troubled.run()
    before = troubled.contents(hidden=True)
    troubled.add("a", "b", "c", length=10_000)
    process = troubled.start(
        "--jobs", 1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    )
    text = process.communicate()[0]
    assert process.returncode == 2
    assert "Free some space" in text and "Traceback" not in text
    assert troubled.contents(hidden=True) == before
    assert troubled.computed()["offset"] == (3 if limit < 80_000 else 0)
    assert troubled.contents() == undisturbed(troubled)


def test_an_input_that_changes_during_the_run_poisons_nothing(troubled):
    hang = order(troubled, "a", "hang")
    process = troubled.start("--jobs", 1)
    hanging_worker(troubled, "a")
    troubled.add("c", seed=1)
    hang.unlink()
    assert "c.npy changed during the run" in process.communicate()[0]
    troubled.add("c")
    troubled.run()
    assert troubled.contents() == undisturbed(troubled)


@pytest.mark.parametrize("outs", [("one", "two"), ("one", "one")])
def test_two_runs_at_once(troubled, outs):
    troubled.add(*(f"r{n}" for n in range(60)))
    processes = [troubled.start("--out", out, "--jobs", 1) for out in outs]
    assert [process.wait() for process in processes] == [0, 0]
    expected = undisturbed(troubled)
    assert all(troubled.contents(out, hidden=True) == expected for out in outs)


def test_old_outputs_stay_if_all_fail_on_one_branch(project):
    outputs = {"x": {"format": "npz"}, "t": {"format": "table", "from": "input"}}
    project.write([{"use": "bandpass"}], outputs)
    project.run()
    before = project.contents()
    assert not project.run(set={"bandpass.high_hz": 400}).written
    assert project.contents() == before
