"""The cost of a clustering, counted afresh from the graph. It shares nothing with the search."""

import math

import numpy as np

from fastgraph.arrays import FloatRows, Int64s, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import parallel_kernel
from fastgraph.parallel.threads import arc_ranges, workers_for
from fastgraph.primitives.adjacency import arcs_of, span
from fastgraph.primitives.exact_sums import add_carefully
from fastgraph.primitives.labels import count_labels


def score_clustering(graph: Adjacency, labels: UInt32s, missing: float, threads: int) -> float:
    """Add positive weight between clusters, |negative weight| inside, and the missing pairs."""
    bounds = arc_ranges(graph.offsets)
    sums = np.zeros((3, len(bounds) - 1))
    _count(workers_for(threads, graph.arcs), len(bounds) - 1, graph, labels, bounds, sums)
    sizes = count_labels(labels, int(labels.max(initial=0)) + 1, threads)
    pairs = int(np.einsum("i,i", sizes, sizes, dtype=np.int64)) - len(labels)
    return math.fsum(sums[1:].ravel()) / 2 + missing * ((pairs - int(sums[0].sum())) // 2)


@parallel_kernel
def _count(
    _: int, piece: int, graph: Adjacency, labels: UInt32s, bounds: Int64s, sums: FloatRows
) -> None:
    inside, wrong, error = 0, 0.0, 0.0
    for vertex in span(bounds[piece], bounds[piece + 1]):
        for arc in arcs_of(graph, np.int64(vertex)):
            together = labels[graph.neighbors[arc]] == labels[vertex]
            inside += together
            if len(graph.weights):
                cost = max(0.0, -graph.weights[arc] if together else graph.weights[arc])
                wrong, error = add_carefully(wrong, error, cost)
    if not len(graph.weights):
        wrong = float(graph.offsets[bounds[piece + 1]] - graph.offsets[bounds[piece]] - inside)
    sums[0, piece], sums[1, piece], sums[2, piece] = inside, wrong, error
