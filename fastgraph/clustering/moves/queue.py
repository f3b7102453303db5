"""An exact descent on one thread, which revisits each neighbour of a vertex that moved."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import Floats, Int64s, UInt32s
from fastgraph.clustering.model.instance import Instance
from fastgraph.clustering.model.problem import Search
from fastgraph.clustering.moves.choice import choose_in_stream
from fastgraph.clustering.moves.mover import STRETCH
from fastgraph.clustering.moves.state import ACTIVE, TIE, State, move
from fastgraph.jit.kernel import kernel
from fastgraph.primitives.adjacency import arcs_of, degree_of, max_degree
from fastgraph.primitives.tally import Tallies, make_tallies, tally_of

_HEAD, _LENGTH, _LEFT_IN_SWEEP = range(3)
# The sweeps whose gains are gathered in one call.
_SWEEPS_AT_ONCE = 256


class _Queue(NamedTuple):
    """The active vertices, in a ring. A sweep takes those that were in it at its start."""

    vertices: UInt32s
    counters: Int64s


def descend_by_queue(
    search: Search, state: State, waiting: NDArray[np.integer], sweeps: int
) -> Iterator[float]:
    """Yield each sweep's gain. `waiting` has the active vertices, in the order to take them."""
    instance, longest = search.problem.instance, max_degree(search.problem.graph, search.threads)
    queue = _Queue(np.empty_like(state.labels), np.array([0, len(waiting), len(waiting)]))
    queue.vertices[: len(waiting)] = waiting
    tallies, gains = make_tallies(1, longest + 1, longest), np.zeros(_SWEEPS_AT_ONCE + 1)
    while queue.counters[_LENGTH] and sweeps:
        if search.run.should_stop():
            yield float(gains[0])
            return
        room = gains[: min(_SWEEPS_AT_ONCE, sweeps)]
        ended = _work_off(instance, state, tallies, queue, STRETCH, search.salt(), room)
        yield from gains[:ended].tolist()
        gains[0], gains[1:], sweeps = gains[ended], 0, sweeps - ended


@kernel
def _work_off(
    instance: Instance,
    state: State,
    tallies: Tallies,
    queue: _Queue,
    work: int,
    salt: int,
    gains: Floats,
) -> int:
    """Make improving moves for about this much work, or for a sweep for each entry of `gains`.

    Add each sweep's gain to its entry, and return how many sweeps have ended.
    """
    graph, tally, (ring, counters), ended = instance.graph, tally_of(tallies, 0), queue, 0
    head, length, left = counters[_HEAD], counters[_LENGTH], counters[_LEFT_IN_SWEEP]
    while length and work > 0 and ended < len(gains):
        vertex = ring[head]
        head, length, left = (head + 1) * (head + 1 < len(ring)), length - 1, left - 1
        state.margins[vertex] = TIE
        work -= degree_of(graph, vertex) + 1
        choice = choose_in_stream(instance, state, tally, vertex, 0.0, salt)
        if choice.target != state.labels[vertex]:
            move(instance, state, vertex, choice.target)
            gains[ended] += choice.gain
            for arc in arcs_of(graph, vertex):
                neighbor = graph.neighbors[arc]
                if state.margins[neighbor] != ACTIVE:
                    ring[head + length - len(ring) * (head + length >= len(ring))] = neighbor
                    state.margins[neighbor], length = ACTIVE, length + 1
        if left == 0:
            ended, left = ended + 1, length
    counters[_HEAD], counters[_LENGTH], counters[_LEFT_IN_SWEEP] = head, length, left
    return ended
