"""Upper bounds by the Tutte-Berge formula.

Remove any set U of vertices. Each odd component of the rest leaves a vertex free or uses one of U,
so no matching has more than (n + |U| - odd components) / 2 edges.
"""

import numpy as np

from fastgraph.arrays import Bools, Int64s, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import parallel_kernel
from fastgraph.parallel.threads import arc_ranges, workers_for
from fastgraph.primitives.adjacency import span
from fastgraph.primitives.union_find import flatten, unite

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
    flatten(parents, workers)
    roots, counts = np.unique(parents[:: graph.vertices // _SAMPLE + 1], return_counts=True)
    giant = int(roots[counts.argmax()]) if len(roots) else _NO_GIANT
    _link(workers, pieces, graph, bounds, removed, parents, graph.vertices, giant)
    flatten(parents, workers)
    # Each removed vertex is counted as an odd component of its own.
    odd = np.count_nonzero(np.bincount(parents) & 1) - np.count_nonzero(removed)
    return int(graph.vertices + np.count_nonzero(removed) - odd) // 2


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
            if not removed[graph.neighbors[arc]]:
                unite(parents, np.uint32(vertex), graph.neighbors[arc])
