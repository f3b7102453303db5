"""Upper bounds by the Tutte-Berge formula.

Remove any set U of vertices. Each odd component of the rest leaves a vertex free or uses one of U,
so no matching has more than (n + |U| - odd components) / 2 edges.
"""

import numpy as np

from fastgraph.arrays import Bools
from fastgraph.graph import Adjacency
from fastgraph.parallel.slices import in_slices, mapped
from fastgraph.primitives.labels import count_labels
from fastgraph.primitives.pieces import find_pieces


def neighbors_of_leaves(graph: Adjacency, threads: int) -> Bools:
    """Return a set that costs nothing to find, and is nearly the best one on real networks."""
    chosen = np.zeros(graph.vertices, np.bool_)

    def choose(some: slice) -> None:
        hosts = graph.neighbors[graph.offsets[some][graph.degrees(some) == 1]]
        chosen[hosts[graph.offsets[hosts + 1] - graph.offsets[hosts] > 1]] = True

    in_slices(threads, graph.vertices, choose)
    return chosen


def upper_bound(graph: Adjacency, removed: Bools, threads: int) -> int:
    count = graph.vertices
    roots = find_pieces(graph, mapped(threads, count, np.uint32, removed.__getitem__), 1, threads)
    sizes = count_labels(roots, count, threads)
    # Each removed vertex is counted as an odd component of its own.
    odd = sum(in_slices(threads, count, lambda some: np.count_nonzero(sizes[some] & 1)))
    return int(count + 2 * np.count_nonzero(removed) - odd) // 2
