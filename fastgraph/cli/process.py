"""Setting up a process that runs one command and ends. A library must do none of this."""

import gc
import io
import os
import sys

from fastgraph.system.machine import MEGABYTE, require_addresses
from fastgraph.system.processes import tune_allocators

# The megabytes that importing each of these maps, and those of them that are writable, with room
# to get going. Their native code ends the process if it runs out.
_LIBRARIES = {
    "numpy": (100, 60),
    "numba": (210, 50),
    "scipy.linalg": (100, 60),
    "pyarrow": (170, 80),
}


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
    tune_allocators()
    # Redirected on Windows, it is in a legacy code page, which lacks most characters.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
