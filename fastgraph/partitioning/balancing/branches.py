"""Balancing connected parts by handing over branches, which keeps every part in one piece.

A part draws a random spanning tree. Any branch of it may go to a part that the branch's top vertex
touches. Where no branch helps, the part's excess costs more from then on, so that it can be pushed
into a neighbour that is full too, and so travels on until it finds room.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, FloatRows, Floats, Int64s, UInt32s
from fastgraph.jit.kernel import helper, kernel
from fastgraph.partitioning.model.balance import (
    Assignment,
    WeightedGraph,
    excess,
    excess_after,
    is_pinned,
    shift,
)
from fastgraph.primitives.adjacency import arcs_of, degree_of, weight_at
from fastgraph.primitives.hashing import below, derive, draw
from fastgraph.run.limits import Run

# Arcs between two looks at the clock; and the sweeps of the graph that go on when the time is out.
_STRETCH, _SWEEPS_PAST_THE_LIMIT = 2_000_000, 20
# In sweeps. A tiny graph has few branches to try.
_LONGEST_STRETCH = 300
# What a part that is stuck adds to the cost of its excess, as a share of the first cost.
_PRESSURE = 0.5


class _Tree(NamedTuple):
    # The part's vertices, each after its parent.
    order: UInt32s
    # By vertex: its parent, its branch's weights and whether that has a pin, and its last tree.
    parents: UInt32s
    branches: FloatRows
    has_pin: Bools
    stamps: Int64s
    # By part: one of its vertices.
    roots: UInt32s
    # The number of trees so far.
    clock: Int64s


def hand_over_branches(
    level: WeightedGraph,
    parts: Assignment,
    seed: int,
    work: tuple[int, int],
    run: Run | None = None,
) -> bool:
    """Each part must be one piece, and stays so. Return whether they are balanced.

    The work is so many stretches, and so many sweeps more. With no run, the clock has no say.
    """
    count, scales = level.graph.vertices, parts.over_costs[0].copy()
    tree = _Tree(
        np.empty(count, np.uint32),
        np.empty(count, np.uint32),
        np.empty_like(level.weights),
        np.empty(count, np.bool_),
        np.zeros(count, np.int64),
        np.empty(len(parts.counts), np.uint32),
        np.zeros(1, np.int64),
    )
    tree.roots[parts.labels] = np.arange(count)
    stretch = min(_STRETCH, _LONGEST_STRETCH * (count + level.graph.arcs))
    sweep = level.graph.arcs / stretch
    for done in range(work[0] + int(work[1] * sweep)):
        is_late = run and done > _SWEEPS_PAST_THE_LIMIT * sweep and run.should_stop()
        if parts.is_balanced() or is_late:
            break
        _hand_over(level, parts, tree, scales, derive(seed, done), stretch)
    parts.over_costs[:] = parts.under_costs[:] = scales
    return parts.is_balanced()


@kernel
def _hand_over(
    level: WeightedGraph, parts: Assignment, tree: _Tree, scales: Floats, salt: int, stretch: int
) -> None:
    work, is_balanced = 0, False
    while work < stretch and not is_balanced:
        is_balanced, is_short = True, False
        for part in range(len(parts.counts)):
            for column in range(len(scales)):
                is_short |= parts.loads[part, column] < parts.lower[part, column]
        for part in range(len(parts.counts)):
            is_outside, has_given = excess(parts, part, part) > 0, False
            if is_outside or is_short:
                tree.clock[0] += 1
                size, arcs = _span(level, parts, tree, part, draw(salt, tree.clock[0]))
                has_given = _give_best_branch(level, parts, tree, part, size)
                is_balanced, work = False, work + arcs
            for column in range(len(scales) if is_outside and not has_given else 0):
                parts.over_costs[part, column] += _PRESSURE * scales[column]
                parts.under_costs[part, column] += _PRESSURE * scales[column]
        work += len(parts.counts)


@helper
def _span(
    level: WeightedGraph, parts: Assignment, tree: _Tree, part: int, salt: np.uint64
) -> tuple[int, int]:
    """Grow a tree from random places on its rim, and weigh its branches. Return size and work."""
    order, stamp, done, size, work = tree.order, tree.clock[0], 0, 1, 0
    order[0] = tree.roots[part]
    tree.stamps[order[0]] = stamp
    while done < size:
        chosen = done + below(draw(salt, done), size - done)
        vertex, order[chosen] = order[chosen], order[done]
        order[done], done, work = vertex, done + 1, work + 1 + degree_of(level.graph, vertex)
        for column in range(level.weights.shape[1]):
            tree.branches[vertex, column] = level.weights[vertex, column]
        tree.has_pin[vertex] = is_pinned(level, vertex)
        for arc in arcs_of(level.graph, vertex):
            other = level.graph.neighbors[arc]
            if parts.labels[other] == part and tree.stamps[other] != stamp:
                tree.stamps[other], tree.parents[other] = stamp, vertex
                order[size], size = other, size + 1
    for index in range(size - 1, 0, -1):
        tree.has_pin[tree.parents[order[index]]] |= tree.has_pin[order[index]]
        for column in range(level.weights.shape[1]):
            tree.branches[tree.parents[order[index]], column] += tree.branches[order[index], column]
    tree.roots[part] = order[below(draw(salt, size), size)]
    return size, work


@helper
def _give_best_branch(
    level: WeightedGraph, parts: Assignment, tree: _Tree, part: int, size: int
) -> bool:
    """Of the branches that help most, take the one whose top has the least to lose."""
    graph, top, target, most, least_loss = level.graph, 0, 0, 0.0, -np.inf
    for index in range(1, size):
        vertex, loss = tree.order[index], 0.0
        if tree.has_pin[vertex]:
            continue
        for arc in arcs_of(graph, vertex):
            is_inside = parts.labels[graph.neighbors[arc]] == part
            loss += weight_at(graph.weights, arc) * (1 if is_inside else -1)
        for arc in arcs_of(graph, vertex):
            other = int(parts.labels[graph.neighbors[arc]])
            if other != part:
                after = excess_after(parts, part, other, tree.branches[vertex])
                relief = excess(parts, part, other) - after
                if relief > most or (relief == most and loss < least_loss):
                    top, target, most, least_loss = index, other, relief, loss
    if not top:
        return False
    for index in range(top, size):
        vertex = tree.order[index]
        if index == top or parts.labels[tree.parents[vertex]] == target:
            shift(parts, level.weights, vertex, target)
    if parts.labels[tree.roots[part]] != part:
        tree.roots[part] = tree.order[0]
    return True
