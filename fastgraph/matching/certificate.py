"""Upper bounds by the Tutte-Berge formula.

Remove any set U of vertices. Each odd component of the rest leaves a vertex free or uses one of U,
so no matching has more than (n + |U| - odd components) / 2 edges.
"""

import numpy as np

from fastgraph.arrays import Bools, Int64s, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import compare_and_swap
from fastgraph.jit.kernel import helper, parallel_kernel
from fastgraph.parallel.threads import arc_ranges, workers_for
from fastgraph.primitives.adjacency import span

# So many arcs a vertex uncover a giant component, and so many vertices tell which it is.
_FIRST_ARCS, _SAMPLE = 2, 1000
_NO_GIANT = 2**32 - 1


def neighbors_of_leaves(graph: Adjacency) -> Bools:
    """Return a set that costs nothing to find, and is nearly the best one on real networks."""
    is_leaf = graph.degrees() == 1
    chosen = np.zeros(graph.vertices, np.bool_)
    chosen[graph.neighbors[graph.offsets[np.flatnonzero(is_leaf)]]] = True
    return chosen & ~is_leaf


def upper_bound(graph: Adjacency, removed: Bools, threads: int) -> int:
    """Components are found as in Afforest (Sutton and others, 2018).

    Two arcs a vertex are enough to uncover a giant component, whose rows then need no reading.
    """
    parents, bounds = np.arange(graph.vertices, dtype=np.uint32), arc_ranges(graph.offsets)
    workers, pieces = workers_for(threads, graph.arcs), len(bounds) - 1
    _link(workers, pieces, graph, bounds, removed, parents, _FIRST_ARCS, _NO_GIANT)
    _flatten(workers, pieces, bounds, parents)
    roots, counts = np.unique(parents[:: graph.vertices // _SAMPLE + 1], return_counts=True)
    giant = int(roots[counts.argmax()]) if len(roots) else _NO_GIANT
    _link(workers, pieces, graph, bounds, removed, parents, graph.vertices, giant)
    _flatten(workers, pieces, bounds, parents)
    # Each removed vertex is counted as an odd component of its own.
    odd = np.count_nonzero(np.bincount(parents) & 1) - np.count_nonzero(removed)
    return int(graph.vertices + np.count_nonzero(removed) - odd) // 2


@helper
def _root_of(parents: UInt32s, vertex: np.uint32) -> np.uint32:
    while parents[vertex] != vertex:
        parent = parents[vertex]
        if parents[parent] != parent:
            parents[vertex] = parents[parent]  # Safe in a race: any ancestor will do.
        vertex = parent
    return vertex


@parallel_kernel
def _link(
    _: int,
    piece: int,
    graph: Adjacency,
    bounds: Int64s,
    removed: Bools,
    parents: UInt32s,
    most_arcs: int,
    giant: int,
) -> None:
    for vertex in range(bounds[piece], bounds[piece + 1]):
        if removed[vertex] or parents[vertex] == giant:
            continue
        start = graph.offsets[vertex]
        for arc in span(start, min(start + most_arcs, graph.offsets[vertex + 1])):
            first, second = np.uint32(vertex), graph.neighbors[arc]
            while not removed[second]:
                first, second = _root_of(parents, first), _root_of(parents, second)
                low, high = min(first, second), max(first, second)
                if low == high or compare_and_swap(parents, high, high, low) == high:
                    break


@parallel_kernel
def _flatten(_: int, piece: int, bounds: Int64s, parents: UInt32s) -> None:
    for vertex in span(bounds[piece], bounds[piece + 1]):
        root = parents[vertex]
        while parents[root] != root:
            root = parents[root]
        parents[vertex] = root
