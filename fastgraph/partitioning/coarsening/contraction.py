"""Smaller levels: a level with each group of vertices contracted into one, or a subgraph of it."""

import numpy as np

from fastgraph.arrays import UInt32s
from fastgraph.partitioning.model.balance import WeightedGraph, loads_of
from fastgraph.primitives.contraction import WeightedRows, contract
from fastgraph.primitives.overlaps import NOWHERE
from fastgraph.primitives.subgraphs import subgraph


def contracted(level: WeightedGraph, groups: UInt32s, count: int, threads: int) -> WeightedGraph:
    graph = contract(WeightedRows(level.graph), groups, count, threads).graph
    coarse = WeightedGraph(graph, loads_of(level.weights, groups, count, threads))
    if not len(level.homes):
        return coarse
    homes, has_stake = np.empty(count, np.uint32), level.stakes > 0
    homes[groups] = level.homes
    homes[groups[has_stake]] = level.homes[has_stake]
    stakes = np.bincount(groups, level.stakes, count).astype(np.float64)
    return coarse._replace(homes=homes, stakes=stakes)


def parted_by_home(level: WeightedGraph, regions: UInt32s) -> UInt32s:
    """Split any regions, so that the members of a coarse vertex have their stakes in one part."""
    if not level.stakes.any():
        return regions
    keys = (
        np.where(level.stakes > 0, 2 * level.homes.astype(np.int64) + np.isinf(level.stakes), -1)
        + 1
    )
    keys += regions.astype(np.int64) * (keys.max() + 1) if len(regions) else 0
    return (np.unique(keys, return_inverse=True)[1] if keys.max() > NOWHERE else keys).astype(
        np.uint32
    )


def induced(level: WeightedGraph, kept: UInt32s, threads: int) -> WeightedGraph:
    """Return the subgraph of some vertices, numbered in their order."""
    part = WeightedGraph(subgraph(level.graph, kept, threads), level.weights.take(kept, axis=0))
    if not len(level.homes):
        return part
    return part._replace(homes=level.homes.take(kept), stakes=level.stakes.take(kept))
