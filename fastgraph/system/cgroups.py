"""The limits that Linux control groups, of either version, put on this process."""

import math
import os
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path, PurePosixPath

MOUNT = Path("/sys/fs/cgroup")
MEMBERSHIPS = Path("/proc/self/cgroup")

# Past memory.high a process is not killed, but is slowed to a crawl.
_MEMORY_LIMITS = ("memory.max", "memory.high", "memory.limit_in_bytes")
# What cannot be given back, unlike the page cache: in version 2, and in version 1.
_MEMORY_USES = ("anon", "shmem"), ("total_rss", "total_shmem")


def words_in(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").split()
    except OSError:
        return []


def numbers_in(path: Path) -> dict[str, int]:
    """Read a file of `key number` rows."""
    words = words_in(path)
    pairs = pairwise(words)
    return {key: int(value) for key, value in pairs if value.isdigit()}


def _groups(controller: str) -> Iterator[Path]:
    """Yield this process's groups and their ancestors, any of which may set a limit."""
    try:
        rows = [line.split(":", 2) for line in MEMBERSHIPS.read_text(errors="replace").splitlines()]
    except OSError:
        rows = []
    yield from (MOUNT, MOUNT / controller)
    for _, controllers, name in rows:
        if not controllers:
            mounts = {MOUNT, MOUNT / "unified"}
        elif controller in controllers.split(","):
            mounts = {MOUNT / controller, MOUNT / controllers}
        else:
            continue
        for mount in mounts:
            own = _visible_part(mount, PurePosixPath(name).parts[1:])
            yield from (mount.joinpath(*own[:depth]) for depth in range(len(own) + 1))


def _visible_part(mount: Path, parts: tuple[str, ...]) -> tuple[str, ...]:
    """A container has its own group mounted as the root, yet may be told the host's name for it."""
    tails = (parts[skipped:] for skipped in range(len(parts)))
    return next((tail for tail in tails if os.path.isdir(mount.joinpath(*tail))), ())


def core_quota() -> float:
    """Return the cores that the CPU quota pays for, or infinity."""
    cores = math.inf
    for group in set(_groups("cpu")):
        quota = words_in(group / "cpu.max") or [
            *words_in(group / "cpu.cfs_quota_us"),
            *words_in(group / "cpu.cfs_period_us"),
        ]
        if len(quota) == 2 and quota[0].isdigit():
            cores = min(cores, int(quota[0]) / int(quota[1]))
    return cores


def memory_room() -> float:
    """Return the bytes left under the tightest limit, or infinity."""
    room = math.inf
    for group in set(_groups("memory")):
        statistics = numbers_in(group / "memory.stat")
        words = [word for name in _MEMORY_LIMITS for word in words_in(group / name)]
        limits = [int(word) for word in words if word.isdigit()]
        # Version 1 also tells of the ancestors that a container cannot see.
        limit = min([*limits, statistics.get("hierarchical_memory_limit", math.inf)])
        used = max(sum(statistics.get(key, 0) for key in keys) for keys in _MEMORY_USES)
        room = min(room, limit - used)
    return room
