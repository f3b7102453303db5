"""Proofs that no connected parts can be balanced: the components, or one cut vertex."""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, Int64Rows, Int64s, as_int
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import kernel
from fastgraph.partitioning.model.balance import Balance, WeightedGraph

# The rows of a depth-first search: by vertex, when it was reached; the earliest vertex that its
# subtree touches; its next arc; its parent; and its component's first vertex.
_TIME, _LOW, _ARC, _PARENT, _ROOT = range(5)


class Obstacle(NamedTuple):
    # None if the components alone need too many parts.
    cut_vertex: int | None
    # The components, or the pieces that the cut vertex alone holds together; and the parts needed.
    pieces: int
    parts: int


def find_obstacle(level: WeightedGraph, balance: Balance) -> Obstacle | None:
    """A part that does not have a cut vertex lies within one of the pieces around that."""
    count, parts = level.graph.vertices, len(balance.targets)
    for own, upper in zip(level.weights.T, balance.upper.max(axis=0), strict=True):
        if not upper:
            continue
        tree, below = np.zeros((5, count), np.int64), own.copy()
        _search_depth_first(level.graph, tree, below)
        is_root = tree[_PARENT] < 0
        needed = np.maximum(1, np.ceil(below / upper))
        if (total := int(needed[is_root].sum())) > parts:
            return Obstacle(None, int(np.count_nonzero(is_root)), total)
        hangs = ~is_root & (tree[_LOW] >= tree[_TIME][tree[_PARENT]])
        holders, sizes = tree[_PARENT][hangs], below[hangs]
        # What does not hang from a vertex is one more piece around it.
        others = np.unique(holders)
        rests = (
            below[tree[_ROOT][others]] - own[others] - np.bincount(holders, sizes, count)[others]
        )
        holders, sizes = np.append(holders, others), np.append(sizes, rests)
        demands = _parts_around(holders, sizes, upper - own, upper) + total - needed[tree[_ROOT]]
        if len(others) and demands[vertex := int(others[np.argmax(demands[others])])] > parts:
            pieces = int(np.count_nonzero(holders == vertex)) - bool(is_root[vertex])
            return Obstacle(vertex, pieces, int(demands[vertex]))
    return None


def _parts_around(holders: Int64s, sizes: Floats, rooms: Floats, upper: float) -> Floats:
    """By vertex, the fewest parts for it and its pieces. Its own takes the least remainders."""
    wholes, remainders = np.divmod(sizes, upper)
    order = np.lexsort((remainders, holders))
    holders, totals = holders[order], np.cumsum(remainders[order])
    totals -= np.append(0, totals)[np.searchsorted(holders, holders)]
    is_left = (totals > rooms[holders]) & (remainders[order] > 0)
    return 1 + np.bincount(holders, wholes[order] + is_left, len(rooms)).astype(np.float64)


@kernel
def _search_depth_first(graph: Adjacency, tree: Int64Rows, below: Floats) -> None:
    """Hopcroft and Tarjan's low points. `below` comes to hold the weight of each subtree."""
    times, lows, arcs, parents, clock = tree[_TIME], tree[_LOW], tree[_ARC], tree[_PARENT], 0
    for root in range(len(below)):
        if times[root]:
            continue
        vertex, parents[root] = root, -1
        while vertex >= 0:
            if not times[vertex]:
                times[vertex] = lows[vertex] = clock = clock + 1
                arcs[vertex], tree[_ROOT, vertex] = graph.offsets[vertex], root
            if arcs[vertex] < graph.offsets[vertex + 1]:
                other = as_int(graph.neighbors[arcs[vertex]])
                arcs[vertex] += 1
                if times[other]:
                    lows[vertex] = min(lows[vertex], times[other])
                else:
                    parents[other], vertex = vertex, other
            else:
                child, vertex = vertex, parents[vertex]
                if vertex >= 0:
                    lows[vertex] = min(lows[vertex], lows[child])
                    below[vertex] += below[child]
