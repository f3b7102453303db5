"""Forks, signals, and what the C library offers."""

import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from fastgraph.system.machine import MEGABYTE, has_ulimit, spare_addresses

# The signals besides Ctrl-C that ask a process to end. SIGBREAK is Ctrl-Break, on Windows.
ENDING_SIGNALS = [
    getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]

# PF_FORKNOEXEC, among the flags in /proc/self/stat; they are the seventh field after the name.
_FORKED_FLAG, _FLAGS_FIELD = 0x40, 6
# For glibc's mallopt.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def at_fork(**hooks: Callable[[], object]) -> None:
    """As `os.register_at_fork`, on a system that can fork."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(**hooks)


def may_be_forked() -> bool:
    """Whether this process is a fork that has not started a program of its own.

    Only Linux says so. Elsewhere, any worker of `multiprocessing` is taken for one.
    """
    try:
        fields = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()
    except OSError:
        pools = sys.modules.get("multiprocessing")
        return hasattr(os, "fork") and bool(pools and pools.parent_process())
    return bool(int(fields[_FLAGS_FIELD]) & _FORKED_FLAG)


@cache
def address_of_yield() -> int:
    """Return that of the C function by which a thread offers its core to another, or else 0."""
    with suppress(ImportError, OSError, AttributeError, TypeError):
        import ctypes

        if sys.platform == "win32":
            function = ctypes.windll.kernel32.SwitchToThread
        else:
            function = ctypes.CDLL(None).sched_yield
        return ctypes.cast(function, ctypes.c_void_p).value or 0
    return 0


def tune_allocators() -> None:
    """Suit them to a process that runs one command and ends."""
    if has_ulimit():
        spare_addresses()
        # glibc gives each thread a heap that takes 64 MB of addresses, however little it holds.
        _tune_malloc(_M_ARENA_MAX, 1)
    else:
        # A chunk's buffers then reuse those of the last, rather than fault in new pages.
        _tune_malloc(_M_MMAP_THRESHOLD, 32 * MEGABYTE)
        _tune_malloc(_M_TRIM_THRESHOLD, 64 * MEGABYTE)


def _tune_malloc(setting: int, value: int) -> None:
    if sys.platform == "linux":
        # A C library other than glibc may lack the call.
        with suppress(ImportError, OSError, AttributeError, TypeError):
            import ctypes

            ctypes.CDLL(None).mallopt(setting, value)
