"""Workers that start in milliseconds, for tests that make many runs.

Each is a fork of one interpreter that has imported the engine, but never a plugin.
"""

import multiprocessing
import os
import subprocess
from types import SimpleNamespace

import pytest

_SERVING = "pipeline_engine.execution.worker.serving"


@pytest.fixture
def quick_workers(monkeypatch):
    if "forkserver" in multiprocessing.get_all_start_methods():
        forking = SimpleNamespace(**vars(subprocess) | {"Popen": _Fork})
        monkeypatch.setattr("pipeline_engine.execution.process.subprocess", forking)


class _Fork:
    def __init__(self, words, **how):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload([_SERVING, __name__, "pipeline_engine.report.page"])
        (requests, asking), (hearing, answers) = context.Pipe(False), context.Pipe(False)
        self._process = context.Process(target=_serve, args=(requests, answers))
        self._process.start()
        self.stdin = os.fdopen(os.dup(asking.fileno()), "wb")
        self.stdout = os.fdopen(os.dup(hearing.fileno()), "rb")
        self.kill, self.wait = self._process.kill, self._process.join

    def poll(self):
        return self._process.exitcode

    returncode = property(poll)


def _serve(requests, answers):
    from pipeline_engine.execution.worker.serving import serve

    os.dup2(requests.fileno(), 0)
    os.dup2(answers.fileno(), 1)
    serve()
