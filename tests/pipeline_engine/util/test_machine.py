"""A job takes its share of a node, and no more."""

import os

import pytest

from pipeline_engine.execution import pools
from pipeline_engine.util import machine

V1 = "5:memory:/slurm/job_1/step_0\n3:cpu,cpuacct:/slurm/job_1/step_0\n1:name=systemd:/\n0::/\n"


def share(tree, quota, memory):
    return {
        f"cpu,cpuacct/{tree}cpu.cfs_quota_us": quota,
        f"cpu,cpuacct/{tree}cpu.cfs_period_us": 100_000,
        f"memory/{tree}memory.limit_in_bytes": memory,
    }


@pytest.fixture
def node(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("SLURM_CPUS_ON_NODE", raising=False)
    monkeypatch.setattr(machine, "_LIMITS", tmp_path)
    monkeypatch.setattr(machine, "_GROUPS", tmp_path / "groups")
    return tmp_path


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        (V1, share("slurm/job_1/", 150_000, 9000) | share("slurm/job_1/step_0/", -1, 2**63)),
        (V1, share("", 150_000, 9000)),
        ("0::/a/b\n", {"a/cpu.max": "3 2", "a/b/cpu.max": "max 2", "a/b/memory.max": 9000}),
    ],
    ids=["version 1", "version 1 in a container", "version 2"],
)
def test_control_groups_count(node, groups, files):
    assert machine.usable_cores() == 64
    for name, text in (files | {"groups": groups}).items():
        (node / name).parent.mkdir(parents=True, exist_ok=True)
        (node / name).write_text(str(text))
    assert (machine.usable_cores(), machine.usable_memory()) == (2, 9000)


def test_slurms_grant_and_the_limit_on_open_files_count(node, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "3")
    assert machine.usable_cores() == 3
    monkeypatch.setattr(pools, "usable_memory", lambda: 10**12)
    monkeypatch.setattr(pools, "usable_files", lambda: 64)
    assert pools.LocalPool(200).width == 12


def test_the_kind_of_processor_is_what_the_libraries_use_of_it(monkeypatch):
    monkeypatch.delenv("NUMBA_CPU_NAME", raising=False)
    kinds = []
    for level in ({}, {"X86_V3": True}, {"X86_V3": False}):
        features = {"AVX": True, "AVX2": True} | level
        monkeypatch.setattr("numpy._core._multiarray_umath.__cpu_features__", features)
        kinds.append(machine.processor_kind().split()[-1])
    assert kinds == ["AVX2", "AVX2", "AVX"]
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    assert machine.processor_kind().endswith("AVX, kernels for generic")
