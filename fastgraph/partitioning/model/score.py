"""The cut and the communication volume of a partition, counted afresh."""

import math

import numpy as np

from fastgraph.arrays import FloatRows, Int64s, UInt32Rows, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import parallel_kernel
from fastgraph.parallel.threads import PADDING, arc_ranges, workers_for
from fastgraph.primitives.adjacency import arcs_of, neighbor_ahead
from fastgraph.primitives.exact_sums import add_carefully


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
