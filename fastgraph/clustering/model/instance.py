"""The one form in which the search sees every objective, at every level.

That form is the *gain* over leaving every vertex alone: each edge inside a cluster earns its weight
plus a shift, and each pair inside pays the resolution times the product of its two vertex weights.
A vertex may also earn a *stake* by being in its *home*, the cluster that has its earlier label.
Contracting groups of vertices gives the same form again.
"""

from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import (
    NO_NARROW_WEIGHTS,
    NO_WEIGHTS,
    Float32s,
    Floats,
    Int32s,
    Integer,
    UInt32s,
)
from fastgraph.clustering.model.limits import NO_LIMITS, Limits
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import helper
from fastgraph.primitives.adjacency import weight_at
from fastgraph.primitives.contraction import WeightedRows, contract

# Visiting a vertex costs about as much as this many arcs.
VERTEX_WORK = 6


class Instance(NamedTuple):
    graph: Adjacency
    resolution: float
    shift: float = 0.0
    # Empty if each is the vertex's size. Their sums are exact.
    vertex_weights: Floats = NO_WEIGHTS
    # How many of the original vertices each one stands for; empty on the finest level.
    sizes: Int32s = np.empty(0, np.int32)
    # A coarse level's edge weights, where 32 bits can hold them. The graph then has none.
    narrow_weights: Float32s = NO_NARROW_WEIGHTS
    limits: Limits = NO_LIMITS
    # Empty if there is no earlier answer.
    stakes: Floats = NO_WEIGHTS

    def of_groups(
        self, groups: UInt32s, sizes: Int32s, weights: Floats, threads: int, narrow: bool
    ) -> "Instance":
        """Return the level whose vertices are the groups that have these sizes and weights."""
        rows, count = WeightedRows(self.graph, self.narrow_weights, self.shift), len(sizes)
        graph, narrowed, _ = contract(rows, groups, count, threads, narrow)
        limits, stakes = self.limits.of_groups(groups, count), self.stakes
        if len(stakes):
            stakes = np.bincount(groups, stakes, count)[:count].astype(np.float64)
        return Instance(graph, self.resolution, 0.0, weights, sizes, narrowed, limits, stakes)


def sweep_work(graph: Adjacency) -> int:
    return max(1, graph.arcs + VERTEX_WORK * graph.vertices)


@helper
def size_of(instance: Instance, vertex: Integer) -> Any:
    return instance.sizes[vertex] if len(instance.sizes) else np.int32(1)


@helper
def weight_of(instance: Instance, vertex: Integer) -> float:
    if len(instance.vertex_weights):
        return instance.vertex_weights[vertex]
    return float(size_of(instance, vertex))


@helper
def has_edge_weights(instance: Instance) -> bool:
    return len(instance.narrow_weights) + len(instance.graph.weights) > 0


@helper
def affinity_at(instance: Instance, arc: Integer) -> float:
    """Return what an edge earns inside a cluster."""
    if len(instance.narrow_weights):
        return np.float64(instance.narrow_weights[arc])
    return weight_at(instance.graph.weights, arc) + instance.shift
