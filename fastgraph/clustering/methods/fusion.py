"""The best clustering that can be put together from the clusters of two others.

Clusters of one parent never overlap, so choosing disjoint clusters of the most gain is a maximum
weight independent set in a bipartite graph, which one minimum cut solves. Two searches are each
lucky in different places, and this keeps the luck of both.
"""

import math

import numpy as np

from fastgraph.arrays import UInt32s
from fastgraph.clustering.levels.merging import cluster_gains
from fastgraph.clustering.model.instance import Instance
from fastgraph.clustering.model.objectives import Scored
from fastgraph.clustering.model.problem import Search, best_of
from fastgraph.primitives.labels import renumber

# SciPy's flows and their indices are 32-bit integers.
_TOTAL_CAPACITY = 2**29


def fused(search: Search, first: Scored, second: Scored) -> Scored:
    """Two answers of one cost are nearly always both optimal, so those are not worth a cut."""
    if first.cost == second.cost or search.run.should_stop():
        return best_of(first, second)
    labels = fuse(search.problem.instance, first.labels, second.labels)
    return best_of(search.scored(labels), first, second)


def fuse(instance: Instance, first: UInt32s, second: UInt32s) -> UInt32s:
    """Return labels from 0. Vertices in none of the chosen clusters are left alone."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    (first, left), (second, right) = renumber(first), renumber(second)
    gains = np.concatenate([cluster_gains(instance, each) for each in (first, second)])
    losing, gains = gains[left:] < 0, np.maximum(gains, 0)
    scale = math.ldexp(_TOTAL_CAPACITY, min(970, -math.frexp(gains.sum())[1]))
    source, sink = left + right, left + right + 1
    overlaps = np.unique(first.astype(np.int64) * right + second)
    tails = np.concatenate([np.full(left, source), np.arange(left, source), overlaps // right])
    heads = np.concatenate([np.arange(left), np.full(right, sink), left + overlaps % right])
    capacities = np.append(np.rint(gains * scale), np.full(len(overlaps), 2 * _TOTAL_CAPACITY))
    ends = (tails.astype(np.int32), heads.astype(np.int32))
    network = csr_array((capacities.astype(np.int32), ends), shape=(sink + 1, sink + 1))
    residual = network - maximum_flow(network, source, sink).flow
    reached = np.zeros(sink + 1, np.bool_)
    reached[breadth_first_order(residual > 0, source, return_predecessors=False)] = True
    alone = source + np.arange(len(first))
    labels = np.where(
        reached[first],
        first,
        np.where(reached[left + second] | losing[second], alone, left + second),
    )
    return renumber(labels.astype(np.uint32))[0]
