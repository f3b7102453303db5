"""A start for sparse graphs with few triangles, whose best clusters are mostly pairs.

Annealing is slow to line up a long chain of pairs. Pairing a vertex that has one free neighbour
left is never wrong, and does so in one pass (Karp and Sipser, 1981).
"""

import numpy as np

from fastgraph.arrays import Int64s, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import helper, kernel
from fastgraph.primitives.adjacency import arcs_of

# With more arcs a vertex than a square grid has, annealing finds the better clusters.
_SPARSE = 4


def may_pay(graph: Adjacency) -> bool:
    return not graph.weighted and graph.arcs <= _SPARSE * graph.vertices


def paired_labels(graph: Adjacency) -> UInt32s:
    labels = np.arange(graph.vertices, dtype=np.uint32)
    _pair(graph, graph.degrees(), np.empty_like(labels), labels)
    return labels


@kernel
def _pair(graph: Adjacency, free_neighbors: Int64s, leaves: UInt32s, labels: UInt32s) -> None:
    """A vertex that is paired counts as having no free neighbour."""
    waiting = cursor = 0
    for vertex in range(len(labels)):
        leaves[waiting] = vertex
        waiting += free_neighbors[vertex] == 1
    while waiting or cursor < len(labels):
        if waiting:
            waiting -= 1
            vertex = leaves[waiting]
        else:
            vertex, cursor = cursor, cursor + 1
        partner = -1
        for arc in arcs_of(graph, vertex):
            other = graph.neighbors[arc]
            if (
                free_neighbors[vertex]
                and free_neighbors[other]
                and (partner < 0 or free_neighbors[other] < free_neighbors[partner])
            ):
                partner = other
        if partner >= 0:
            labels[partner], free_neighbors[vertex], free_neighbors[partner] = vertex, 0, 0
            waiting = _withdraw(graph, vertex, free_neighbors, leaves, waiting)
            waiting = _withdraw(graph, partner, free_neighbors, leaves, waiting)


@helper
def _withdraw(
    graph: Adjacency, vertex: int, free_neighbors: Int64s, leaves: UInt32s, waiting: int
) -> int:
    for arc in arcs_of(graph, vertex):
        other = graph.neighbors[arc]
        free_neighbors[other] -= free_neighbors[other] > 0
        if free_neighbors[other] == 1:
            leaves[waiting], waiting = other, waiting + 1
    return waiting
