"""The exit status is true, whatever becomes of the text."""

import errno
import os
import subprocess
import sys

import pytest

from tests.conftest import ROOT
from tests.forking import quick_workers  # noqa: F401
from tests.project import COMMAND

pytestmark = pytest.mark.usefixtures("quick_workers")


def test_a_run_outlasts_the_reader_of_both_streams(project):
    project.write([{"use": "trouble"}])
    (project.folder / "trouble-a").write_text("print")
    (project.folder / "trouble-b").write_text("fail")
    process = project.start("--jobs", 1)
    process.stdout.close()
    assert process.wait() == 1
    assert [failure["record"] for failure in project.record()["failed"]] == ["b"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it needs /dev/full")
def test_a_full_log_fails_only_a_command_whose_result_is_its_text(project):
    project.run()
    with open("/dev/full", "w") as full:
        for words, status in ((["p.yaml"], 0), (["validate", "--print", "p.yaml"], 2)):
            assert subprocess.call([*COMMAND, *words], stdout=full, stderr=full) == status


@pytest.mark.parametrize(("action", "denied"), [("prune", "unlink"), ("clear", "scandir")])
def test_a_cache_that_keeps_its_signals_is_an_error(project, monkeypatch, action, denied):
    def deny(path):
        raise PermissionError(errno.EACCES, "Permission denied", path)

    project.run()
    with monkeypatch.context() as patch:
        patch.setattr(os, denied, deny)
        status, text = project.command("cache", action, "--cache-size", "0B")
    assert status == 2 and "Permission denied" in text


def test_verify_passes_other_code_that_gives_the_same_bytes(project):
    project.run()
    plugin = project.folder / "toy_stages.py"
    plugin.write_text(plugin.read_text().replace("signal + self.by", "self.by + signal"))
    plugin.write_text(plugin.read_text().replace("float = 1.0", "float = 1.0\n    later: int = 0"))
    status, text = project.command("verify", project.file, "--jobs", 1)
    assert status == 0 and "to no effect" in text and "`later` was null" in text
    assert project.command("verify", project.file, "--jobs", 1, "--seed", 5)[0] == 1


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a shell")
def test_dev_passes_on_arguments_and_status(tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "installed-for-run").write_bytes((ROOT / "pyproject.toml").read_bytes())
    program = tmp_path / "bin" / "run-pipeline"
    program.write_text('#!/bin/sh\necho "$2"; exit 7\n')
    program.chmod(0o755)
    environment = os.environ | {"CARDIOPIPE_VENV": str(tmp_path)}
    done = subprocess.run([ROOT / "dev", "run", "a", "b c"], env=environment, capture_output=True)
    assert (done.returncode, done.stdout) == (7, b"b c\n")
