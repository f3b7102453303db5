"""The cut and the balance of a partition, counted afresh from the graph."""

import math
from fractions import Fraction

import numpy as np

from fastgraph.arrays import Floats, Int64s, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import parallel_kernel
from fastgraph.parallel.threads import arc_ranges, workers_for
from fastgraph.primitives.adjacency import arcs_of, weight_at


def heaviest_allowed(total: int, parts: int, imbalance: float) -> int:
    """Return ⌊(1 + imbalance) ⌈total / parts⌉⌋. In doubles, 1.15 * 100 would floor to 114."""
    return min(total, math.floor((1 + Fraction(repr(imbalance))) * -(-total // parts)))


def cut_of(graph: Adjacency, labels: UInt32s, threads: int) -> float:
    bounds = arc_ranges(graph.offsets)
    sums = np.empty(len(bounds) - 1)
    _add_up_cut(workers_for(threads, graph.arcs), len(sums), graph, labels, bounds, sums)
    return math.fsum(sums) / 2


@parallel_kernel
def _add_up_cut(
    _: int, piece: int, graph: Adjacency, labels: UInt32s, bounds: Int64s, sums: Floats
) -> None:
    cut = 0.0
    for vertex in range(bounds[piece], bounds[piece + 1]):
        for arc in arcs_of(graph, vertex):
            cut += (labels[graph.neighbors[arc]] != labels[vertex]) * weight_at(graph.weights, arc)
    sums[piece] = cut
