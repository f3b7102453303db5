"""Nearly the best duals of a fractional matching, by Bertsekas' auction with shrinking steps.

Where weights follow from the vertices, as sums or products do, trees must move the duals a long way
in tiny steps, and regrow after each. An auction takes long steps first. Each vertex bids for a copy
of a neighbour, or for its own, which stands for staying free. Its result only guides the exact
search, so it may round.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, Int32s, Int64s
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import kernel
from fastgraph.matching.weighted.units import Units
from fastgraph.primitives.adjacency import arcs_of, degree_of
from fastgraph.run.limits import Run

# Arcs between two looks at the clock.
_STRETCH = 10_000_000
# Each step is this much shorter than the last, down to a share of a unit or of the largest weight.
_SHRINKING, _LAST_STEP, _PRECISION = 6, 0.25, 2.0**-44
_NOBODY = -1


class _PriceState(NamedTuple):
    factor: float
    # What staying free is worth.
    fallback: float
    prices: Floats
    profits: Floats
    owners: Int32s
    # A ring of the vertices that own nothing, with its front and its length.
    bidders: Int32s
    ring: Int64s


def auction_duals(graph: Adjacency, units: Units, most_work: float, run: Run) -> Floats:
    """Return a dual for each vertex, in the search's unit. They need not cover every edge."""
    count, step, work = graph.vertices, float(units.largest), 0
    prices, profits = np.zeros((2, count))
    owners, bidders = np.empty((2, count), np.int32)
    ring = np.zeros(2, np.int64)
    state = _PriceState(units.factor, -float(units.bonus), prices, profits, owners, bidders, ring)
    duals, last = np.zeros(count), max(_LAST_STEP, _PRECISION * units.largest)
    while step > last:
        step = max(last, step / _SHRINKING)
        owners[:], bidders[:], ring[:] = _NOBODY, np.arange(count), (0, count)
        while ring[1]:
            if work > most_work or run.should_stop():
                return duals
            work += _bid(graph, state, step)
        duals = prices + profits
    return duals


@kernel
def _bid(graph: Adjacency, state: _PriceState, step: float) -> int:
    prices, ring, count, work = state.prices, state.ring, len(state.prices), 0
    while ring[1] and work < _STRETCH:
        vertex = state.bidders[ring[0]]
        ring[0], ring[1] = (ring[0] + 1) % count, ring[1] - 1
        choice, best, second = np.uint32(vertex), state.fallback - prices[vertex], -np.inf
        for arc in arcs_of(graph, vertex):
            profit = graph.weights[arc] * state.factor - prices[graph.neighbors[arc]]
            if profit > second:
                choice = graph.neighbors[arc] if profit > best else choice
                best, second = max(best, profit), min(best, profit)
        # With no second choice in sight, the price would leap by the whole of the fallback.
        rise = min(best - second, _SHRINKING**2 * step) + step
        prices[choice], state.profits[vertex] = prices[choice] + rise, best - rise
        if state.owners[choice] != _NOBODY:
            state.bidders[(ring[0] + ring[1]) % count] = state.owners[choice]
            ring[1] += 1
        state.owners[choice], work = vertex, work + 1 + degree_of(graph, vertex)
    return work
