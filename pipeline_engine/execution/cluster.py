"""Send requests to an existing Dask cluster. Signals stay on the shared file system."""

import os
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from pipeline_engine.execution.pools import Pool, WorkerProcesses
from pipeline_engine.execution.process import Request, WorkerDied
from pipeline_engine.util.errors import PipelineError

_CONNECT_S = 10
_WAIT_FOR_WORKERS_S = 60

# On each of Dask's workers: the processes that it has started, by run.
_processes: dict[str, WorkerProcesses] = {}


class ClusterPool(Pool):
    on_a_cluster = True

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise PipelineError(
                "`--scheduler` needs Dask. Install it with: pip install 'cardiopipe[dask]'"
            ) from None
        self._address, self._run = address, os.urandom(8).hex()
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except Exception as error:
            raise PipelineError(
                f"no Dask scheduler answers at {address} ({str(error).rstrip('.')}). Give the "
                "address that `dask scheduler` prints, such as tcp://10.0.0.5:8786."
            ) from None

    @cached_property
    def width(self) -> int:
        try:
            self._client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_S)
        except TimeoutError:
            raise PipelineError(
                f"the scheduler at {self._address} has no workers. Start some with `dask worker "
                f"{self._address}`, or wait until their jobs have left the queue."
            ) from None
        # Twice over: no thread waits for its next chunk, and workers that join later get some.
        return 2 * int(sum(self._client.nthreads().values()))

    def ask(self, request: Request, largest_input: int) -> bytes:
        from distributed import KilledWorker

        try:
            plain = (list(request.plugins), str(request.folder), request.job, request.chunk)
            future = self._client.submit(_through_import(), self._run, [plain], pure=False)
            return bytes(future.result())
        except KilledWorker:
            raise WorkerDied("was lost to the cluster") from None
        except WorkerDied:
            raise
        except ImportError as error:
            raise PipelineError(
                f"a worker of {self._address} runs other code: {error}. Install the same "
                "release of cardiopipe for every worker."
            ) from None
        except Exception as error:
            raise PipelineError(
                f"the cluster at {self._address} was lost ({error!r}). Start it and run again: "
                "finished work is in the cache."
            ) from None

    def close(self) -> None:
        with suppress(Exception):
            self._client.run(_dismiss, self._run, on_error="ignore")
        with suppress(Exception):
            self._client.close(timeout=_CONNECT_S)


def _through_import() -> Any:
    """A function that travels by value, so that the scheduler needs nothing of ours installed."""

    def cardiopipe_chunk(run: str, request: list[Any]) -> bytes:
        from pipeline_engine.execution.cluster import ask_here

        return ask_here(run, *request[0])

    return cardiopipe_chunk


def ask_here(run: str, plugins: list[str], folder: str, job: bytes, chunk: bytes) -> bytes:
    return _processes.setdefault(run, WorkerProcesses()).ask(
        Request(plugins, Path(folder), job, chunk)
    )


def _dismiss(run: str) -> None:
    _processes.setdefault(run, WorkerProcesses()).close()
