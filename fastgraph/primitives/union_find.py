"""Disjoint sets that threads may join at once. A set's root is its lowest member."""

import numpy as np

from fastgraph.arrays import Int64s, UInt32s
from fastgraph.jit.intrinsics import compare_and_swap
from fastgraph.jit.kernel import helper, parallel_kernel
from fastgraph.parallel.threads import even_ranges, pieces_for
from fastgraph.primitives.adjacency import span


@helper
def root_of(parents: UInt32s, vertex: np.uint32) -> np.uint32:
    while parents[vertex] != vertex:
        parent = parents[vertex]
        if parents[parent] != parent:
            parents[vertex] = parents[parent]  # Safe in a race: any ancestor will do.
        vertex = parent
    return vertex


@helper
def unite(parents: UInt32s, first: np.uint32, second: np.uint32) -> None:
    while True:
        first, second = root_of(parents, first), root_of(parents, second)
        low, high = min(first, second), max(first, second)
        if low == high or compare_and_swap(parents, high, high, low) == high:
            return


def flatten(parents: UInt32s, threads: int) -> None:
    """Point each member straight at its root."""
    bounds = even_ranges(len(parents), pieces_for(len(parents)))
    _flatten(threads, len(bounds) - 1, bounds, parents)


@parallel_kernel
def _flatten(_: int, piece: int, bounds: Int64s, parents: UInt32s) -> None:
    for vertex in span(bounds[piece], bounds[piece + 1]):
        root = parents[vertex]
        while parents[root] != root:
            root = parents[root]
        parents[vertex] = root
