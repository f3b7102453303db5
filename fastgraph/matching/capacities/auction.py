"""Nearly the best duals, by Bertsekas' auction with shrinking steps, forwards and in reverse.

A row bids for as many columns as it has room for. A full column keeps its highest bids, and the
lowest of those is its price. Prices only rise in a turn, so the next turn is the other side's:
there a column that has a price and room brings that price down. The result only guides the exact
search, so it may round, and a turn need not be finished.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, Floats, Int64s, Integer, UInt32s, as_int
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import helper, kernel
from fastgraph.matching.capacities.network import Flow, TwoSides, has_room
from fastgraph.primitives.adjacency import AHEAD, arcs_of, degree_of, span, weight_at

# A bid costs about as much as reading this many arcs.
_BID_WORK = 20
_WEIGHTS_PER_CACHE_LINE = 8


class Auction(NamedTuple):
    # What each edge gains besides its weight.
    bonus: float
    # A column's is its price, and a row's bounds the profit of its edges that are not used.
    duals: Floats
    # By row: the place among its edges that it last read.
    cursors: UInt32s
    # By slot. A column's slots are a heap, with the lowest bid first.
    bids: Floats
    # A ring of the rows that are due to bid, with its front and its length.
    bidders: UInt32s
    is_due: Bools
    ring: Int64s
    # A heap of a bidder's best edges.
    profits: Floats
    choices: Int64s

    @classmethod
    def of(cls, sides: TwoSides, bonus: float, duals: Floats) -> "Auction":
        count, most = sides.graph.vertices, int(np.diff(sides.starts).max(initial=0)) + 1
        return cls(
            bonus,
            duals,
            np.zeros(count, np.uint32),
            np.empty(sides.starts[-1]),
            np.empty(count, np.uint32),
            np.zeros(count, np.bool_),
            np.zeros(2, np.int64),
            np.empty(most),
            np.empty(most, np.int64),
        )


@helper
def _gain_at(sides: TwoSides, auction: Auction, arc: Integer) -> float:
    return weight_at(sides.graph.weights, arc) * sides.factor + auction.bonus


@helper
def _profit_at(sides: TwoSides, auction: Auction, arc: Integer) -> float:
    return _gain_at(sides, auction, arc) - auction.duals[sides.graph.neighbors[arc]]


@kernel
def open_turn(sides: TwoSides, flow: Flow, auction: Auction, step: float) -> None:
    """Each row keeps the edges that are within a step of its best other one."""
    graph, auction.ring[1] = sides.graph, 0
    for row in range(sides.first, sides.end):
        best, auction.is_due[row] = 0.0, False
        for arc in arcs_of(graph, row):
            best = max(best, 0.0 if flow.is_used[arc] else _profit_at(sides, auction, arc))
        auction.duals[row] = best
        for arc in arcs_of(graph, row):
            if flow.is_used[arc] and _profit_at(sides, auction, arc) < best - step:
                flow.is_used[arc] = False
            elif flow.is_used[arc]:
                _place_bid(sides, flow, auction, row, arc, step)
        if best > 0 and has_room(sides, flow, row):
            _call_up(auction, row)


@kernel
def take_bids(sides: TwoSides, flow: Flow, auction: Auction, step: float, most_work: int) -> int:
    """Let the rows that are due bid, for about so much work. Return the work."""
    ring, work = auction.ring, 0
    while ring[1] and work < most_work:
        row = auction.bidders[ring[0]]
        ring[0], ring[1] = (ring[0] + 1) % len(auction.bidders), ring[1] - 1
        _prefetch_row(sides.graph, flow, auction.bidders[ring[0]] if ring[1] else row)
        degree, auction.is_due[row] = degree_of(sides.graph, row), False
        room = min(sides.capacities[row] - flow.loads[row], degree)
        work += _BID_WORK + _list_best(sides, flow, auction, row, room, step)
        for place in span(1, room + 1):
            if auction.choices[place] >= 0:
                work += _BID_WORK * _place_bid(
                    sides, flow, auction, row, auction.choices[place], step
                )
    return work


@helper
def _prefetch_row(graph: Adjacency, flow: Flow, row: Integer) -> None:
    first = graph.offsets[row]
    for arc in range(first, first + min(degree_of(graph, row), AHEAD), _WEIGHTS_PER_CACHE_LINE):
        prefetch(graph.neighbors, arc)
        prefetch(graph.weights, arc)
    prefetch(flow.is_used, first)


@helper
def _call_up(auction: Auction, row: Integer) -> None:
    if not auction.is_due[row]:
        auction.bidders[(auction.ring[0] + auction.ring[1]) % len(auction.bidders)] = row
        auction.ring[1] += 1
        auction.is_due[row] = True


@helper
def _list_best(
    sides: TwoSides, flow: Flow, auction: Auction, row: Integer, room: int, step: float
) -> int:
    """Leave the edges to bid for after the first place of the heap, and return the arcs read.

    Any within half a step of the row's dual will do, so a long row is read a little at a time. If
    there are too few of those, the dual falls to the profit of the best edge that is left out.
    """
    profits, choices, first = auction.profits, auction.choices, sides.graph.offsets[row]
    for place in span(0, room + 1):
        profits[place], choices[place] = 0.0, -1
    degree, cursor = degree_of(sides.graph, row), as_int(auction.cursors[row])
    enough, lacking = auction.duals[row] - step / 2, room
    for done in range(degree):
        cursor = cursor + 1 if cursor + 1 < degree else 0
        arc = np.uint64(first + cursor)
        profit = _profit_at(sides, auction, arc)
        if profit > profits[0] and not flow.is_used[arc]:
            place, child = 0, _child_below(profits, 0, room + 1, profit)
            while child:
                profits[place], choices[place] = profits[child], choices[child]
                place, child = child, _child_below(profits, child, room + 1, profit)
            profits[place], choices[place], lacking = profit, arc, lacking - (profit > enough)
            if not lacking:
                auction.cursors[row] = cursor
                return done
    auction.duals[row] = profits[0]
    return degree


@helper
def _child_below(heap: Floats, place: int, count: int, key: float) -> int:
    """Return the place of the lesser child if it is below the key, and else 0."""
    child = 2 * place + 1
    if child + 1 < count:
        child += heap[child + 1] < heap[child]
    return child if child < count and heap[child] < key else 0


@helper
def _bid_for(sides: TwoSides, auction: Auction, row: Integer, arc: Integer, step: float) -> float:
    return _gain_at(sides, auction, arc) - auction.duals[row] + step


@helper
def _place_bid(
    sides: TwoSides, flow: Flow, auction: Auction, row: Integer, arc: Integer, step: float
) -> int:
    """Return the number of bids made, which counts those that the column's partners renewed."""
    column, bid, made = sides.graph.neighbors[arc], _bid_for(sides, auction, row, arc, step), 1
    bids, first, count = auction.bids, sides.starts[column], flow.loads[column]
    if has_room(sides, flow, column):
        place, flow.loads[column] = count, count + 1
        while place and bids[first + (place - 1) // 2] > bid:
            _move_slot(flow, bids, first + (place - 1) // 2, first + place)
            place = (place - 1) // 2
        bids[first + place], flow.arcs[first + place], flow.partners[first + place] = bid, arc, row
        flow.is_used[arc], flow.loads[row] = True, flow.loads[row] + 1
        return made
    loser = as_int(row)
    while count and bids[first] < bid:
        holder, held = flow.partners[first], flow.arcs[first]
        renewed = _bid_for(sides, auction, holder, held, step)
        # A partner whose dual has fallen since its bid would only come back with a higher one.
        if renewed > bids[first]:
            _replace_lowest(flow, bids, first, count, renewed, held, holder)
            made += 1
        else:
            _replace_lowest(flow, bids, first, count, bid, arc, row)
            flow.is_used[held], flow.is_used[arc], loser = False, True, as_int(holder)
            flow.loads[holder], flow.loads[row] = flow.loads[holder] - 1, flow.loads[row] + 1
            break
    auction.duals[column] = bids[first] if count else bid
    _call_up(auction, loser)
    return made


@helper
def _replace_lowest(
    flow: Flow, bids: Floats, first: int, count: int, bid: float, arc: Integer, row: Integer
) -> None:
    place, child = 0, _child_below(bids[first:], 0, count, bid)
    while child:
        _move_slot(flow, bids, first + child, first + place)
        place, child = child, _child_below(bids[first:], child, count, bid)
    bids[first + place], flow.arcs[first + place], flow.partners[first + place] = bid, arc, row


@helper
def _move_slot(flow: Flow, bids: Floats, source: int, target: int) -> None:
    bids[target], flow.arcs[target] = bids[source], flow.arcs[source]
    flow.partners[target] = flow.partners[source]
