"""The start of an update: an earlier answer, as far as today's limits allow it."""

import numpy as np

from fastgraph.arrays import UInt32s
from fastgraph.clustering.model.instance import Instance
from fastgraph.clustering.moves.state import State, has_room, move, singletons
from fastgraph.jit.kernel import kernel
from fastgraph.primitives.overlaps import NOWHERE


def resumed_labels(instance: Instance, earlier: UInt32s, count: int) -> UInt32s:
    """A vertex that is new, or that its cluster has no room for, is left alone."""
    state = singletons(instance, 1, has_margins=False)
    _rejoin(instance, state, earlier, np.full(count, NOWHERE, np.uint32))
    return state.labels


@kernel
def _rejoin(instance: Instance, state: State, earlier: UInt32s, founders: UInt32s) -> None:
    for vertex in range(len(earlier)):
        if earlier[vertex] == NOWHERE:
            continue
        founder = founders[earlier[vertex]]
        if founder == NOWHERE:
            founders[earlier[vertex]] = vertex
        elif has_room(instance, state, vertex, founder):
            move(instance, state, vertex, founder)
