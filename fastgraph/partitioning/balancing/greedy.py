"""Bringing every part within its bounds, by the cheapest moves.

Wishes are found in parallel; each is weighed again as it is carried out.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, Int64s, Integer, UInt32s
from fastgraph.jit.kernel import helper, kernel, parallel_kernel
from fastgraph.parallel.batches import piece_count, piece_of
from fastgraph.parallel.slices import positions_where
from fastgraph.parallel.threads import workers_for
from fastgraph.partitioning.balancing.packing import repack
from fastgraph.partitioning.model.balance import (
    Assignment,
    Balance,
    WeightedGraph,
    bulk_of,
    excess,
    excess_after,
    is_pinned,
    stake_in,
)
from fastgraph.partitioning.refinement.annealing import make_scratch
from fastgraph.partitioning.refinement.gain_table import (
    NO_ROW,
    GainTable,
    move,
    row_of,
    weight_to,
)
from fastgraph.partitioning.refinement.moves import Scratch
from fastgraph.primitives.adjacency import arcs_of, span, weight_at
from fastgraph.primitives.overlaps import NOWHERE
from fastgraph.run.limits import Run

# A round relieves every part that it can, so more than this means that it is going in circles.
_MOST_ROUNDS = 100
# Even weights are balanced within this many, and an answer is worth them when the time is out.
_ROUNDS_PAST_THE_LIMIT = 8
# A round of mending sorts only the cheapest moves: this many for each vertex too many, and a few
# more. Each further round takes this many times as many.
_MOVES_EACH, _SPARE_MOVES, _WIDENING = 8, 20_000, 4
# A vertex that no neighbour has room for tries so many other parts.
_PARTS_TRIED = 16
# Round-off must not pass for progress when a move only hands the excess on.
_ALMOST = 1 - 1e-12


class Wishes(NamedTuple):
    vertices: UInt32s
    targets: UInt32s
    gains: Floats


def fill_empty_parts(level: WeightedGraph, labels: UInt32s, parts: int) -> None:
    """Give each empty part a light vertex of low degree, from a part that has others."""
    empty = np.flatnonzero(np.bincount(labels, minlength=parts) == 0)
    if len(empty):
        is_pin = level.pins() != NOWHERE
        order = np.lexsort((level.graph.degrees(), level.weights.sum(axis=1), is_pin))
        keepers = np.zeros(parts, np.int64)
        keepers[labels[order]] = order
        spare = order[(keepers[labels[order]] != order) & ~is_pin[order]][: len(empty)]
        labels[spare] = empty[: len(spare)]


def rebalance(
    level: WeightedGraph,
    parts: Assignment,
    table: GainTable,
    balance: Balance,
    threads: int,
    run: Run,
) -> bool:
    """Mend the balance, by any means. Return whether that succeeded."""
    if shed_excess(level, parts, table, balance, threads, run):
        return True
    # Only uneven vertex weights get here: no single vertex fits anywhere else.
    labels = repack(level, parts.labels, balance, run)
    if labels is not None:
        _move_all(level, parts, table, labels)
    return labels is not None


def shed_excess(
    level: WeightedGraph,
    parts: Assignment,
    table: GainTable,
    balance: Balance,
    threads: int,
    run: Run,
) -> bool:
    """Make the cheapest moves that help, to any part. Return whether the parts are balanced."""
    bulks = bulk_of(level.weights, balance.scales)
    # A vertex that weighs nothing is never asked to move.
    bulks = np.where(np.isinf(level.stakes), 0, bulks) if len(level.stakes) else bulks
    for done in range(_MOST_ROUNDS):
        if parts.is_balanced():
            return True
        vertices = _givers(parts, bulks, threads)
        wishes = wishes_of(level, parts, table, vertices, True, threads)
        amiss = np.maximum(parts.loads - parts.upper, parts.lower - parts.loads).clip(0)
        share = (amiss * balance.scales).sum()
        most = (_MOVES_EACH * share * len(bulks) + _SPARE_MOVES) * _WIDENING**done
        order = _cheapest_first(wishes, bulks, most, threads)
        lightest_first = np.argsort(
            bulk_of(parts.loads - balance.targets, balance.scales), kind="stable"
        )
        moves = _unload(level, parts, table, wishes, order, lightest_first)
        if not moves and len(order) == len(vertices):
            break
        if done >= _ROUNDS_PAST_THE_LIMIT and run.should_stop():
            break
    return parts.is_balanced()


def _givers(parts: Assignment, bulks: Floats, threads: int) -> UInt32s:
    may_give = np.asarray((parts.loads > parts.upper).any(axis=1))
    may_give |= (parts.loads < parts.lower).any()
    return positions_where(
        threads, len(bulks), lambda some: may_give.take(parts.labels[some]) & (bulks[some] > 0)
    )


def _cheapest_first(wishes: Wishes, bulks: Floats, most: float, threads: int) -> UInt32s:
    """Return the positions of about `most` wishes, by their loss for each unit of weight."""

    def costs(some: slice | UInt32s) -> Floats:
        return -wishes.gains[some] / bulks.take(wishes.vertices[some])

    count, limit = len(wishes.vertices), np.inf
    if count > most:
        sample = np.sort(costs(slice(0, count, count // _SPARE_MOVES + 1)))
        limit = sample[int(most / count * len(sample))]
    chosen = positions_where(threads, count, lambda some: costs(some) <= limit)
    return chosen[np.argsort(costs(chosen), kind="stable")]


def wishes_of(
    level: WeightedGraph,
    parts: Assignment,
    table: GainTable,
    vertices: UInt32s,
    must_help: bool,
    threads: int,
) -> Wishes:
    wishes = Wishes(vertices, np.empty_like(vertices), np.empty(len(vertices)))
    workers = workers_for(threads, len(vertices))
    scratch = make_scratch(workers, len(parts.counts))
    _find_wishes(workers, piece_count(vertices), level, parts, table, scratch, must_help, wishes)
    return wishes


@helper
def _helps(level: WeightedGraph, parts: Assignment, vertex: Integer, target: Integer) -> bool:
    source = parts.labels[vertex]
    return source != target and excess_after(
        parts, source, target, level.weights[vertex]
    ) < _ALMOST * excess(parts, source, target)


@parallel_kernel
def _find_wishes(
    worker: int,
    piece: int,
    level: WeightedGraph,
    parts: Assignment,
    table: GainTable,
    scratch: Scratch,
    must_help: bool,
    wishes: Wishes,
) -> None:
    """Find the other part that each vertex is most tied to; or, with no tie, name its own."""
    graph, ties = level.graph, scratch.ties[worker]
    for position in piece_of(wishes.vertices, piece):
        vertex = wishes.vertices[position]
        own, row = parts.labels[vertex], row_of(table, vertex)
        best, best_tie = own, 0.0
        if row == NO_ROW:
            for arc in arcs_of(graph, vertex):
                part = parts.labels[graph.neighbors[arc]]
                ties[part] += weight_at(graph.weights, arc)
                if (
                    ties[part] > best_tie
                    and part != own
                    and (not must_help or _helps(level, parts, vertex, part))
                ):
                    best, best_tie = part, ties[part]
            for arc in arcs_of(graph, vertex):
                ties[parts.labels[graph.neighbors[arc]]] = 0
        else:
            for other in range(table.parts):
                part, tie = np.uint32(other), float(table.sums[row + other])
                if (
                    tie > best_tie
                    and part != own
                    and (not must_help or _helps(level, parts, vertex, part))
                ):
                    best, best_tie = part, tie
        if is_pinned(level, vertex):
            wishes.targets[position], wishes.gains[position] = own, 0
            continue
        wishes.targets[position] = best
        best_tie += stake_in(level, vertex, best) * (best != own) - stake_in(level, vertex, own)
        wishes.gains[position] = best_tie - weight_to(graph, parts.labels, table, vertex, own)


@kernel
def _unload(
    level: WeightedGraph,
    parts: Assignment,
    table: GainTable,
    wishes: Wishes,
    order: UInt32s,
    lightest_first: Int64s,
) -> int:
    moves, spare, is_short = 0, 0, False
    for part in range(len(parts.counts)):
        for column in range(parts.loads.shape[1]):
            is_short |= parts.loads[part, column] < parts.lower[part, column]
    for index in range(len(order)):
        vertex, target = wishes.vertices[order[index]], wishes.targets[order[index]]
        source = parts.labels[vertex]
        if parts.counts[source] == 1 or not (is_short or excess(parts, source, source)):
            continue
        for tried in range(_PARTS_TRIED):
            if _helps(level, parts, vertex, target):
                move(level, parts, table, vertex, target)
                moves += 1
                break
            spare = (spare + (tried > 0)) % len(lightest_first)
            target = np.uint32(lightest_first[spare])
    return moves


@kernel
def _move_all(level: WeightedGraph, parts: Assignment, table: GainTable, labels: UInt32s) -> None:
    for index in span(0, len(labels)):
        if labels[index] != parts.labels[index]:
            move(level, parts, table, np.uint32(index), labels[index])
