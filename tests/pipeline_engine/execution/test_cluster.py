"""A real `dask scheduler` and `dask worker` processes, on loopback."""

import json
import os
import pickle
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

import pipeline_engine
from pipeline_engine import PipelineError
from pipeline_engine.execution import cluster
from pipeline_engine.execution.worker import serving
from tests.project import hear_ctrl_c, wait_for

distributed = pytest.importorskip("distributed")
DASK = [sys.executable, "-m", "dask"]


@contextmanager
def running(words, folder, **how):
    process = psutil.Popen([*DASK, *words], cwd=folder, stderr=subprocess.DEVNULL, **how)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            process.kill()
        process.wait()


@pytest.fixture
def scheduler(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")
    file = folder / "scheduler.json"
    words = ["scheduler", "--host", "127.0.0.1", "--port", "0", "--scheduler-file", str(file)]
    with running([*words, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"], folder):
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"], folder


def worker(scheduler, **how):
    address, folder = scheduler
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    return running(["worker", address, "--nthreads", "1", "--no-nanny", *local], folder, **how)


def test_a_cluster_gives_a_local_runs_bytes_also_when_a_worker_is_killed(project, scheduler):
    project.add(*(f"r{n}" for n in range(30)))
    stages = [{"use": use} for use in ("gain", "centre", "trouble", "swap")]
    outputs = {"x": {"format": "npy"}, "each": {"format": "npz"}}
    project.write(stages, outputs, {"split": {"train": 0.7, "test": 0.3}})
    project.run(out="local", no_cache=True)
    with worker(scheduler) as one, worker(scheduler) as two:
        with distributed.Client(scheduler[0]) as client:
            client.wait_for_workers(2)
        assert project.run(scheduler=scheduler[0], out="calm").stages["swap"]["computed"] == 33
        assert project.contents("calm") == project.contents("local")
        wait_for(lambda: not one.children() and not two.children())

        hang, said = project.folder / "trouble-r15", project.folder / "trouble-r15.pid"
        hang.write_text("hang")
        process = project.start("--scheduler", scheduler[0], "--no-cache")
        wait_for(lambda: said.exists() and said.read_text())
        busy = psutil.Process(int(said.read_text())).parent()
        assert busy.pid in (one.pid, two.pid)
        busy.kill()
        hang.unlink()
        assert process.wait() == 0
    assert project.contents() == project.contents("local")


@pytest.mark.parametrize("mishap", ["Ctrl-C", "crash"])
def test_the_cluster_outlives_a_run_that_goes_wrong(project, scheduler, mishap):
    project.write([{"use": "trouble"}])
    (project.folder / "trouble-b").write_text("crash" if mishap == "crash" else "hang")
    with worker(scheduler) as one:
        process = project.start("--scheduler", scheduler[0], preexec_fn=hear_ctrl_c)
        if mishap == "Ctrl-C":
            wait_for((project.folder / "trouble-b.pid").exists)
            process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=120)[0]
        assert process.returncode == (1 if mishap == "crash" else 130)
        wait_for(lambda: not one.children())
        assert one.poll() is None


def test_a_worker_with_other_code_is_an_error(project, scheduler):
    other = project.folder / "other" / "pipeline_engine"
    shutil.copytree(Path(pipeline_engine.__file__).parent, other)
    with (other / "core" / "gaps.py").open("a") as file:
        file.write("CHANGED = True\n")
    with worker(scheduler, env=os.environ | {"PYTHONPATH": str(other.parent)}):
        status, text = project.command(project.file, "--scheduler", scheduler[0])
    assert status == 2
    assert "runs other code: the code of the engine differs" in text


def test_a_worker_that_cannot_see_the_files_is_an_error(project, monkeypatch):
    """One machine sees all its files, so this worker is blinded by hand."""
    exists = os.path.exists

    def ask(self, request, largest_input):
        with monkeypatch.context() as patch:
            patch.setattr(os.path, "exists", lambda p: exists(p) and "data" not in Path(p).parts)
            answer = serving._answer(request)
        if isinstance(answer, Exception):
            raise answer
        return pickle.dumps(answer)

    monkeypatch.setattr("pipeline_engine.execution.pools.LocalPool.ask", ask)
    monkeypatch.setattr("pipeline_engine.execution.pools.LocalPool.on_a_cluster", True)
    with pytest.raises(PipelineError, match=r"cannot see .*a\.npy.* shared file system"):
        project.run()


def test_an_address_where_nothing_answers_is_an_error(project, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 1)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        status, text = project.command(project.file, "--scheduler", address)
    assert status == 2
    assert f"no Dask scheduler answers at {address}" in text


def local_cluster(folder, **more):
    return distributed.LocalCluster(
        n_workers=0,
        processes=False,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        threads_per_worker=1,
        local_directory=folder / "dask",
        **{"protocol": "tcp://"} | more,
    )


def test_a_run_says_that_it_has_no_worker_and_gives_up(project, scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "_LOOK_S", 0.5)
    monkeypatch.setattr(cluster, "_WAIT_FOR_WORKERS_S", 4)
    status, text = project.command(project.file, "--scheduler", scheduler[0])
    assert status == 2
    assert text.count("Waiting up to") == 1 and "has no workers. Start some" in text


def test_an_adaptive_cluster_has_time_to_grow_from_nothing(project, monkeypatch):
    monkeypatch.setattr(cluster, "_LOOK_S", 0.1)
    monkeypatch.setattr(cluster, "_WAIT_FOR_WORKERS_S", 0)
    with local_cluster(project.folder) as managed:
        wait_for(lambda: managed.scheduler.get_metadata(["cluster-manager-info"], None))
        managed.adapt(minimum=0, maximum=1, wait_count=1000)
        assert project.run(scheduler=managed.scheduler_address).written


@pytest.mark.skipif(not shutil.which("openssl"), reason="it needs openssl for a certificate")
def test_a_scheduler_that_wants_tls_is_said_to(project, monkeypatch):
    words = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout key -out cert"
    subprocess.run(words.split(), check=True, capture_output=True)
    files = {
        f"tls_{who}_{what}": what for who in ("scheduler", "client") for what in ("key", "cert")
    }
    security = distributed.Security(tls_ca_file="cert", require_encryption=True, **files)
    monkeypatch.setattr(cluster, "_CONNECT_S", 1)
    with local_cluster(project.folder, protocol="tls://", security=security) as secured:
        for scheme in ("tcp://", "tls://"):
            address = secured.scheduler_address.replace("tls://", scheme)
            status, text = project.command(project.file, "--scheduler", address)
            assert status == 2 and "wants TLS" in text and "`ca-file`" in text


def test_without_dask_a_message_says_how_to_install_it(project, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, text = project.command(project.file, "--scheduler", "unused")
    assert (status, "cardiopipe[dask]" in text) == (2, True)
