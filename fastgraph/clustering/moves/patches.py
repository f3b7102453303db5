"""Keeping only the good of a reheat.

Annealing a large graph gains in some places and loses in others. The vertices that it moved fall
into patches that share no edge, so each patch can be taken back on its own (partition crossover).
"""

import numpy as np

from fastgraph.arrays import Bools, UInt32s, as_int
from fastgraph.clustering.model.instance import Instance, affinity_at
from fastgraph.clustering.moves.state import State, added_penalty, count_in, has_room, move
from fastgraph.jit.kernel import helper, kernel
from fastgraph.primitives.adjacency import arcs_of, span
from fastgraph.primitives.overlaps import NOWHERE


def undo_losing_patches(instance: Instance, state: State, before: UInt32s, moved: UInt32s) -> float:
    """Move back each patch that gains by it, and return the gain."""
    patch, after = np.empty((2, len(moved)), np.uint32)
    return _undo(instance, state, before, moved, np.zeros(len(before), np.bool_), patch, after)


@kernel
def _undo(
    instance: Instance,
    state: State,
    before: UInt32s,
    moved: UInt32s,
    is_listed: Bools,
    patch: UInt32s,
    after: UInt32s,
) -> float:
    """Patches may share clusters, so each is moved back in turn to find what its pairs pay."""
    total = 0.0
    for first in moved:
        if is_listed[first]:
            continue
        count, gain = _list_patch(instance, state.labels, before, first, is_listed, patch)
        for place in span(0, count):
            vertex = patch[place]
            gain -= added_penalty(instance, state, vertex, before[vertex])
            after[place] = state.labels[vertex]
            move(instance, state, vertex, before[vertex])
        if gain > 0 and _is_within_limits(instance, state, before, patch[:count], after):
            total += gain
        else:
            for place in span(0, count):
                move(instance, state, patch[place], after[place])
    return total


@helper
def _is_within_limits(
    instance: Instance, state: State, before: UInt32s, patch: UInt32s, after: UInt32s
) -> bool:
    """Whether a patch that has gone back may stay there: another may have taken its room."""
    if not instance.limits.are_set:
        return True
    for vertex in patch:
        count_in(instance, state, vertex, before[vertex], -1)
        state.labels[vertex] = NOWHERE
    fits = True
    for vertex in patch:
        fits &= has_room(instance, state, vertex, before[vertex])
        count_in(instance, state, vertex, before[vertex], 1)
        state.labels[vertex] = before[vertex]
    for place in range(len(patch)):
        for label in (before[patch[place]], after[place]):
            fits &= not 0 < state.sizes[label] < instance.limits.least
    return fits


@helper
def _list_patch(
    instance: Instance,
    labels: UInt32s,
    before: UInt32s,
    first: np.uint32,
    is_listed: Bools,
    patch: UInt32s,
) -> tuple[int, float]:
    """Return the patch's size, and the affinity that it would gain by going back."""
    graph, done, count, affinity = instance.graph, 0, 1, 0.0
    patch[0], is_listed[first] = first, True
    while done < count:
        vertex, done = patch[done], done + 1
        for arc in arcs_of(graph, vertex):
            neighbor = graph.neighbors[arc]
            now, then = labels[neighbor], before[neighbor]
            change = as_int(then == before[vertex]) - as_int(now == labels[vertex])
            # An edge inside the patch is counted from both ends.
            affinity += (1.0 if now == then else 0.5) * change * affinity_at(instance, arc)
            if now != then and not is_listed[neighbor]:
                patch[count], is_listed[neighbor], count = neighbor, True, count + 1
    return count, affinity
