"""How many threads to use, how to cut work into pieces, and a pool for coarse tasks."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import copy_context
from functools import cache, partial
from typing import TypeVar

import numpy as np

from fastgraph.arrays import Int64s
from fastgraph.jit.settings import most_threads
from fastgraph.system.cgroups import core_quota
from fastgraph.system.machine import require_threads
from fastgraph.system.processes import at_fork

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Visiting an arc is about this many steps of a simple loop.
ARC_STEPS = 4
# Waking a thread costs about as much as this many steps of a simple loop.
_WORK_PER_THREAD = 20_000
# A piece is long enough to hide the cost of taking it, and there are enough for any machine.
_PIECE_WORK, _MOST_PIECES = 1 << 15, 4096
# The pool starts a thread only when none is idle.
_MOST_POOLED = 4096
# Spare entries after each worker's row, so that two workers never write to one cache line.
PADDING = 32


@cache
def available_threads() -> int:
    return math.ceil(min(most_threads(), core_quota()))


def workers_for(threads: int, work: float) -> int:
    """Return as many of the threads as this much work can keep busy."""
    return max(1, min(threads, int(work) // _WORK_PER_THREAD))


def pieces_for(work: int, most: int = _MOST_PIECES) -> int:
    """Return a number of pieces. It ignores the thread count, so sums over pieces do too."""
    return max(1, min(most, work // _PIECE_WORK))


def even_ranges(count: int, pieces: int) -> Int64s:
    """Return the bounds of `pieces` ranges of about the same length that cover 0..count."""
    return np.arange(pieces + 1, dtype=np.int64) * count // pieces


def arc_ranges(offsets: Int64s, most: int = _MOST_PIECES) -> Int64s:
    """Return the bounds of vertex ranges that each hold about the same number of arcs."""
    vertices, arcs = len(offsets) - 1, int(offsets[-1])
    if 0 < vertices < 2 * _PIECE_WORK and arcs < 2 * _PIECE_WORK:
        return np.array([0, vertices])
    by_arcs = np.searchsorted(offsets, even_ranges(arcs, pieces_for(arcs, most)))
    # Cutting by vertices too keeps a long run of isolated ones from becoming one piece.
    bounds = np.sort(np.concatenate([by_arcs, even_ranges(vertices, pieces_for(vertices, most))]))
    return bounds[np.diff(bounds, prepend=-1) > 0]


class _Pool:
    """Threads that are kept between calls, since starting one takes as long as a short task."""

    def __init__(self) -> None:
        self.executor, self.size = ThreadPoolExecutor(_MOST_POOLED), 0


_pool = _Pool()
at_fork(after_in_child=lambda: _Pool.__init__(_pool))


def run_tasks(
    threads: int, task: Callable[[Item], Outcome], items: Iterable[Item]
) -> list[Outcome]:
    """Map over threads. Worth it for tasks that spend their time in kernels, NumPy or SciPy."""
    items = list(items)
    if (others := min(threads, len(items)) - 1) < 1:
        return [task(item) for item in items]
    if others > _pool.size:
        require_threads(others - _pool.size)
        _pool.size = others
    calls, upcoming = [partial(task, item) for item in items], iter(range(len(items)))
    outcomes, failures = dict[int, Outcome](), dict[int, BaseException]()

    def work() -> None:
        while not failures and (at := next(upcoming, None)) is not None:
            try:
                outcomes[at] = calls[at]()
            except BaseException as error:
                failures[at] = error

    helpers: list[Future[None]] = []
    try:
        # Once the main thread has ended, Python starts no more work on others.
        with suppress(RuntimeError):
            helpers.extend(_pool.executor.submit(copy_context().run, work) for _ in range(others))
        # The caller works too, so a task may itself run tasks without waiting for the pool.
        work()
    finally:
        deque(upcoming, 0)
        wait([helper for helper in helpers if not helper.cancel()])
        # A helper's job can outlive this call by a moment, and must not keep the arrays alive.
        calls.clear()
    if failures:
        raise failures[min(failures)]
    return [outcomes.pop(at) for at in range(len(items))]
