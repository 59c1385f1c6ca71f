"""What this process may use of the machine, also inside a container or a Slurm job."""

import math
import os
import platform
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from itertools import product
from pathlib import Path

_LIMITS, _GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_INSTRUCTION_SETS = ("AVX512F", "AVX2", "AVX", "SVE", "ASIMD")
_LEVELS = {"AVX512F": "X86_V4", "AVX2": "X86_V3"}
"""Newer NumPy uses these sets only as part of a level, which can be switched off."""


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    shares = [*_limits("", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    quotas = [math.ceil(quota / period) for quota, period in shares]
    # Not every Slurm confines its jobs.
    granted = os.environ.get("SLURM_CPUS_ON_NODE", "")
    return max(1, min([cores or 1, *quotas, *([int(granted)] if granted.isdecimal() else [])]))


def usable_memory() -> int:
    """In bytes."""
    import psutil

    limits = [*_limits("", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    return int(min([psutil.virtual_memory().available, *(limit[0] for limit in limits)]))


def usable_files() -> float:
    """How many may be open at once."""
    if sys.platform == "win32":
        return math.inf
    import resource

    most = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return math.inf if most == resource.RLIM_INFINITY else most


def processor_kind() -> str:
    """Within one kind, sums are added up in the same order."""
    features = import_module("numpy._core._multiarray_umath").__cpu_features__
    used = (n for n in _INSTRUCTION_SETS if features.get(n) and features.get(_LEVELS.get(n), True))
    compiled_for = os.environ.get("NUMBA_CPU_NAME")
    kind = f"{platform.machine()} {next(used, '')}".strip()
    return f"{kind}, kernels for {compiled_for}" if compiled_for else kind


def _limits(controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in these files, for this process's control group and each above it.

    Version 1 has a tree for each controller, and version 2 one without a name.
    """
    try:
        lines = [line.split(":", 2) for line in _GROUPS.read_text().splitlines()]
    except (OSError, ValueError):
        return
    for _, controllers, path in (line for line in lines if len(line) == 3):
        if controller in controllers.split(","):
            group = Path(path.lstrip("/"))
            for tree, folder in product({controllers, controller}, (group, *group.parents)):
                with suppress(OSError, ValueError):  # "max" and -1 stand for no limit.
                    texts = [(_LIMITS / tree / folder / name).read_text() for name in names]
                    numbers = [int(word) for text in texts for word in text.split()]
                    if min(numbers) > 0:
                        yield numbers
