"""What each cluster saves over leaving its members alone."""

import numpy as np

from fastgraph.arrays import Floats, UInt32s
from fastgraph.clustering.objectives import Instance
from fastgraph.jit.kernel import kernel
from fastgraph.primitives.adjacency import arcs_of, weight_at
from fastgraph.primitives.labels import renumber, sum_by_label


def cluster_gains(instance: Instance, labels: UInt32s) -> Floats:
    masses = instance.masses if len(instance.masses) else np.ones(len(labels))
    pairs = (sum_by_label(labels, masses, 0) ** 2 - sum_by_label(labels, masses**2, 0)) / 2
    gains = -instance.penalty * pairs
    _add_inside_pull(instance, labels, gains)
    return gains


@kernel
def _add_inside_pull(instance: Instance, labels: UInt32s, gains: Floats) -> None:
    graph = instance.graph
    for vertex in range(len(labels)):
        pull = 0.0
        for arc in arcs_of(graph, vertex):
            together = labels[graph.neighbors[arc]] == labels[vertex]
            pull += together * (weight_at(graph.weights, arc) + instance.bonus)
        gains[labels[vertex]] += pull / 2


def dissolve_losing_clusters(instance: Instance, labels: UInt32s) -> UInt32s:
    """Break up each cluster that costs more than its members would alone."""
    labels, count = renumber(labels)
    losing = cluster_gains(instance, labels) < 0
    return np.where(losing[labels], count + np.arange(len(labels), dtype=np.uint32), labels)
