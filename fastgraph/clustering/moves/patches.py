"""Keeping only the good of a reheat.

Annealing a large graph gains in some places and loses in others. The vertices that it moved fall
into patches that share no edge, so each patch can be taken back on its own (partition crossover).
"""

import numpy as np

from fastgraph.arrays import Floats, Int64s, UInt32s, as_int
from fastgraph.clustering.model.objectives import Instance
from fastgraph.clustering.moves.choice import State, added_penalty, move
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import kernel, parallel_kernel
from fastgraph.parallel.batches import piece_count, piece_of
from fastgraph.parallel.slices import gathered, mapped, positions_where
from fastgraph.parallel.threads import arc_ranges
from fastgraph.primitives.adjacency import (
    ITEMS_AHEAD,
    arcs_of,
    prefetch_rows,
    span,
    weight_at,
)
from fastgraph.primitives.labels import Groups, group_by_label, renumber
from fastgraph.primitives.pieces import find_pieces


def undo_losing_patches(instance: Instance, state: State, before: UInt32s, threads: int) -> float:
    """Move back each patch that gains by it, and return the gain. Only the labels stay valid."""
    graph, labels = instance.graph, state.labels
    stayed = mapped(threads, len(labels), np.uint32, lambda some: labels[some] == before[some])
    moved = positions_where(threads, len(labels), lambda some: stayed[some] == 0)
    roots = gathered(find_pieces(graph, stayed, 1, threads), moved, threads)
    starts, order = group_by_label(*renumber(roots, threads), threads)
    members, affinities = gathered(moved, order, threads), np.empty(len(moved))
    _find_affinities(threads, piece_count(members), instance, labels, before, members, affinities)
    patches, others = Groups(starts, members), gathered(before, members, threads)
    if instance.resolution:
        return _undo(instance, state, patches, others, affinities)
    # With no penalty, no patch bears on another.
    bounds = arc_ranges(starts)
    gains = np.empty(len(bounds) - 1)
    _undo_apart(threads, len(gains), labels, patches, bounds, others, affinities, gains)
    return float(gains.sum())


@parallel_kernel
def _find_affinities(
    _: int,
    piece: int,
    instance: Instance,
    labels: UInt32s,
    before: UInt32s,
    members: UInt32s,
    affinities: Floats,
) -> None:
    """Find each member's share of the affinity that its patch would gain by going back."""
    graph = instance.graph
    for position in piece_of(members, piece):
        prefetch_rows(graph, members, position)
        vertex, affinity = members[position], 0.0
        for arc in arcs_of(graph, vertex):
            now, then = labels[graph.neighbors[arc]], before[graph.neighbors[arc]]
            change = as_int(then == before[vertex]) - as_int(now == labels[vertex])
            # An edge inside the patch is counted from both ends.
            share = 1.0 if now == then else 0.5
            affinity += share * change * (weight_at(graph.weights, arc) + instance.shift)
        affinities[position] = affinity


@parallel_kernel
def _undo_apart(
    _: int,
    piece: int,
    labels: UInt32s,
    patches: Groups,
    bounds: Int64s,
    others: UInt32s,
    affinities: Floats,
    gains: Floats,
) -> None:
    starts, total = patches.starts, 0.0
    for patch in range(bounds[piece], bounds[piece + 1]):
        gain = 0.0
        for place in span(starts[patch], starts[patch + 1]):
            gain += affinities[place]
        if gain > 0:
            total += gain
            for place in span(starts[patch], starts[patch + 1]):
                labels[patches.members[place]] = others[place]
    gains[piece] = total


@kernel
def _undo(
    instance: Instance, state: State, patches: Groups, others: UInt32s, affinities: Floats
) -> float:
    """Patches may share clusters, so their penalties are found in turn. `others` is used up."""
    starts, members, total = patches.starts, patches.members, 0.0
    for patch in range(len(starts) - 1):
        gain = 0.0
        for place in span(starts[patch], starts[patch + 1]):
            soon = min(as_int(place) + ITEMS_AHEAD, len(members) - 1)
            prefetch(state.labels, members[soon])
            prefetch(instance.vertex_weights, members[soon])
            vertex, target = members[place], others[place]
            gain += affinities[place] - added_penalty(instance, state, vertex, target)
            others[place] = state.labels[vertex]
            move(instance, state, vertex, target)
        if gain > 0:
            total += gain
        else:
            for place in span(starts[patch], starts[patch + 1]):
                move(instance, state, members[place], others[place])
    return total
