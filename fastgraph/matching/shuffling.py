"""Numbering the vertices by the seed, so that a search which favours low numbers favours no id."""

import numpy as np

from fastgraph.arrays import Int64s, UInt32s, prefix_sums
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import kernel
from fastgraph.primitives.adjacency import arcs_of, prefetch_rows, span
from fastgraph.primitives.hashing import below, derive, draw
from fastgraph.system.machine import require_memory


def random_order(count: int, seed: int, side: int = 0) -> UInt32s:
    """Return the numbers below `count`, every order being as likely. Each side has its own."""
    order = np.arange(count, dtype=np.uint32)
    # The bids draw from stream 0.
    _shuffle(order, derive(seed, 1 + side))
    return order


def places_in(order: UInt32s) -> UInt32s:
    places = np.empty_like(order)
    places[order] = np.arange(len(order), dtype=np.uint32)
    return places


def renumbered(graph: Adjacency, order: UInt32s) -> Adjacency:
    """Return a copy with sorted rows, whose vertex i is `order[i]`."""
    require_memory(graph.neighbors.nbytes + graph.weights.nbytes, "matching this graph")
    offsets = prefix_sums(graph.degrees()[order])
    copy = Adjacency(offsets, np.empty(graph.arcs, np.uint32), np.empty(len(graph.weights)))
    _deal_arcs(graph, order, offsets[places_in(order)], copy)
    return copy


@kernel
def _shuffle(order: UInt32s, salt: int) -> None:
    for place in range(1, len(order)):
        other = below(draw(salt, place), place + 1)
        order[place], order[other] = order[other], order[place]


@kernel
def _deal_arcs(graph: Adjacency, order: UInt32s, cursors: Int64s, copy: Adjacency) -> None:
    """Each vertex in turn enters its neighbours' rows, which therefore need no sorting."""
    for number in span(0, len(order)):
        prefetch_rows(graph, order, number)
        for arc in arcs_of(graph, order[number]):
            at = np.uint64(cursors[graph.neighbors[arc]])
            cursors[graph.neighbors[arc]] += 1
            copy.neighbors[at] = number
            if len(graph.weights):
                copy.weights[at] = graph.weights[arc]
