"""Smaller levels: a level with each group of vertices contracted into one, or a subgraph of it."""

import numpy as np

from fastgraph.arrays import Int64s, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import parallel_kernel
from fastgraph.parallel.slices import running_totals
from fastgraph.parallel.threads import workers_for
from fastgraph.partitioning.model.balance import WeightedGraph, loads_of
from fastgraph.primitives.adjacency import arcs_of
from fastgraph.primitives.blocks import BLOCK, block_of
from fastgraph.primitives.contraction import WeightedRows, contract
from fastgraph.primitives.labels import numbers_of
from fastgraph.system.machine import require_memory


def contracted(level: WeightedGraph, groups: UInt32s, count: int, threads: int) -> WeightedGraph:
    graph = contract(WeightedRows(level.graph), groups, count, threads).graph
    return WeightedGraph(graph, loads_of(level.weights, groups, count, threads))


def induced(level: WeightedGraph, kept: UInt32s, threads: int) -> WeightedGraph:
    """Return the subgraph of some vertices, numbered in their order."""
    graph, numbers = level.graph, numbers_of(kept, level.graph.vertices, threads)
    step = workers_for(threads, graph.arcs), len(kept) // BLOCK + 1, graph, kept, numbers
    degrees = np.empty(len(kept), np.int64)
    _count_arcs(*step, degrees)
    offsets = running_totals(degrees, threads)
    arcs = int(offsets[-1])
    require_memory((4 + 8 * graph.weighted) * arcs, "copying a part of this graph")
    subgraph = Adjacency(offsets, np.empty(arcs, np.uint32), np.empty(arcs * graph.weighted))
    _copy_arcs(*step, subgraph)
    return WeightedGraph(subgraph, level.weights.take(kept, axis=0))


@parallel_kernel
def _count_arcs(
    _: int, piece: int, graph: Adjacency, kept: UInt32s, numbers: UInt32s, degrees: Int64s
) -> None:
    for index in block_of(piece, len(kept)):
        degree = 0
        for arc in arcs_of(graph, kept[index]):
            degree += numbers[graph.neighbors[arc]] < len(kept)
        degrees[index] = degree


@parallel_kernel
def _copy_arcs(
    _: int, piece: int, graph: Adjacency, kept: UInt32s, numbers: UInt32s, subgraph: Adjacency
) -> None:
    for index in block_of(piece, len(kept)):
        at = np.uint64(subgraph.offsets[index])
        for arc in arcs_of(graph, kept[index]):
            number = numbers[graph.neighbors[arc]]
            if number < len(kept):
                subgraph.neighbors[at] = number
                if len(graph.weights):
                    subgraph.weights[at] = graph.weights[arc]
                at += np.uint64(1)
