import math

import pytest

from fastgraph.system import cgroups, machine


@pytest.fixture
def groups(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "MOUNT", tmp_path / "fs")
    monkeypatch.setattr(cgroups, "MEMBERSHIPS", tmp_path / "own")

    def groups(memberships, files):
        (tmp_path / "own").write_text(memberships)
        for name, content in files.items():
            path = tmp_path / "fs" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{content}\n")

    return groups


def quota(folder, microseconds):
    return {f"{folder}/cpu.cfs_quota_us": microseconds, f"{folder}/cpu.cfs_period_us": 100_000}


@pytest.mark.parametrize(
    ("memberships", "files", "cores"),
    [
        ("0::/\n", {"cpu.max": "max 100000"}, math.inf),
        ("0::/a/b\n", {"a/cpu.max": "150000 100000", "a/b/cpu.max": "max 100000"}, 1.5),
        ("1:cpu:/\n", quota("cpu", -1), math.inf),
        (
            "3:cpu,cpuacct:/a/b\n",
            quota("cpu,cpuacct/a", 50_000) | quota("cpu,cpuacct/a/b", -1),
            0.5,
        ),
        ("1:cpu:/docker/abc\n", quota("cpu", 300_000), 3),
        ("1:cpu:/docker/abc/job\n", quota("cpu", 300_000) | quota("cpu/job", 200_000), 2),
        ("1:cpuset:/a\n2:cpu:/\n", quota("cpu/a", 100_000), math.inf),
    ],
)
def test_cpu_quotas(groups, memberships, files, cores):
    groups(memberships, files)
    assert cgroups.core_quota() == cores


@pytest.mark.parametrize(
    ("memberships", "files", "room"),
    [
        ("0::/a\n", {"a/memory.max": "max", "a/memory.high": 900}, 900),
        (
            "0::/a b\n",
            {"a b/memory.max": 900, "a b/memory.stat": "anon 10\nfile 500\nshmem 200"},
            690,
        ),
        (
            "0::/a/b\n",
            {"a/memory.max": 900, "a/memory.stat": "anon 800", "a/b/memory.max": 500},
            100,
        ),
        (
            "4:memory:/a/b\n0::/\n",
            {
                "memory/memory.limit_in_bytes": 2**63 - 4096,
                "memory/a/memory.limit_in_bytes": 900,
                "memory/a/memory.stat": "rss 1\nshmem 1\ntotal_rss 100\ntotal_shmem 50",
                "memory/a/b/memory.limit_in_bytes": 2**63 - 4096,
            },
            750,
        ),
        ("4:memory:/docker/abc\n", {"memory/memory.stat": "hierarchical_memory_limit 900"}, 900),
    ],
)
def test_memory_limits(groups, memberships, files, room):
    groups(memberships, files)
    assert machine.available_memory() == room
