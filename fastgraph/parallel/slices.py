"""NumPy's passes over long arrays, shared between threads a slice at a time.

Each takes only milliseconds, but on many cores those would add up to most of a run. NumPy lets go
of Python's lock while it works, so they need no kernels of their own. The slices depend on the
length alone.
"""

import math
from bisect import bisect_right
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fastgraph.arrays import Bools, Int64s, UInt32s, prefix_sums
from fastgraph.parallel.threads import run_tasks

Outcome = TypeVar("Outcome")

# Long enough to hide Python's share, and short enough for temporaries to stay in cache.
SLICE = 1 << 16
# Handing work to a thread takes about as long as a pass over this many entries.
_HAND_OVER = 1 << 14


def workers_for_pass(threads: int, length: int) -> int:
    """The pool wakes its threads one by one, so the best number grows as the root of the work."""
    return max(1, min(threads, math.isqrt(length // _HAND_OVER)))


def in_slices(threads: int, length: int, task: Callable[[slice], Outcome]) -> list[Outcome]:
    """Return what the task makes of each slice of 0..length. There is at least one."""
    if length <= SLICE:
        return [task(slice(0, length))]
    slices = [slice(at, min(at + SLICE, length)) for at in range(0, length, SLICE)]
    return run_tasks(workers_for_pass(threads, length), task, slices)


def mapped(
    threads: int, length: int, dtype: DTypeLike, entries: Callable[[slice], Any]
) -> NDArray[Any]:
    """Return the array that has `entries(some)` at each slice."""
    whole = np.empty(length, dtype)
    in_slices(threads, length, lambda some: whole.__setitem__(some, entries(some)))
    return whole


def zeroed(length: int, dtype: DTypeLike, threads: int) -> NDArray[Any]:
    """As `np.zeros`, which clears memory that has been used before on one thread."""
    if workers_for_pass(threads, length) == 1:
        return np.zeros(length, dtype)
    return mapped(threads, length, dtype, lambda _: 0)


def copied(values: NDArray[Any], threads: int) -> NDArray[Any]:
    return mapped(threads, len(values), values.dtype, values.__getitem__)


def indices_of(some: slice) -> UInt32s:
    return np.arange(some.start, some.stop, dtype=np.uint32)


def identity(length: int, threads: int) -> UInt32s:
    """Return 0..length - 1."""
    return mapped(threads, length, np.uint32, indices_of)


def gathered(values: NDArray[Any], indices: NDArray[np.integer], threads: int) -> NDArray[Any]:
    """Return `values[indices]`."""
    return mapped(threads, len(indices), values.dtype, lambda some: values.take(indices[some]))


def scattered(
    values: NDArray[Any], indices: NDArray[np.integer], length: int, threads: int
) -> NDArray[Any]:
    """Return an array with each value at its index. An index that repeats must repeat its value."""
    whole = np.empty(length, values.dtype)
    in_slices(threads, len(indices), lambda some: whole.put(indices[some], values[some]))
    return whole


def positions_where(threads: int, length: int, holds: Callable[[slice], Bools]) -> UInt32s:
    found = in_slices(threads, length, lambda some: holds(some).nonzero()[0])
    if len(found) == 1:
        return found[0].astype(np.uint32)
    starts = prefix_sums(np.array([len(each) for each in found]))
    positions = np.empty(starts[-1], np.uint32)

    def place(some: slice) -> None:
        index = some.start // SLICE
        positions[starts[index] : starts[index + 1]] = found[index] + some.start

    in_slices(threads, length, place)
    return positions


def running_totals(counts: NDArray[np.integer] | Bools, threads: int) -> Int64s:
    """As `prefix_sums`."""
    bases = prefix_sums(np.array(in_slices(threads, len(counts), lambda some: counts[some].sum())))
    starts = np.zeros(len(counts) + 1, np.int64)

    def add_up(some: slice) -> None:
        np.cumsum(counts[some], out=starts[1:][some])
        starts[1:][some] += bases[some.start // SLICE]

    in_slices(threads, len(counts), add_up)
    return starts


def close_gaps(
    rows: NDArray[Any], starts: Int64s, counts: Int64s, threads: int = 1
) -> NDArray[Any]:
    """Move the first counts[i] rows from each starts[i] together, in place, and return them.

    The runs that land in the gap before the first of them move at once, and the gap only widens.
    """
    sources, targets = starts.tolist(), prefix_sums(counts).tolist()

    def move(run: int) -> None:
        source, target, end = sources[run], targets[run], targets[run + 1]
        if source != target:
            rows[target:end] = rows[source : source + end - target]

    first = 0
    while first < len(counts):
        last = max(first + 1, bisect_right(targets, sources[first]) - 1)
        workers = workers_for_pass(threads, targets[last] - targets[first])
        run_tasks(workers, move, range(first, last))
        first = last
    return rows[: targets[-1]]
