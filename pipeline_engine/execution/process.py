"""A worker process, and the handle through which it is asked.

Workers are fresh interpreters, here and inside Dask's workers alike. So numeric libraries run on
one thread, plugins are read anew, a crash takes nothing else down, and a user's script needs no
`if __name__ == "__main__"`.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

_ONE_THREAD = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR", "NUMBA")
# Memory that is freed stays with the process, which saves the system clearing it for each array.
_ALLOCATOR = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(64 << 20)}


class Request(NamedTuple):
    """The job and chunk are pickled apart, since plugins must load before their stages can."""

    plugins: Sequence[str]
    folder: Path
    job: bytes
    chunk: bytes


class WorkerDied(Exception):
    """Its message says how: "was killed by SIGSEGV"."""


class Worker:
    def __init__(self) -> None:
        environment = (
            _ALLOCATOR
            | dict(os.environ)
            | {f"{library}_NUM_THREADS": "1" for library in _ONE_THREAD}
            | {"VECLIB_MAXIMUM_THREADS": "1", "PYTHONPATH": _import_path()}
        )
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            # On Windows, this keeps Ctrl-C from a worker that is still starting.
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, request: Request) -> bytes:
        """The pickled answer, or the pickled `PipelineError` that ends the run."""
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
            return bytes(pickle.load(self._process.stdout))
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(2)
            self.stop()
        raise WorkerDied(_ending(self._process.returncode))

    def stop(self) -> None:
        """At once: every file that it writes appears whole or not at all."""
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                assert pipe
                pipe.close()


# Ctrl-C reaches every process of the terminal, but it is for the main one to act on it.
_START = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)\n"
    "from pipeline_engine.util.console import outlast_readers; outlast_readers()\n"
    "from pipeline_engine.execution.worker.serving import serve; serve()"
)


def _ending(status: int) -> str:
    if status < 0:
        names: dict[Any, str] = {number: number.name for number in signal.Signals}
        return f"was killed by {names.get(-status, f'signal {-status}')}"
    # Windows' crashes are looked up by such a number.
    return f"crashed with 0x{status:X}" if status >> 30 else f"ended with status {status}"


def _import_path() -> str:
    return os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
