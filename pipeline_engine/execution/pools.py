"""Where requests go: to worker processes on this machine, or to a Dask cluster's."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from functools import cached_property
from typing import TypeVar

from pipeline_engine.execution.process import Request, Worker, WorkerDied
from pipeline_engine.util.machine import usable_cores, usable_files, usable_memory

WORKER_BYTES = 300_000_000
# Stored samples take 1.5 bytes or more, so as float32 at most 2.7 times that. Five copies fit.
MEMORY_PER_INPUT_BYTE = 14
_FILES_PER_WORKER = 4  # Two pipes, and room for what it delivers.

T = TypeVar("T")


def outcome(future: Future[T]) -> T:
    """Its result. Waited for in steps, since Windows lets no Ctrl-C into a wait for a lock."""
    while not wait([future], timeout=0.2).done:
        pass
    return future.result()


class Pool(ABC):
    on_a_cluster = False

    @property
    @abstractmethod
    def width(self) -> int:
        """How many requests to have under way."""

    @abstractmethod
    def ask(self, request: Request, largest_input: int) -> bytes:
        """As `Worker.ask`. It is called from `width` threads."""

    def expect_work(self) -> None:  # noqa: B027
        """A hint, while the work is still being planned."""

    @abstractmethod
    def close(self) -> None:
        """Stop all work. Calls of `ask` that are under way raise."""


class WorkerProcesses:
    """Workers that start when they are first needed, and are replaced when they die."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._idle: list[Worker] = []
        self._all: list[Worker] = []
        self._closed = False

    def have_one_ready(self) -> None:
        with self._lock:
            if self._closed:
                raise WorkerDied("was stopped")
            self._idle = [worker for worker in self._idle if worker.alive]
            if not self._idle:
                self._idle.append(Worker())
                self._all += self._idle

    def ask(self, request: Request) -> bytes:
        with self._lock:
            self.have_one_ready()
            worker = self._idle.pop()
        answer = worker.ask(request)
        with self._lock:
            self._idle.append(worker)
        return answer

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker in self._all:
            worker.stop()


class LocalPool(Pool):
    def __init__(self, jobs: int | None) -> None:
        self._jobs = jobs
        self._processes = WorkerProcesses()
        self._room = threading.Condition()
        self._taken = 0

    @cached_property
    def width(self) -> int:
        fitting = min(self._memory // WORKER_BYTES, usable_files() / _FILES_PER_WORKER - 4)
        return max(1, int(min(self._jobs or usable_cores(), fitting)))

    def ask(self, request: Request, largest_input: int) -> bytes:
        with self._memory_for(MEMORY_PER_INPUT_BYTE * largest_input):
            return self._processes.ask(request)

    def expect_work(self) -> None:
        self._processes.have_one_ready()

    def close(self) -> None:
        self._processes.close()

    @cached_property
    def _memory(self) -> int:
        return usable_memory()

    @contextmanager
    def _memory_for(self, need: int) -> Iterator[None]:
        """Wait until it fits beside the others. What fits nowhere runs alone."""
        spare = self._memory - self.width * WORKER_BYTES
        with self._room:
            self._room.wait_for(lambda: not self._taken or self._taken + need <= spare)
            self._taken += need
        try:
            yield
        finally:
            with self._room:
                self._taken -= need
                self._room.notify_all()
