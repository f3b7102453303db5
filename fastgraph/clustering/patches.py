"""Keeping only the good of a reheat.

Annealing a large graph gains in some places and loses in others. The vertices that it moved fall
into patches that share no edge, so each patch can be taken back on its own (partition crossover).
"""

import numpy as np

from fastgraph.arrays import Bools, UInt32s
from fastgraph.clustering.moves import State, added_penalty, move
from fastgraph.clustering.objectives import Instance
from fastgraph.jit.kernel import kernel
from fastgraph.primitives.adjacency import arcs_of, weight_at


def undo_losing_patches(instance: Instance, state: State, before: UInt32s) -> float:
    """Move back each patch that gains by it, and return the gain. `before` is used up."""
    is_open = state.labels != before
    moved = np.flatnonzero(is_open).astype(np.uint32)
    return _undo(instance, state, before, moved, is_open, np.empty_like(moved))


@kernel
def _undo(
    instance: Instance, state: State, other: UInt32s, moved: UInt32s, is_open: Bools, patch: UInt32s
) -> float:
    graph, total = instance.graph, 0.0
    for index in range(len(moved)):
        if not is_open[moved[index]]:
            continue
        patch[0], is_open[moved[index]] = moved[index], False
        done, size, gain = 0, 1, 0.0
        while done < size:
            vertex, done = patch[done], done + 1
            source, target = state.labels[vertex], other[vertex]
            for arc in arcs_of(graph, vertex):
                neighbor = graph.neighbors[arc]
                side = np.int64(state.labels[neighbor] == target) - np.int64(
                    state.labels[neighbor] == source
                )
                gain += side * (weight_at(graph.weights, arc) + instance.bonus)
                if is_open[neighbor]:
                    patch[size], is_open[neighbor], size = neighbor, False, size + 1
            gain -= added_penalty(instance, state, vertex, target)
            move(instance, state, vertex, target)
            other[vertex] = source
        if gain > 0:
            total += gain
        else:
            for place in range(size):
                move(instance, state, patch[place], other[patch[place]])
    return total
