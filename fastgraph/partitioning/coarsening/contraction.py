"""Smaller levels: a level with each group of vertices contracted into one, or a subgraph of it."""

from fastgraph.arrays import UInt32s
from fastgraph.partitioning.model.balance import WeightedGraph, loads_of
from fastgraph.primitives.contraction import WeightedRows, contract
from fastgraph.primitives.subgraphs import subgraph


def contracted(level: WeightedGraph, groups: UInt32s, count: int, threads: int) -> WeightedGraph:
    graph = contract(WeightedRows(level.graph), groups, count, threads).graph
    return WeightedGraph(graph, loads_of(level.weights, groups, count, threads))


def induced(level: WeightedGraph, kept: UInt32s, threads: int) -> WeightedGraph:
    """Return the subgraph of some vertices, numbered in their order."""
    return WeightedGraph(subgraph(level.graph, kept, threads), level.weights.take(kept, axis=0))
