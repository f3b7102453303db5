"""How many threads to use, how to cut work into pieces, and a pool for coarse tasks."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import cache
from typing import TypeVar

import numpy as np

from fastgraph.arrays import Int64s
from fastgraph.cgroups import core_quota
from fastgraph.jit.settings import most_threads
from fastgraph.machine import require_threads

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Waking a thread costs about as much as this many steps of a simple loop.
_WORK_PER_THREAD = 20_000
# A piece is long enough to hide the cost of taking it, and there are enough for any machine.
_PIECE_WORK, _MOST_PIECES = 1 << 15, 4096
# Spare entries after each worker's row, so that two workers never write to one cache line.
PADDING = 32


@cache
def available_threads() -> int:
    return math.ceil(min(most_threads(), core_quota()))


def workers_for(threads: int, work: float) -> int:
    """Return as many of the threads as this much work can keep busy."""
    return max(1, min(threads, int(work) // _WORK_PER_THREAD))


def pieces_for(work: int) -> int:
    """Return a number of pieces. It ignores the thread count, so sums over pieces do too."""
    return max(1, min(_MOST_PIECES, work // _PIECE_WORK))


def even_ranges(count: int, pieces: int) -> Int64s:
    """Return the bounds of `pieces` ranges of about the same length that cover 0..count."""
    return np.arange(pieces + 1, dtype=np.int64) * count // pieces


def arc_ranges(offsets: Int64s) -> Int64s:
    """Return the bounds of vertex ranges that each hold about the same number of arcs."""
    vertices, arcs = len(offsets) - 1, int(offsets[-1])
    by_arcs = np.searchsorted(offsets, even_ranges(arcs, pieces_for(arcs)))
    # Cutting by vertices too keeps a long run of isolated ones from becoming one piece.
    bounds = np.sort(np.concatenate([by_arcs, even_ranges(vertices, pieces_for(vertices))]))
    return bounds[np.diff(bounds, prepend=-1) > 0]


def run_tasks(
    threads: int, task: Callable[[Item], Outcome], items: Iterable[Item]
) -> list[Outcome]:
    """Map over a pool. Worth it for tasks that spend their time in kernels, NumPy or SciPy."""
    items = list(items)
    if threads == 1 or len(items) <= 1:
        return [task(item) for item in items]
    require_threads(min(threads, len(items)))
    pool = ThreadPoolExecutor(min(threads, len(items)))
    try:
        futures = [pool.submit(copy_context().run, task, item) for item in items]
        return [future.result() for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)
