"""Sweeps on one thread, for graphs so small that each thread runs a search of its own."""

import numpy as np

from fastgraph.arrays import Floats
from fastgraph.clustering.moves import State, best_move, move
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import kernel
from fastgraph.primitives.hashing import draw
from fastgraph.primitives.tally import Tallies, make_tallies, tally_of


class SequentialSweeper:
    def __init__(self, graph: Adjacency) -> None:
        self._graph = graph
        self._tallies = make_tallies(1, graph.max_degree() + 1)

    def sweeps(self, state: State, temperatures: Floats, salt: int) -> Floats:
        """Sweep once at each temperature, and return the gain of each sweep."""
        gains = np.zeros(len(temperatures))
        _sweep(self._graph, state, self._tallies, temperatures, salt, gains)
        return gains

    def sweep(self, state: State, temperature: float, salt: int) -> float:
        return float(self.sweeps(state, np.array([temperature]), salt)[0])


@kernel
def _sweep(
    graph: Adjacency, state: State, tallies: Tallies, temperatures: Floats, salt: int, gains: Floats
) -> None:
    tally = tally_of(tallies, 0)
    for sweep in range(len(temperatures)):
        stream = draw(salt, sweep)
        for index in range(len(state.labels)):
            vertex = np.uint32(index)
            word = draw(stream, vertex)
            target, gain = best_move(graph, state, tally, vertex, temperatures[sweep], word)
            if target != state.labels[vertex]:
                move(state, vertex, target)
                gains[sweep] += gain
