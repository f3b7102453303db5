"""Compiling in helper processes, because Numba compiles on one thread.

A helper only fills the cache: whatever it has not finished, the command compiles for itself.
Run as a module, this is that helper.
"""

import os
import pkgutil
import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import fastgraph

# What a helper compiles while a first run compiles the readers, by the kind of solution. The order
# keeps it out of the command's way: on what is needed last, or else well ahead of the command.
AHEAD = {
    "clustering": (
        "clustering.moves.sweeps primitives.contraction clustering.moves.gain_table "
        "primitives.elementary:_take_powers "
        "clustering.levels.subclusters clustering.levels.merging"
    ),
    "pivot": "clustering.model.objectives clustering.start.pivot",
    "refined": "clustering.moves.queue clustering.model.objectives",
    "matching": "primitives.pieces matching.augmenting matching.bidding",
    "semiclusters": (
        "semiclustering.overlaps semiclustering.lists primitives.labels semiclustering.ranking "
        "io.write.rows"
    ),
    "jabeja": "partitioning.jabeja.swaps partitioning.refinement.gain_table",
    "partition": (
        "primitives.contraction partitioning.coarsening.label_propagation primitives.labels "
        "partitioning.refinement.gain_table partitioning.refinement.moves:sweep_in_order "
        "partitioning.balancing.greedy partitioning.refinement.partners "
        "partitioning.refinement.exchanges partitioning.model.score io.write.rows "
        "partitioning.refinement.boundary partitioning.refinement.pairs "
        "primitives.elementary:_take_powers partitioning.refinement.moves"
    ),
}


def names_ahead(kind: str) -> list[str]:
    return [f"fastgraph.{name}" for name in AHEAD[kind].split()]


def every_kernel() -> list[Any]:
    from fastgraph.jit.kernel import all_kernels

    # A kernel registers itself when its module is imported. The backend needs NetworkX.
    for module in pkgutil.walk_packages(fastgraph.__path__, "fastgraph."):
        if not module.name.endswith(("__main__", "backend.functions")):
            import_module(module.name)
    return sorted(all_kernels, key=_name)


def _name(kernel: Any) -> str:
    return f"{kernel.__module__}:{kernel.__name__}"


def start_helpers_for(kind: str, stack: ExitStack) -> None:
    from fastgraph.parallel.threads import available_threads

    if kind in AHEAD and available_threads() > 1:
        _start(names_ahead(kind), stack)


def start_helper(kernels: Sequence[Any], stack: ExitStack) -> None:
    _start([_name(kernel) for kernel in kernels], stack)


def _start(names: list[str], stack: ExitStack) -> None:
    """Start a helper that ends with the stack. Doing without it is no error."""
    # -P and this path make it import this very package, not one in the current folder.
    paths = [os.environ.get("PYTHONPATH", ""), str(Path(fastgraph.__file__).parent.parent)]
    with suppress(OSError):
        helper = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *names],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        stack.callback(helper.wait)
        stack.callback(helper.kill)


def _compile(names: list[str]) -> None:
    """Each name is `module`, for all of its kernels, or `module:kernel`."""
    from fastgraph.jit.kernel import all_kernels

    for name in names:
        import_module(name.partition(":")[0])
        for kernel in all_kernels:
            if name in (kernel.__module__, _name(kernel)):
                kernel.prepare()


if __name__ == "__main__":
    _compile(sys.argv[1:])
