"""Send requests to an existing Dask cluster. Signals stay on the shared file system."""

import os
import socket
import ssl
import sys
import threading
import time
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from pipeline_engine.execution.pools import Pool, WorkerProcesses
from pipeline_engine.execution.process import Request, WorkerDied
from pipeline_engine.util.errors import PipelineError

_CONNECT_S = 10
_WAIT_FOR_WORKERS_S = 60
_WAIT_FOR_A_QUEUE_S = 3600
"""Where a cluster manager stands behind the scheduler, and may yet start workers."""
_LOOK_S, _REMIND_S = 2, 300
_LEAST_WIDTH = 32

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
            raise PipelineError(_unreached(address, error)) from None
        self._watch = threading.Lock()
        self._looked = self._had_workers = time.monotonic()
        self._said: float | None = None

    @cached_property
    def width(self) -> int:
        # No thread waits for its next chunk, and an adaptive cluster grows only for waiting tasks.
        try:
            return max(2 * int(sum(self._client.nthreads().values())), _LEAST_WIDTH)
        except Exception as error:
            raise self._lost(error) from None

    def ask(self, request: Request, largest_input: int) -> bytes:
        from distributed import KilledWorker

        try:
            plain = (list(request.plugins), str(request.folder), request.job, request.chunk)
            future = self._client.submit(_through_import(), self._run, [plain], pure=False)
            while True:
                with suppress(TimeoutError):
                    return bytes(future.result(_LOOK_S))
                if future.done():  # The error was the task's own.
                    return bytes(future.result())
                self._look_for_workers()
        except KilledWorker:
            raise WorkerDied("was lost to the cluster") from None
        except (WorkerDied, PipelineError):
            raise
        except ImportError as error:
            raise PipelineError(
                f"a worker of {self._address} runs other code: {error}. Install the same "
                "release of cardiopipe for every worker."
            ) from None
        except Exception as error:
            raise self._lost(error) from None

    def close(self) -> None:
        with suppress(Exception):
            self._client.run(_dismiss, self._run, on_error="ignore")
        with suppress(Exception):
            self._client.close(timeout=_CONNECT_S)

    def _look_for_workers(self) -> None:
        """Say so while there are none, and give up in the end."""
        with self._watch:
            now = time.monotonic()
            if now - self._looked < _LOOK_S:
                return
            if now - self._looked > _LOOK_S * 4:  # No task has waited since.
                self._had_workers = now
            if self._client.nthreads():
                self._looked, self._had_workers, self._said = now, now, None
                return
            managed = self._client.get_metadata(["cluster-manager-info"], None)
            left = self._had_workers - now
            left += _WAIT_FOR_A_QUEUE_S if managed else _WAIT_FOR_WORKERS_S
            if left <= 0:
                raise PipelineError(
                    f"the scheduler at {self._address} has no workers. Start some with `dask "
                    f"worker {self._address}`, or wait until their jobs have left the queue. Then "
                    "run again: finished work is in the cache."
                )
            self._looked = time.monotonic()
            if self._said is None or now - self._said > _REMIND_S:
                self._said = now
                print(
                    f"Waiting up to {left:,.0f} s for a worker: the scheduler at {self._address} "
                    "has none.",
                    file=sys.stderr,
                    flush=True,
                )

    def _lost(self, error: Exception) -> PipelineError:
        return PipelineError(
            f"the cluster at {self._address} was lost ({error!r}). Start it and run again: "
            "finished work is in the cache."
        )


def _unreached(address: str, error: Exception) -> str:
    reason = str(error).rstrip(".")
    asked = address.startswith("tls://")
    if (asked and isinstance(error, TypeError)) or _speaks_tls(address):
        return (
            f"the scheduler at {address} wants TLS{f', which failed ({reason})' * asked}. Give "
            f"its address as tls://{address.rpartition('://')[2]}, and name your certificates in "
            "Dask's configuration: `ca-file`, `client.cert` and `client.key` under "
            "`distributed.comm.tls`."
        )
    return (
        f"no Dask scheduler answers at {address} ({reason}). Give the address that "
        "`dask scheduler` prints, such as tcp://10.0.0.5:8786."
    )


def _speaks_tls(address: str) -> bool:
    """A certificate that we cannot verify, or a demand for ours, tells as much as a handshake."""
    try:
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        if not (parts.hostname and parts.port):
            return False
        with socket.create_connection((parts.hostname, parts.port), _LOOK_S) as connection:
            context = ssl.create_default_context()
            context.wrap_socket(connection, server_hostname=parts.hostname).close()
    except ssl.SSLError as error:
        return isinstance(error, ssl.SSLCertVerificationError) or "ALERT" in str(error.reason)
    except (OSError, ValueError):
        return False
    return True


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
