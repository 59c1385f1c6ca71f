"""Measure calls and whole processes, and print tables.

Rivals take turns, so that a busy moment slows all alike.
"""

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

Call = Callable[[], object]
Command = Sequence[object]

# A process starts with the peak of the one that made it, so a small one stands in between.
_PEAK = (
    "import resource, subprocess, sys\n"
    "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)\n"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


class Row(NamedTuple):
    """Seconds for one piece of work."""

    work: str
    ours: float
    peer_name: str
    peer: float
    target: float
    """The least that `peer / ours` should be."""
    floor_name: str
    floor: float


def best_seconds(*calls: Call, budget_s: float = 2.0) -> list[float]:
    """Each call's least CPU time."""
    best = [float("inf")] * len(calls)
    for call in calls:
        call()  # Compile and import first.
    deadline = time.process_time() + budget_s
    while time.process_time() < deadline:
        for position, call in enumerate(calls):
            start = time.process_time()
            call()
            best[position] = min(best[position], time.process_time() - start)
    return best


def peak_bytes(call: Call) -> int:
    """The most that NumPy and Python ask for during a call."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def wall_seconds(command: Command, folder: Path) -> float:
    start = time.perf_counter()
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{command} failed:\n{done.stderr}")
    return time.perf_counter() - start


def peak_megabytes(command: Command, folder: Path) -> float:
    """Of the largest among a process and its workers."""
    words = [sys.executable, "-c", _PEAK, *map(str, command)]
    peak = int(subprocess.check_output(words, cwd=folder, stderr=subprocess.DEVNULL))
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_header(*cells: str) -> None:
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def print_times(names: Iterable[str], seconds: Sequence[float]) -> None:
    print_header("Work", "ms", "Ratio to the first")
    for name, taken in zip(names, seconds, strict=True):
        print_row(name, f"{taken * 1e3:,.2f}", f"{taken / seconds[0]:.2f}")
