"""The cut and the balance of a partition, counted afresh from the graph."""

import math
from fractions import Fraction

import numpy as np

from fastgraph.arrays import FloatRows, Int64s, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import parallel_kernel
from fastgraph.parallel.threads import arc_ranges, workers_for
from fastgraph.primitives.adjacency import arcs_of
from fastgraph.primitives.exact_sums import add_carefully


def heaviest_allowed(total: int, parts: int, imbalance: float) -> int:
    """Return ⌊(1 + imbalance) ⌈total / parts⌉⌋. In doubles, 1.15 * 100 would floor to 114."""
    return min(total, math.floor((1 + Fraction(repr(imbalance))) * -(-total // parts)))


def cut_of(graph: Adjacency, labels: UInt32s, threads: int) -> float:
    bounds = arc_ranges(graph.offsets)
    sums = np.empty((len(bounds) - 1, 2))
    _add_up_cut(workers_for(threads, graph.arcs), len(sums), graph, labels, bounds, sums)
    return math.fsum(sums.ravel()) / 2


@parallel_kernel
def _add_up_cut(
    _: int, piece: int, graph: Adjacency, labels: UInt32s, bounds: Int64s, sums: FloatRows
) -> None:
    cut = error = 0.0
    for vertex in range(bounds[piece], bounds[piece + 1]):
        for arc in arcs_of(graph, vertex):
            is_cut = labels[graph.neighbors[arc]] != labels[vertex]
            if len(graph.weights):
                cut, error = add_carefully(cut, error, is_cut * graph.weights[arc])
            else:
                cut += is_cut
    sums[piece, 0], sums[piece, 1] = cut, error
