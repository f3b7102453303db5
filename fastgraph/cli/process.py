"""Setting up a process that runs one command and ends. A library must do none of this."""

import gc
import os
import sys
from contextlib import suppress

from fastgraph.system.machine import MEGABYTE, has_ulimit, require_addresses, spare_addresses

# The megabytes that importing each of these maps, and those of them that are writable, with room
# to get going. Their native code ends the process if it runs out.
_LIBRARIES = {
    "numpy": (100, 60),
    "numba": (210, 50),
    "scipy.linalg": (100, 60),
    "pyarrow": (170, 80),
}
# For glibc's mallopt.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


class _ImportGuard:
    def find_spec(self, name: str, path: object, target: object = None) -> None:
        # Arrow imports pandas wherever it is installed, which takes longer than most small jobs.
        if name == "pandas":
            raise ModuleNotFoundError("the command line does without pandas", name=name)
        if name in _LIBRARIES:
            mapped, writable = _LIBRARIES[name]
            require_addresses(mapped * MEGABYTE, f"loading {name}", writable * MEGABYTE)


def set_up() -> None:
    # No BLAS call is ever made, and its idle threads would compete with ours while they start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.meta_path.insert(0, _ImportGuard())
    # Importing makes a million objects and no garbage: collecting would only slow it.
    gc.set_threshold(1_000_000)
    if has_ulimit():
        spare_addresses()
        # glibc gives each thread a heap that takes 64 MB of addresses, however little it holds.
        _tune_malloc(_M_ARENA_MAX, 1)
    else:
        # A chunk's buffers then reuse those of the last, rather than fault in new pages.
        _tune_malloc(_M_MMAP_THRESHOLD, 32 * MEGABYTE)
        _tune_malloc(_M_TRIM_THRESHOLD, 64 * MEGABYTE)


def _tune_malloc(setting: int, value: int) -> None:
    with suppress(ImportError, OSError, AttributeError):
        import ctypes

        ctypes.CDLL(None).mallopt(setting, value)
