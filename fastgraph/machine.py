"""What this process may use of the machine, so that a job too large for it is refused up front."""

import math
import os
import sys
from pathlib import Path

from fastgraph.errors import LimitError

_CGROUP = Path("/sys/fs/cgroup")
# Smaller needs are not worth the file reads that a check costs.
_ALWAYS_AVAILABLE = 32 << 20


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


def _number_after(path: Path, key: str) -> int | None:
    words = _words(path)
    return int(words[words.index(key) + 1]) if key in words else None


def _own_cgroups() -> list[Path]:
    """Return this process's version 2 control group and its ancestors: any may set a limit."""
    entries = [word[4:] for word in _words(Path("/proc/self/cgroup")) if word.startswith("0::/")]
    own = Path(entries[0] if entries else "")
    return [_CGROUP / group for group in (own, *own.parents)]


def core_quota() -> float:
    """Return the cores that a container's CPU quota pays for, or infinity."""
    quotas = (_words(group / "cpu.max") for group in _own_cgroups())
    limits = [int(words[0]) / int(words[1]) for words in quotas if words and words[0].isdigit()]
    return min(limits, default=math.inf)


def _room_in_cgroups() -> list[int]:
    files = [(group, "memory.max", "anon") for group in _own_cgroups()]
    files.append((_CGROUP / "memory", "memory.limit_in_bytes", "total_rss"))
    room = []
    for group, limit_file, usage_key in files:
        limit = _words(group / limit_file)
        if limit and limit[0].isdigit():
            room.append(int(limit[0]) - (_number_after(group / "memory.stat", usage_key) or 0))
    return room


def _room_in_ulimits() -> list[int]:
    if sys.platform == "win32":
        return []
    import resource

    room = []
    for kind, usage_key in ((resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:")):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            room.append(limit - 1024 * (_number_after(Path("/proc/self/status"), usage_key) or 0))
    return room


def available_memory() -> int:
    """Return the bytes that this process can still take."""
    room = _room_in_cgroups() + _room_in_ulimits()
    free = _number_after(Path("/proc/meminfo"), "MemAvailable:")
    if free is not None:
        room.append(1024 * (free + (_number_after(Path("/proc/meminfo"), "SwapFree:") or 0)))
    elif hasattr(os, "sysconf"):
        room.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return max(0, min(room, default=sys.maxsize))


def require_memory(needed: int, what: str, cure: str = "use a machine with more memory") -> None:
    """Raise LimitError unless `needed` more bytes are there for `what`."""
    if needed > _ALWAYS_AVAILABLE and needed > (available := available_memory()):
        raise LimitError(
            f"{what} needs about {needed / 1e9:,.2f} GB of memory, "
            f"and {available / 1e9:,.2f} GB is available; {cure}"
        )
