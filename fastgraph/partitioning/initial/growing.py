"""First partitions that go by the vertices' homes: grown from them, or renamed to suit them."""

import numpy as np

from fastgraph.arrays import Bools, FloatRows, Floats, Int64s, UInt32s
from fastgraph.jit.kernel import kernel
from fastgraph.partitioning.balancing.packing import deal
from fastgraph.partitioning.model.balance import Balance, WeightedGraph, bulk_of, is_pinned
from fastgraph.primitives.adjacency import arcs_of, weight_at
from fastgraph.primitives.hashing import below, draw
from fastgraph.primitives.overlaps import NOWHERE, inherit_labels
from fastgraph.primitives.pieces import find_pieces

# A new part is carved out up to this share of its target. The balance then sends it what it must.
_CARVED_SHARE = 0.6
# A new part's seed is the one of so many random vertices whose part is the most overloaded.
_SEEDS_TRIED = 3


def grown(level: WeightedGraph, seeds: UInt32s, balance: Balance, threads: int) -> UInt32s:
    """Give each vertex whose label is NOWHERE the part of its nearest neighbours.

    A component that has no label at all goes whole to a light part.
    """
    labels, parts = seeds.copy(), len(balance.targets)
    waiting = np.flatnonzero(labels == NOWHERE)
    if len(waiting):
        queue, is_queued = np.empty(len(waiting), np.uint32), labels != NOWHERE
        _spread(level, labels, waiting, queue, is_queued, np.zeros(parts))
    if (is_left := labels == NOWHERE).any():
        bulks = bulk_of(level.weights, balance.scales)
        roots = find_pieces(level.graph, (~is_left).astype(np.uint32), 1, threads)
        components = np.unique(roots[is_left], return_inverse=True)[1]
        loads = np.bincount(labels[~is_left], bulks[~is_left], parts)
        surpluses = loads - bulk_of(balance.targets, balance.scales)
        sizes = np.bincount(components, bulks[is_left]).astype(np.float64)
        labels[is_left] = deal(sizes, surpluses)[components]
    return labels


@kernel
def _spread(
    level: WeightedGraph,
    labels: UInt32s,
    waiting: Int64s,
    queue: UInt32s,
    is_queued: Bools,
    ties: Floats,
) -> None:
    graph, done, end = level.graph, 0, 0
    for vertex in waiting:
        for arc in arcs_of(graph, vertex):
            if labels[graph.neighbors[arc]] != NOWHERE:
                queue[end], is_queued[vertex], end = vertex, True, end + 1
                break
    while done < end:
        turn, done, best, best_tie = queue[done], done + 1, np.uint32(0), -1.0
        for arc in arcs_of(graph, turn):
            neighbor = graph.neighbors[arc]
            if labels[neighbor] != NOWHERE:
                ties[labels[neighbor]] += weight_at(graph.weights, arc)
                if ties[labels[neighbor]] > best_tie:
                    best, best_tie = labels[neighbor], ties[labels[neighbor]]
            elif not is_queued[neighbor]:
                queue[end], is_queued[neighbor], end = neighbor, True, end + 1
        for arc in arcs_of(graph, turn):
            if labels[graph.neighbors[arc]] != NOWHERE:
                ties[labels[graph.neighbors[arc]]] = 0
        labels[turn] = best


def with_new_parts(level: WeightedGraph, start: UInt32s, balance: Balance, salt: int) -> UInt32s:
    """Carve each empty part out of the others, breadth first from a random vertex."""
    labels, parts = start.copy(), len(balance.targets)
    bulks = np.ascontiguousarray(bulk_of(level.weights, balance.scales))
    amounts = np.stack(
        [np.bincount(labels, bulks, parts), bulk_of(balance.targets, balance.scales)]
    )
    _carve(
        level,
        labels,
        bulks,
        amounts,
        np.bincount(labels, minlength=parts) == 0,
        np.empty_like(labels),
        salt,
    )
    return labels


@kernel
def _carve(
    level: WeightedGraph,
    labels: UInt32s,
    bulks: Floats,
    amounts: FloatRows,
    is_new: Bools,
    queue: UInt32s,
    salt: int,
) -> None:
    graph, loads, targets = level.graph, amounts[0], amounts[1]
    for part in range(len(is_new)):
        done, end, fullest = 0, 0, -np.inf
        for attempt in range(_SEEDS_TRIED * is_new[part]):
            seed = below(draw(salt, _SEEDS_TRIED * part + attempt), len(labels))
            surplus = loads[labels[seed]] - targets[labels[seed]]
            if surplus > fullest and not is_pinned(level, seed) and not is_new[labels[seed]]:
                queue[0], end, fullest = seed, 1, surplus
        if end:
            loads[labels[queue[0]]] -= bulks[queue[0]]
            labels[queue[0]], loads[part] = part, bulks[queue[0]]
        while done < end:
            vertex, done = queue[done], done + 1
            for arc in arcs_of(graph, vertex):
                other = graph.neighbors[arc]
                is_free = not is_new[labels[other]] and not is_pinned(level, other)
                if is_free and loads[part] + bulks[other] <= _CARVED_SHARE * targets[part]:
                    loads[labels[other]] -= bulks[other]
                    loads[part] += bulks[other]
                    labels[other], queue[end], end = part, other, end + 1


def renamed(level: WeightedGraph, labels: UInt32s, balance: Balance) -> UInt32s:
    """Give each part the number of the home that it has most of, and put the pins in place."""
    parts, is_pin = len(balance.targets), np.isinf(level.stakes)
    # Parts of different sizes cannot trade their numbers.
    if not np.ptp(balance.targets, axis=0).any():
        heirs = inherit_labels(level.homes, parts, labels).heirs
        numbers, is_handed = np.full(parts, NOWHERE, np.uint32), heirs != NOWHERE
        numbers[heirs[is_handed]] = np.flatnonzero(is_handed)
        numbers[numbers == NOWHERE] = np.flatnonzero(~is_handed)
        labels = numbers[labels]
    return np.where(is_pin, level.homes, labels)
