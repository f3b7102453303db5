"""The connected pieces of each part of a graph, as in Afforest (Sutton and others, 2018)."""

import numpy as np

from fastgraph.arrays import Int64s, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import parallel_kernel
from fastgraph.parallel.slices import identity
from fastgraph.parallel.threads import arc_ranges, workers_for
from fastgraph.primitives.adjacency import arcs_of
from fastgraph.primitives.union_find import flatten, unite

# So many edges a vertex uncover most of a part's main piece, whose rows then need no more reading.
_FIRST_LINKS = 2
# Enough vertices a part to tell which piece is its main one.
_SAMPLE = 200


def find_pieces(graph: Adjacency, labels: UInt32s, parts: int, threads: int) -> UInt32s:
    """Label each vertex with the lowest one that edges inside its part lead to.

    A vertex with the label `parts` is in no part, and stays alone.
    """
    roots, bounds = (
        identity(graph.vertices, threads),
        arc_ranges(graph.offsets),
    )
    workers, mains = workers_for(threads, graph.arcs), np.full(parts + 1, graph.vertices, np.uint32)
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
        if labels[vertex] == len(mains) - 1 or roots[vertex] == mains[labels[vertex]]:
            continue
        for arc in arcs_of(graph, vertex):
            if labels[graph.neighbors[arc]] == labels[vertex]:
                unite(roots, vertex, graph.neighbors[arc])
                left -= 1
                if not left:
                    break
