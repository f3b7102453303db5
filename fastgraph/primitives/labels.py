"""Counting and renumbering labels, and listing the vertices that have each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import Floats, Int32s, Int64s, UInt32s
from fastgraph.jit.intrinsics import atomic_add, prefetch
from fastgraph.jit.kernel import kernel, parallel_kernel
from fastgraph.parallel.threads import even_ranges, pieces_for
from fastgraph.primitives.adjacency import ITEMS_AHEAD


class Groups(NamedTuple):
    """Label c has the vertices members[starts[c]:starts[c + 1]], in rising order."""

    starts: Int64s
    members: UInt32s


def renumber(labels: UInt32s) -> tuple[UInt32s, int]:
    """Return labels that count from 0 in order of first appearance, and how many there are."""
    renumbered = np.empty_like(labels)
    seen = np.zeros(int(labels.max(initial=0)) + 1, np.uint32)
    return renumbered, _renumber(labels, seen, renumbered)


def count_labels(labels: UInt32s, size: int, threads: int) -> Int32s:
    """As `np.bincount`, on threads."""
    counts, bounds = np.zeros(size, np.int32), even_ranges(len(labels), pieces_for(len(labels)))
    _count(threads, len(bounds) - 1, labels, bounds, counts)
    return counts


def sum_by_label(labels: UInt32s, values: NDArray[np.number], size: int) -> Floats:
    return np.bincount(labels, values.astype(np.float64, copy=False), size).astype(
        np.float64, copy=False
    )


def group_by_label(labels: UInt32s, count: int) -> Groups:
    starts = np.zeros(count + 2, np.int64)
    members = np.empty(len(labels), np.uint32)
    _group(labels, starts, members)
    return Groups(starts[:-1], members)


@parallel_kernel
def _count(_: int, piece: int, labels: UInt32s, bounds: Int64s, counts: Int32s) -> None:
    last = bounds[piece + 1] - 1
    for vertex in range(bounds[piece], last + 1):
        prefetch(counts, labels[min(vertex + ITEMS_AHEAD, last)])
        atomic_add(counts, labels[vertex], 1)


@kernel
def _renumber(labels: UInt32s, seen: UInt32s, renumbered: UInt32s) -> int:
    count = 0
    for vertex in range(len(labels)):
        number = seen[labels[vertex]]
        count += number == 0
        number = count if number == 0 else number
        seen[labels[vertex]] = number
        renumbered[vertex] = number - 1
    return count


@kernel
def _group(labels: UInt32s, starts: Int64s, members: UInt32s) -> None:
    # Counting two places ahead leaves the starts in place once the cursors have advanced.
    for vertex in range(len(labels)):
        starts[labels[vertex] + 2] += 1
    for label in range(2, len(starts)):
        starts[label] += starts[label - 1]
    for vertex in range(len(labels)):
        members[starts[labels[vertex] + 1]] = vertex
        starts[labels[vertex] + 1] += 1
