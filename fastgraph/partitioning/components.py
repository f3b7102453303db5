"""What connected parts ask of a graph: each component is split on its own, and stars must fit."""

import heapq
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, Int64s, UInt32s
from fastgraph.errors import OptionError
from fastgraph.partitioning.coarsening.contraction import induced
from fastgraph.partitioning.model.balance import Balance, WeightedGraph, bulk_of, loads_of
from fastgraph.partitioning.model.goal import Goal
from fastgraph.primitives.labels import group_by_label, renumber
from fastgraph.primitives.pieces import find_pieces


class Component(NamedTuple):
    goal: Goal
    vertices: UInt32s
    parts: UInt32s


def oversized_star(level: WeightedGraph, balance: Balance) -> tuple[int, int] | None:
    """Return a vertex that no connected part can hold with its leaves, and how many those are."""
    graph = level.graph
    leaves = np.flatnonzero(graph.degrees() == 1)
    hubs = graph.neighbors[graph.offsets[leaves]]
    for own, upper in zip(level.weights.T, balance.upper.T, strict=True):
        # A leaf can do without its hub only as a whole part, which wastes that part's room.
        leaf = own[leaves].max(initial=0)
        wasted = np.cumsum(np.maximum(np.sort(upper) - leaf, 0))
        alone = np.count_nonzero(wasted <= upper.sum() - own.sum())
        stars = own + np.bincount(hubs, own[leaves], graph.vertices)
        if stars.max() - alone * leaf > upper.max():
            return int(stars.argmax()), int(np.count_nonzero(hubs == stars.argmax()))
    return None


def split_by_component(goal: Goal) -> list[Component]:
    """Return nothing for a connected graph."""
    (graph, weights), balance, threads = goal.finest, goal.balance, goal.run.threads
    labels, count = renumber(find_pieces(graph, np.zeros(graph.vertices, np.uint32), 1, threads))
    if count == 1:
        return []
    if count > goal.parts:
        raise OptionError(
            f"the graph has {count:,} components, so {goal.parts:,} parts cannot each be one "
            "piece; raise -k/--parts, or do without --connected"
        )
    loads, groups = loads_of(weights, labels, count), group_by_label(labels, count)
    owners = _owners(
        bulk_of(loads, balance.scales),
        np.diff(groups.starts),
        bulk_of(balance.upper, balance.scales),
    )
    components = []
    for index, load in enumerate(loads):
        parts, vertices = (
            np.flatnonzero(owners == index),
            groups.members[groups.starts[index] : groups.starts[index + 1]],
        )
        targets, lower, upper = (rows[parts] for rows in balance[:3])
        if np.any(load > upper.sum(axis=0)) or np.any(load < lower.sum(axis=0)):
            raise OptionError(
                f"found no way to share {goal.parts:,} balanced, connected parts among the graph's "
                f"{count:,} components; raise --imbalance, or do without --connected"
            )
        own = Balance(
            targets * load / np.maximum(targets.sum(axis=0), 1e-300), lower, upper, balance.scales
        )
        level = induced(goal.finest, vertices, threads)
        components.append(
            Component(replace(goal, finest=level, balance=own), vertices, parts.astype(np.uint32))
        )
    return components


def _owners(bulks: Floats, sizes: Int64s, capacities: Floats) -> Int64s:
    """Give the parts, largest first, to the component that lacks the most room; each gets one."""
    owners, given = np.empty(len(capacities), np.int64), np.zeros(len(bulks), np.int64)
    lacks, empty = [(-bulk, index) for index, bulk in enumerate(bulks.tolist())], len(bulks)
    heapq.heapify(lacks)
    for turn, part in enumerate(np.argsort(-capacities, kind="stable").tolist()):
        lack, index = heapq.heappop(lacks)
        while given[index] == sizes[index] or (given[index] and empty == len(capacities) - turn):
            lack, index = heapq.heappop(lacks)
        owners[part], empty = index, empty - (given[index] == 0)
        given[index] += 1
        heapq.heappush(lacks, (lack + capacities[part], index))
    return owners
