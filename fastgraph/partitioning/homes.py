"""From an earlier partition and from pins to the homes and stakes that the search sees."""

import math

import numpy as np

from fastgraph.arrays import Bools, Int32s, Int64s, UInt32s
from fastgraph.jit.kernel import kernel
from fastgraph.partitioning.model.balance import WeightedGraph
from fastgraph.partitioning.model.score import cut_and_volume
from fastgraph.primitives.overlaps import NOWHERE
from fastgraph.primitives.pieces import find_pieces

# By default, moving 1% of the vertices has to take this many percent off the earlier cut. That is
# no more than a share of a typical edge, or where it is more, a share of a mean vertex's edges.
_MOVE_COST, _EDGE_SHARE, _VERTEX_SHARE = 1.8, 0.75, 0.1
# Enough weights to tell a typical edge's.
_SAMPLE = 10_000
# A stake keeps so few bits that its sums with the edges' weights stay exact.
_STAKE_BITS = 12
# A path between two pins takes a step outside their part only to save this many inside.
_DETOUR = 50.0


def with_homes(
    level: WeightedGraph,
    start: Int64s | None,
    pins: Int64s | None,
    move_cost: float | None,
    parts: int,
    threads: int,
) -> WeightedGraph:
    """Both have a part for each vertex, or -1. An earlier part that is gone is no home."""
    count = level.graph.vertices
    homes, stakes = np.full(count, NOWHERE, np.uint32), np.zeros(count)
    if start is not None:
        has_home = (start >= 0) & (start < parts)
        move_cost = _usual_move_cost(level, start, threads) if move_cost is None else move_cost
        fraction, exponent = math.frexp(move_cost)
        homes[has_home] = start[has_home]
        stakes[has_home] = math.ldexp(
            round(math.ldexp(fraction, _STAKE_BITS)), exponent - _STAKE_BITS
        )
    if pins is not None:
        homes[pins >= 0], stakes[pins >= 0] = pins[pins >= 0], np.inf
    return level._replace(homes=homes, stakes=stakes)


def _usual_move_cost(level: WeightedGraph, start: Int64s, threads: int) -> float:
    graph, parts = level.graph, int(start.max()) + 2
    sample = graph.weights[:: graph.arcs // _SAMPLE + 1]
    typical = float(np.median(sample[sample > 0])) if sample.any() else 1.0
    cut = cut_and_volume(graph, (start + 1).astype(np.uint32), parts, threads)[0]
    most = typical * max(_EDGE_SHARE, _VERTEX_SHARE * graph.arcs / graph.vertices)
    return min(_MOVE_COST * max(cut, typical) / graph.vertices, most)


def with_pins_joined(level: WeightedGraph, guide: UInt32s, threads: int) -> WeightedGraph | None:
    """Pin paths that join up the pins of each part, so that one piece can hold them all.

    The paths keep to the parts of the guide where they can. Return None if some are blocked.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    graph, parts = level.graph, int(guide.max()) + 1
    homes, is_pin = level.homes.copy(), np.isinf(level.stakes)
    roots = find_pieces(graph, np.where(is_pin, homes, np.uint32(parts)), parts, threads)
    heads = np.flatnonzero(is_pin & (roots == np.arange(len(roots))))
    rows = graph.neighbors.astype(np.int32), graph.offsets.astype(np.int32)
    for part in np.flatnonzero(np.bincount(homes[heads]) > 1):
        tolls = np.where(is_pin & (homes != part), np.inf, np.where(guide == part, 1.0, _DETOUR))
        first, *others = heads[homes[heads] == part]
        matrix = csr_array((tolls[graph.neighbors], *rows), shape=(graph.vertices,) * 2)
        distances, parents = dijkstra(matrix, indices=first, return_predecessors=True)
        if np.isinf(distances[others]).any():
            return None
        is_on_path = np.zeros(graph.vertices, np.bool_)
        _mark_paths(parents.astype(np.int32), np.array(others), is_on_path)
        homes[is_on_path], is_pin = part, is_pin | is_on_path
    return level._replace(homes=homes, stakes=np.where(is_pin, np.inf, level.stakes))


@kernel
def _mark_paths(parents: Int32s, ends: Int64s, is_on_path: Bools) -> None:
    for index in range(len(ends)):
        vertex = ends[index]
        while vertex >= 0 and not is_on_path[vertex]:
            is_on_path[vertex], vertex = True, parents[vertex]
