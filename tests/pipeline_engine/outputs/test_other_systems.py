"""The traps of Windows and macOS, imitated where the system does not set them itself."""

import errno
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from pathlib import Path

import pytest

from pipeline_engine import PipelineError
from pipeline_engine.execution.pools import outcome
from pipeline_engine.outputs import change
from pipeline_engine.util.errors import DiskFull, cause, is_full_disk, unwritable
from pipeline_engine.util.locks import locked
from tests.forking import quick_workers  # noqa: F401

pytestmark = pytest.mark.usefixtures("quick_workers")

BOTH = {"x": {"format": "npy"}, "each": {"format": "npz"}}
WINDOWS = sys.platform == "win32"


def hold_open(path, patch):
    """Windows neither moves nor removes an open file, nor a folder above it."""

    def guarded(act):
        def refusing(*paths, **how):
            if any(path.is_relative_to(each) for each in paths):
                raise PermissionError(errno.EACCES, "Access is denied", str(paths[0]))
            return act(*paths, **how)

        return refusing

    for name in () if WINDOWS else ("rename", "replace", "unlink"):
        patch.setattr(os, name, guarded(getattr(os, name)))
    patch.setattr(change, "_PAUSES_S", ())
    return path.open("rb")


@pytest.mark.parametrize("name", ["x.csv", "each/b.npz", "run.json", "gain.by=2/x.npy"])
def test_an_open_file_leaves_the_folder_whole(project, monkeypatch, name):
    sweep = {"sweep": {"gain.by": [1, 2]}} if "=" in name else {}
    project.write([{"use": "gain"}], BOTH, **sweep)
    project.run()
    (project.out / ("sweep.csv" if sweep else "x.npy")).write_text("edited")
    before = project.contents(hidden=True)
    project.add("b", "deep/d", seed=1)
    (project.data / "a.npy").unlink()
    with monkeypatch.context() as patch, hold_open(project.out / name, patch):
        status, text = project.command(project.file, "--jobs", 1)
    assert (
        status == 2
        and "close it" in text
        and name.removesuffix("/b.npz") in text.replace("\\", "/")
    )
    assert project.contents(hidden=True) == before
    project.run()
    project.run(out="fresh", no_cache=True)
    assert project.contents() == project.contents("fresh")


@pytest.mark.skipif(not WINDOWS, reason="elsewhere a mapped file can be replaced")
def test_a_mapped_array_holds_its_file(project):
    array = project.run().load("x")
    with pytest.raises(PipelineError, match=r"x\.npy cannot be replaced"):
        project.run(set={"gain.by": 3})
    del array
    assert project.run(set={"gain.by": 3}).written


def ignore_case(root, patch):
    """Below `root`, a name finds a file in any letter case, and a new file keeps its own."""
    listdir = os.listdir

    def found(path):
        if not (isinstance(path, str | Path) and Path(path).is_relative_to(root)):
            return path
        real = root
        for part in Path(path).relative_to(root).parts:
            try:
                real /= next(name for name in listdir(real) if name.lower() == part.lower())
            except (OSError, StopIteration):
                real /= part
        return real

    for name in ("stat", "lstat", "rename", "replace", "unlink", "rmdir", "mkdir"):
        act = getattr(os, name)
        patch.setattr(os, name, lambda *words, act=act, **how: act(*map(found, words), **how))


@pytest.mark.parametrize("format", ["npy", "npz"])
def test_a_name_may_change_in_letter_case_alone(project, monkeypatch, format):
    project.add("sub/d")
    project.write([{"use": "gain"}], {"rec": {"format": format}})
    project.run()
    (project.data / "sub").rename(project.data / "Sub")
    project.write([{"use": "gain", "by": 3}], {"Rec": {"format": format}})
    with monkeypatch.context() as patch:
        if not (project.out / "MANIFEST.JSON").exists():
            ignore_case(project.out, patch)
        assert not project.run().warnings
    project.run(out="fresh")
    assert project.contents(hidden=True) == project.contents("fresh")


@pytest.mark.parametrize("kind", ["folder", "file"])
def test_a_lock_holds_until_its_process_is_killed(tmp_path, kind):
    path = tmp_path
    if kind == "file":
        (path := tmp_path / "kernel.py").write_text("text")
    code = (
        "import sys; from pipeline_engine.util.locks import locked\n"
        "with locked(sys.argv[1]): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, path], **pipes) as other:
        assert other.stdout.readline()
        with locked(path, wait=False) as mine:
            assert not mine
        assert kind == "folder" or path.read_text() == "text"
        threading.Timer(0.2, other.kill).start()
        with locked(path) as mine:
            assert mine and other.wait(5)
    assert os.listdir(tmp_path) == ["kernel.py"] * (kind == "file")


def test_ctrl_c_is_heard_though_no_signal_ends_a_wait():
    """`interrupt_main` only sets a flag, as Ctrl-C does on Windows."""
    from _thread import interrupt_main

    future, before = Future(), signal.signal(signal.SIGINT, signal.default_int_handler)
    timers = [threading.Timer(0.1, interrupt_main), threading.Timer(20, future.set_result, [0])]
    started = time.monotonic()
    try:
        with pytest.raises(KeyboardInterrupt):
            for timer in timers:
                timer.start()
            outcome(future)
    finally:
        timers[1].cancel()
        signal.signal(signal.SIGINT, before)
    assert time.monotonic() - started < 15


def test_a_sweeps_paths_stay_short_and_distinct(project, monkeypatch):
    id, longest, real = "a_stage_with_a_long_name" * 2, [0], os.rename

    def measured(*paths):
        longest.extend(len(str(Path(path).relative_to(project.out))) for path in paths)
        real(*paths)

    stages = [{"use": "gain", "id": id + end} for end in "abcd"]
    project.write(stages, BOTH, sweep={f"{id}{e}.by": [1, 2] if e == "d" else [1] for e in "abcd"})
    monkeypatch.setattr(os, "rename", measured)
    assert len(project.run().results) == 2
    assert 80 < max(longest) <= 120


def test_only_a_full_disk_counts_as_one(monkeypatch):
    monkeypatch.setattr(os, "strerror", lambda number: "Unknown error")
    assert not is_full_disk(RuntimeError("Unknown error in a library"))
    assert not is_full_disk(ValueError("3 leads were requested and 2 found"))
    full = OSError(errno.EINVAL, "Auf dem Datenträger ist nicht genug Speicherplatz")
    full.winerror = 112
    wrapped = RuntimeError("cannot write")
    wrapped.__cause__ = OSError(errno.EDQUOT, "Unknown error")
    for error in (full, wrapped, OSError("800 requested and 16 written")):
        assert isinstance(unwritable("out", error), DiskFull)


def test_a_limit_of_the_system_is_not_blamed_on_permissions(monkeypatch):
    many = OSError(errno.EMFILE, "Too many open files", "a.npy")
    assert "ulimit -n" in cause(many) and "may write" not in str(unwritable("out", many))
    monkeypatch.setattr(sys, "platform", "win32")
    for length, told in ((100, False), (270, True)):
        error = FileNotFoundError(errno.ENOENT, "No such file or directory", "x" * length)
        assert ("260 characters" in str(unwritable("out", error))) == told
