"""What this process may use of the machine, so that a job too large for it is refused up front."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

from fastgraph.errors import LimitError
from fastgraph.system import cgroups
from fastgraph.system.cgroups import numbers_in

MEGABYTE = 1 << 20

# Smaller needs are not worth the file reads that a check costs.
_ALWAYS_AVAILABLE = 32 * MEGABYTE
# A thread's stack by default, with room for its first allocations.
_THREAD_BYTES = 12 * MEGABYTE


def _ulimits() -> dict[str, int]:
    """Return the limits of `ulimit -v` and `-d` that are set, by the key of what they count."""
    if sys.platform == "win32":
        return {}
    import resource

    kinds = {"VmSize:": resource.RLIMIT_AS, "VmData:": resource.RLIMIT_DATA}
    limits = {key: resource.getrlimit(kind)[0] for key, kind in kinds.items()}
    return {key: limit for key, limit in limits.items() if limit != resource.RLIM_INFINITY}


def has_ulimit() -> bool:
    return bool(_ulimits())


def _room_in_ulimits() -> dict[str, int]:
    limits = _ulimits()
    used = numbers_in(Path("/proc/self/status")) if limits else {}
    return {key: limit - 1024 * used.get(key, 0) for key, limit in limits.items()}


def available_memory() -> int:
    """Return the bytes that this process can still take."""
    room = [cgroups.memory_room(), *_room_in_ulimits().values(), _room_in_system()]
    return max(0, math.floor(min(room)))


def _room_in_system() -> int:
    """Return the memory and the swap that other programs leave, or else all that there is."""
    # Linux says so in less time than importing psutil takes.
    system = numbers_in(Path("/proc/meminfo"))
    if "MemAvailable:" in system:
        return 1024 * (system["MemAvailable:"] + system.get("SwapFree:", 0))
    room = sys.maxsize
    if sys.platform != "win32":
        with suppress(AttributeError, OSError, ValueError):
            room = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(ImportError, OSError, RuntimeError):
        import psutil

        room = psutil.virtual_memory().available
        room += psutil.swap_memory().free
    return room


def require_memory(needed: int, what: str, cure: str = "use a machine with more memory") -> None:
    """Raise LimitError unless `needed` more bytes are there for `what`."""
    if needed > _ALWAYS_AVAILABLE and needed > (available := available_memory()):
        raise LimitError(
            f"{what} needs about {needed / 1e9:,.2f} GB of memory, "
            f"and {available / 1e9:,.2f} GB is available; {cure}"
            + (", or raise the `ulimit`" if has_ulimit() else "")
        )


def require_addresses(needed: int, what: str, writable: int | None = None) -> None:
    """Check a `ulimit` before a step of native code, which would abort rather than raise.

    `writable` is the part that `ulimit -d` counts, if that is not all.
    """
    for key, room in _room_in_ulimits().items():
        flag, wanted = ("-v", needed) if key == "VmSize:" else ("-d", writable or needed)
        if room < wanted:
            raise LimitError(
                f"{what} needs about {wanted // MEGABYTE} MB of memory, and `ulimit {flag}` "
                f"leaves {max(room, 0) // MEGABYTE} MB; raise that limit"
            )


def require_threads(count: int) -> None:
    require_addresses(count * _THREAD_BYTES, "starting threads")


def spare_addresses() -> None:
    """Under a `ulimit`, keep Arrow's allocator from reserving a gigabyte that it may never use."""
    if has_ulimit():
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
