"""Moves on one thread: sweeps in order, and a descent that revisits only what has changed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import Floats, Int64s, UInt32s
from fastgraph.clustering.model.objectives import Instance
from fastgraph.clustering.moves.choice import (
    State,
    choose,
    is_awake,
    move,
    note_margin,
    wake_neighbors,
)
from fastgraph.jit.kernel import kernel
from fastgraph.primitives.adjacency import arcs_of, degree_of
from fastgraph.primitives.hashing import draw
from fastgraph.primitives.tally import Tallies, tally_of

_HEAD, _LENGTH, _LEFT_IN_SWEEP = range(3)


class Queue(NamedTuple):
    """The vertices that are awake, in a ring. A sweep takes those that were in it at its start."""

    vertices: UInt32s
    counters: Int64s

    @classmethod
    def of(cls, waiting: NDArray[np.integer], vertices: int) -> "Queue":
        ring = np.empty(vertices, np.uint32)
        ring[: len(waiting)] = waiting
        return cls(ring, np.array([0, len(waiting), len(waiting)]))

    @property
    def waiting(self) -> int:
        return int(self.counters[_LENGTH])


@kernel
def sweep_in_order(
    instance: Instance, state: State, tallies: Tallies, temperatures: Floats, salt: int
) -> float:
    """Sweep once at each temperature, and return the gain."""
    tally, gain = tally_of(tallies, 0), 0.0
    for sweep in range(len(temperatures)):
        stream, temperature = draw(salt, sweep), temperatures[sweep]
        for index in range(len(state.labels)):
            vertex = np.uint32(index)
            if is_awake(state, vertex):
                choice = choose(instance, state, tally, vertex, temperature, draw(stream, vertex))
                note_margin(state, vertex, choice, temperature)
                if choice.target != state.labels[vertex]:
                    move(instance, state, vertex, choice.target)
                    wake_neighbors(instance, state, vertex)
                    gain += choice.gain
    return gain


@kernel
def work_off(
    instance: Instance,
    state: State,
    tallies: Tallies,
    queue: Queue,
    work: int,
    salt: int,
    gains: Floats,
) -> int:
    """Make improving moves for about this much work, or for a sweep for each entry of `gains`.

    Add each sweep's gain to its entry, and return how many sweeps have ended.
    """
    graph, tally, ring, ended = instance.graph, tally_of(tallies, 0), queue.vertices, 0
    head, length, left = (
        queue.counters[_HEAD],
        queue.counters[_LENGTH],
        queue.counters[_LEFT_IN_SWEEP],
    )
    while length and work > 0 and ended < len(gains):
        vertex = ring[head]
        head, length, left = (head + 1) * (head + 1 < len(ring)), length - 1, left - 1
        state.awake[vertex] = False
        work -= degree_of(graph, vertex) + 1
        choice = choose(instance, state, tally, vertex, 0.0, draw(salt, vertex))
        if choice.target != state.labels[vertex]:
            move(instance, state, vertex, choice.target)
            gains[ended] += choice.gain
            for arc in arcs_of(graph, vertex):
                neighbor = graph.neighbors[arc]
                if not state.awake[neighbor]:
                    ring[head + length - len(ring) * (head + length >= len(ring))] = neighbor
                    state.awake[neighbor], length = True, length + 1
        if left == 0:
            ended, left = ended + 1, length
    queue.counters[_HEAD], queue.counters[_LENGTH], queue.counters[_LEFT_IN_SWEEP] = (
        head,
        length,
        left,
    )
    return ended
