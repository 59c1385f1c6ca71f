"""What this process may use of the machine, also inside a container or a Slurm job."""

import math
import os
import platform
from importlib import import_module
from pathlib import Path

_LIMITS = Path("/sys/fs/cgroup")
_INSTRUCTION_SETS = ("AVX512F", "AVX2", "AVX", "SVE", "ASIMD")


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [math.ceil(limit[0] / limit[1]) for limit in _limits("cpu.max")]
    return min([cores or 1, *quotas])


def usable_memory() -> int:
    """In bytes."""
    import psutil

    return int(min([psutil.virtual_memory().available, *(m[0] for m in _limits("memory.max"))]))


def processor_kind() -> str:
    """Within one kind, sums are added up in the same order."""
    features = import_module("numpy._core._multiarray_umath").__cpu_features__
    widest = next((name for name in _INSTRUCTION_SETS if features.get(name)), "")
    return f"{platform.machine()} {widest}".strip()


def _limits(name: str) -> list[list[int]]:
    """The numbers in that file, for this process's control group and each above it."""
    try:
        group = Path(Path("/proc/self/cgroup").read_text().rpartition("::/")[2].strip())
        files = [_LIMITS / folder / name for folder in (group, *group.parents)]
        texts = [file.read_text() for file in files if file.exists()]
        return [list(map(int, text.split())) for text in texts if "max" not in text]
    except (OSError, ValueError):
        return []
