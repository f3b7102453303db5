"""The cut, the communication volume and the pieces of a partition, counted afresh."""

import math

import numpy as np

from fastgraph.arrays import FloatRows, Int64s, UInt32Rows, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import parallel_kernel
from fastgraph.parallel.threads import PADDING, arc_ranges, workers_for
from fastgraph.primitives.adjacency import arcs_of, neighbor_ahead
from fastgraph.primitives.exact_sums import add_carefully
from fastgraph.primitives.union_find import flatten, unite

# So many edges a vertex uncover most of a part's main piece, whose rows then need no more reading.
_FIRST_LINKS = 2
# Enough vertices a part to tell which piece is its main one.
_SAMPLE = 50


def cut_and_volume(
    graph: Adjacency, labels: UInt32s, parts: int, threads: int
) -> tuple[float, int]:
    """The volume counts, for each vertex, the other parts that it has neighbours in."""
    bounds, workers = arc_ranges(graph.offsets), workers_for(threads, graph.arcs)
    sums, seen = np.empty((len(bounds) - 1, 3)), np.zeros((workers, parts + PADDING), np.uint32)
    _add_up(workers, len(sums), graph, labels, bounds, seen, sums)
    return math.fsum(sums[:, :2].ravel()) / 2, int(sums[:, 2].sum())


@parallel_kernel
def _add_up(
    worker: int,
    piece: int,
    graph: Adjacency,
    labels: UInt32s,
    bounds: Int64s,
    seen: UInt32Rows,
    sums: FloatRows,
) -> None:
    last_seen_by, cut, error, count, volume = seen[worker], 0.0, 0.0, 0, 0
    for index in range(bounds[piece], bounds[piece + 1]):
        vertex, stamp = np.uint32(index), np.uint32(index + 1)
        own = labels[vertex]
        last_seen_by[own] = stamp
        for arc in arcs_of(graph, vertex):
            prefetch(labels, neighbor_ahead(graph, arc))
            part = labels[graph.neighbors[arc]]
            volume += last_seen_by[part] != stamp
            last_seen_by[part] = stamp
            if len(graph.weights):
                cut, error = add_carefully(cut, error, (part != own) * graph.weights[arc])
            else:
                count += part != own
    sums[piece, 0], sums[piece, 1], sums[piece, 2] = cut + count, error, volume


def find_pieces(graph: Adjacency, labels: UInt32s, parts: int, threads: int) -> UInt32s:
    """Label each vertex with the lowest one that edges inside its part lead to (as in Afforest)."""
    roots, bounds = np.arange(graph.vertices, dtype=np.uint32), arc_ranges(graph.offsets)
    workers, mains = workers_for(threads, graph.arcs), np.full(parts, graph.vertices, np.uint32)
    _link(workers, len(bounds) - 1, graph, labels, bounds, _FIRST_LINKS, mains, roots)
    flatten(roots, workers)
    found, counts = np.unique(roots[:: graph.vertices // (_SAMPLE * parts) + 1], return_counts=True)
    found = found[np.argsort(counts)]
    mains[labels[found]] = found
    _link(workers, len(bounds) - 1, graph, labels, bounds, graph.vertices, mains, roots)
    flatten(roots, workers)
    return roots


def count_pieces(roots: UInt32s) -> int:
    return int(np.count_nonzero(roots == np.arange(len(roots), dtype=np.uint32)))


@parallel_kernel
def _link(
    _: int,
    piece: int,
    graph: Adjacency,
    labels: UInt32s,
    bounds: Int64s,
    most: int,
    mains: UInt32s,
    roots: UInt32s,
) -> None:
    for index in range(bounds[piece], bounds[piece + 1]):
        vertex, left = np.uint32(index), most
        if roots[vertex] == mains[labels[vertex]]:
            continue
        for arc in arcs_of(graph, vertex):
            if labels[graph.neighbors[arc]] == labels[vertex]:
                unite(roots, vertex, graph.neighbors[arc])
                left -= 1
                if not left:
                    break
