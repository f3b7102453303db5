"""The strict finish: improving a balanced partition without leaving the bounds.

When parts are full no vertex can move alone, so those that want each other's parts swap, as in
Ja-Be-Ja. A serial pass weighs each wish again and carries it out. It keeps only the candidates'
gains up to date, and the other rows catch up afterwards, in parallel.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, Int32s, Integer, UInt32s, as_int
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import atomic_add, prefetch
from fastgraph.jit.kernel import helper, kernel, parallel_kernel
from fastgraph.parallel.batches import piece_count, piece_of
from fastgraph.parallel.slices import copied, identity, positions_where
from fastgraph.partitioning.balancing.greedy import wishes_of
from fastgraph.partitioning.model.balance import Assignment, WeightedGraph, excess_after, shift
from fastgraph.partitioning.refinement.gain_table import (
    NO_ROW,
    GainTable,
    prefetch_neighbors,
    prefetch_row,
    row_of,
    weight_to,
)
from fastgraph.partitioning.refinement.partners import ALONE, find_partners
from fastgraph.primitives.adjacency import ITEMS_AHEAD, arcs_of, prefetch_rows, weight_at
from fastgraph.run.limits import Run

# Rounds of swaps find next to nothing after this many, or after one that moves this share.
_ROUNDS, _SETTLED = 6, 1e-4


class _Exchanges(NamedTuple):
    keen: UInt32s
    partners: Int32s
    # By vertex: the part that it wants, and whether it is keen or a partner.
    targets: UInt32s
    is_candidate: Bools


def improve_strictly(
    level: WeightedGraph, parts: Assignment, table: GainTable, threads: int, run: Run
) -> None:
    """Make moves and swaps that lower the cut and keep the balance."""
    everyone = identity(len(parts.labels), threads)
    grains = np.maximum(parts.loads.sum(axis=0), 1) / len(everyone)
    for done in range(_ROUNDS):
        if run.should_stop():
            return
        wishes = wishes_of(level, parts, table, everyone, False, threads)
        room = ((parts.upper - parts.loads) / grains).max(axis=1)
        movers = find_partners(parts.labels, wishes.targets, wishes.gains, room, done, threads)
        changes = _exchange(level, parts, table, *movers, wishes.targets, threads)
        if changes <= _SETTLED * len(everyone):
            return


def _exchange(
    level: WeightedGraph,
    parts: Assignment,
    table: GainTable,
    keen: UInt32s,
    partners: Int32s,
    targets: UInt32s,
    threads: int,
) -> int:
    """Return how many moves and swaps were made."""
    labels, is_candidate = parts.labels, np.zeros(len(targets), np.bool_)
    is_candidate[keen] = is_candidate[partners[partners != ALONE]] = True
    before = copied(labels, threads)
    changes = _move_or_swap(level, parts, table, _Exchanges(keen, partners, targets, is_candidate))
    moved = positions_where(threads, len(labels), lambda some: labels[some] != before[some])
    _catch_up(threads, piece_count(moved), level.graph, table, moved, before, labels, is_candidate)
    return changes


@kernel
def _move_or_swap(
    level: WeightedGraph, parts: Assignment, table: GainTable, exchanges: _Exchanges
) -> int:
    keen, partners, targets, is_candidate = exchanges
    changes = 0
    for index in range(len(keen)):
        _prefetch_candidates(level, parts, table, exchanges, index)
        vertex = keen[index]
        source, target = parts.labels[vertex], targets[vertex]
        gain = _gain(level, parts, table, vertex, target)
        if gain <= 0:
            continue
        partner = np.uint32(max(partners[index], 0))
        if (
            not excess_after(parts, source, target, level.weights[vertex])
            and parts.counts[source] > 1
        ):
            _move(level, parts, table, is_candidate, vertex, target)
            changes += 1
        elif (
            partners[index] != ALONE
            and parts.labels[partner] == target
            # An edge between the two can only lower this.
            and gain + _gain(level, parts, table, partner, source) > 0
        ):
            _move(level, parts, table, is_candidate, vertex, target)
            fits = not excess_after(parts, target, source, level.weights[partner])
            pays = fits and gain + _gain(level, parts, table, partner, source) > 0
            _move(level, parts, table, is_candidate, partner if pays else vertex, source)
            changes += pays
    return changes


@helper
def _prefetch_candidates(
    level: WeightedGraph, parts: Assignment, table: GainTable, exchanges: _Exchanges, index: int
) -> None:
    """A row's arcs can be asked for only once its offset has come, and so are asked for later."""
    keen, partners, last = exchanges.keen, exchanges.partners, len(exchanges.keen) - 1
    far, near = min(index + ITEMS_AHEAD, last), min(index + ITEMS_AHEAD // 2, last)
    for vertex in (as_int(keen[far]), as_int(max(partners[far], 0))):
        prefetch(parts.labels, vertex)
        prefetch(exchanges.targets, vertex)
        prefetch(level.graph.offsets, vertex)
        prefetch(level.weights[vertex], 0)
        prefetch_row(table, vertex)
    for vertex in (as_int(keen[near]), as_int(max(partners[near], 0))):
        prefetch(level.graph.neighbors, level.graph.offsets[vertex])


@helper
def _gain(
    level: WeightedGraph, parts: Assignment, table: GainTable, vertex: Integer, target: Integer
) -> float:
    there = weight_to(level.graph, parts.labels, table, vertex, target)
    return there - weight_to(level.graph, parts.labels, table, vertex, parts.labels[vertex])


@helper
def _move(
    level: WeightedGraph,
    parts: Assignment,
    table: GainTable,
    is_candidate: Bools,
    vertex: Integer,
    target: Integer,
) -> None:
    graph, source = level.graph, parts.labels[vertex]
    for arc in arcs_of(graph, vertex):
        neighbor = graph.neighbors[arc]
        row = row_of(table, neighbor) if is_candidate[neighbor] else NO_ROW
        if row != NO_ROW:
            table.sums[row + source] -= weight_at(graph.weights, arc)
            table.sums[row + target] += weight_at(graph.weights, arc)
    shift(parts, level.weights, vertex, target)


@parallel_kernel
def _catch_up(
    _: int,
    piece: int,
    graph: Adjacency,
    table: GainTable,
    moved: UInt32s,
    before: UInt32s,
    labels: UInt32s,
    is_candidate: Bools,
) -> None:
    for position in piece_of(moved, piece):
        prefetch_rows(graph, moved, position)
        vertex = moved[position]
        source, target = before[vertex], labels[vertex]
        prefetch_neighbors(graph, table, vertex, source, target)
        for arc in arcs_of(graph, vertex):
            neighbor = graph.neighbors[arc]
            row = NO_ROW if is_candidate[neighbor] else row_of(table, neighbor)
            if row != NO_ROW:
                atomic_add(table.sums, row + source, -weight_at(graph.weights, arc))
                atomic_add(table.sums, row + target, weight_at(graph.weights, arc))
