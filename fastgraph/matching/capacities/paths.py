"""Shortest augmenting paths with capacities, by Dijkstra's search from one row at a time.

Each vertex has a dual. An edge that is not used weighs at most the duals of its ends, and one that
is used at least. A row that has had its turn is full or has no dual, and stays so through the other
side's turn. After both, the duals prove the answer the best.

A path ends at a column with room, or at a row that would rather give up a place.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Amount, Amounts, Bools, Floats, Int64s, Integer, UInt32s, as_int
from fastgraph.jit.kernel import helper, wide_kernel
from fastgraph.jit.wide import load, store
from fastgraph.matching.capacities.network import Flow, TwoSides, has_room, is_row, slots_of
from fastgraph.matching.weighted.events import (
    EventQueue,
    advance,
    clear,
    dequeue,
    enqueue,
    make_event_queue,
    schedule,
    waiting,
)
from fastgraph.matching.weighted.units import Units, doubled
from fastgraph.primitives.adjacency import arcs_of, degree_of, weight_at

# The counters: the row whose turn it is, the vertices reached, and a path's end.
NEXT_ROW, _REACHED, _END = range(3)
# The amounts: 0, what each edge gains besides its weight, and the distances that the search has
# come to and that the nearest end lies at.
_ZERO, _BONUS, _NOW, _LIMIT = range(4)


class Frontier(NamedTuple):
    duals: Amounts
    # One more event than there are vertices stands for the nearest end.
    events: EventQueue
    distances: Amounts
    # By column, the arc and the row that it was reached by. By row, the slot.
    parents: Int64s
    parent_rows: UInt32s
    is_reached: Bools
    reached: UInt32s
    amounts: Amounts
    counters: Int64s

    @classmethod
    def of(cls, count: int, units: Units) -> "Frontier":
        return cls(
            np.zeros(count, units.width),
            make_event_queue(count + 1, units.width),
            np.empty(count, units.width),
            np.empty(count, np.int64),
            np.empty(count, np.uint32),
            np.zeros(count, np.bool_),
            np.empty(count, np.uint32),
            units.amounts(0, 2 * units.bonus, 0, 0),
            np.zeros(3, np.int64),
        )


@wide_kernel
def seat_rows(sides: TwoSides, flow: Flow, frontier: Frontier, guesses: Floats) -> None:
    """Give each row the least dual that covers its other edges, and keep those that then fit.

    The columns' duals are first set to any guesses, which are in whole gains.
    """
    graph, duals = sides.graph, frontier.duals
    for vertex in range(len(guesses)):
        store(duals, vertex, doubled(guesses[vertex], 1.0, duals))
    for row in range(sides.first, sides.end):
        best = load(frontier.amounts, _ZERO)
        for arc in arcs_of(graph, row):
            if not flow.is_used[arc] and _profit_at(sides, frontier, arc) > best:
                best = _profit_at(sides, frontier, arc)
        store(duals, row, best)
        for arc in arcs_of(graph, row):
            if flow.is_used[arc] and _profit_at(sides, frontier, arc) < best:
                flow.is_used[arc] = False
            elif flow.is_used[arc]:
                column = graph.neighbors[arc]
                slot = sides.starts[column] + flow.loads[column]
                flow.arcs[slot], flow.partners[slot] = arc, row
                flow.loads[row], flow.loads[column] = flow.loads[row] + 1, flow.loads[column] + 1
    frontier.counters[NEXT_ROW] = sides.first


@wide_kernel
def fill_rows(sides: TwoSides, flow: Flow, frontier: Frontier, most_work: int) -> bool:
    """Give rows their turns, for about so much work. Return whether any is left."""
    counters, work = frontier.counters, 0
    while counters[NEXT_ROW] < sides.end and work < most_work:
        root = counters[NEXT_ROW]
        if load(frontier.duals, root) > load(frontier.amounts, _ZERO) and has_room(
            sides, flow, root
        ):
            work += _find_path(sides, flow, frontier, root)
            _flip_path(sides, flow, frontier, root)
            _move_duals(sides, frontier)
        else:
            counters[NEXT_ROW] += 1
    return counters[NEXT_ROW] < sides.end


@helper
def _gain_at(sides: TwoSides, frontier: Frontier, arc: Integer) -> Amount:
    weight, amounts = weight_at(sides.graph.weights, arc), frontier.amounts
    return doubled(weight, sides.factor, amounts) + load(amounts, _BONUS)


@helper
def _profit_at(sides: TwoSides, frontier: Frontier, arc: Integer) -> Amount:
    return _gain_at(sides, frontier, arc) - load(frontier.duals, sides.graph.neighbors[arc])


@helper
def _find_path(sides: TwoSides, flow: Flow, frontier: Frontier, root: int) -> int:
    """Return the work."""
    events, amounts, work = frontier.events, frontier.amounts, 0
    store(amounts, _NOW, load(amounts, _ZERO))
    _end_at(frontier, root, load(frontier.duals, root))
    _reach(frontier, root, load(amounts, _ZERO))
    while load(amounts, _NOW) < load(amounts, _LIMIT):
        if not waiting(events):
            store(amounts, _NOW, advance(events))
            continue
        vertex = dequeue(events)
        # One that came nearer after it was put on the heap turns up a second time.
        if load(frontier.distances, vertex) < load(amounts, _NOW):
            continue
        if is_row(sides, vertex):
            _scan_row(sides, flow, frontier, vertex)
            work += 1 + degree_of(sides.graph, vertex)
        else:
            _scan_column(sides, flow, frontier, vertex)
            work += 1 + flow.loads[vertex]
    clear(events)
    return work


@helper
def _end_at(frontier: Frontier, vertex: Integer, distance: Amount) -> None:
    store(frontier.amounts, _LIMIT, distance)
    frontier.counters[_END] = vertex
    schedule(frontier.events, len(frontier.reached), distance)


@helper
def _is_nearer(frontier: Frontier, vertex: Integer, distance: Amount) -> bool:
    if distance >= load(frontier.amounts, _LIMIT):
        return False
    return not frontier.is_reached[vertex] or distance < load(frontier.distances, vertex)


@helper
def _reach(frontier: Frontier, vertex: Integer, distance: Amount) -> None:
    if not frontier.is_reached[vertex]:
        frontier.reached[frontier.counters[_REACHED]], frontier.is_reached[vertex] = vertex, True
        frontier.counters[_REACHED] += 1
    store(frontier.distances, vertex, distance)
    if distance <= load(frontier.amounts, _NOW):
        enqueue(frontier.events, vertex)
    else:
        schedule(frontier.events, vertex, distance)


@helper
def _scan_row(sides: TwoSides, flow: Flow, frontier: Frontier, row: int) -> None:
    base = load(frontier.amounts, _NOW) + load(frontier.duals, row)
    for arc in arcs_of(sides.graph, row):
        column, distance = sides.graph.neighbors[arc], base - _profit_at(sides, frontier, arc)
        if not flow.is_used[arc] and _is_nearer(frontier, column, distance):
            frontier.parents[column], frontier.parent_rows[column] = arc, row
            if has_room(sides, flow, column):
                _end_at(frontier, column, distance)
            else:
                _reach(frontier, column, distance)


@helper
def _scan_column(sides: TwoSides, flow: Flow, frontier: Frontier, column: int) -> None:
    base = load(frontier.amounts, _NOW) - load(frontier.duals, column)
    for slot in slots_of(sides, flow, column):
        row, without = flow.partners[slot], base + _gain_at(sides, frontier, flow.arcs[slot])
        distance = without - load(frontier.duals, row)
        if _is_nearer(frontier, row, distance):
            frontier.parents[row] = slot
            _reach(frontier, row, distance)
            if without < load(frontier.amounts, _LIMIT):
                _end_at(frontier, row, without)


@helper
def _flip_path(sides: TwoSides, flow: Flow, frontier: Frontier, root: int) -> None:
    row = column = frontier.counters[_END]
    if row == root:
        return
    slot, is_column = 0, not is_row(sides, column)
    if is_column:
        slot = sides.starts[column] + flow.loads[column]
    flow.loads[column] += 1 if is_column else -1
    flow.loads[root] += 1
    while row != root:
        if not is_column:
            slot = frontier.parents[row]
            flow.is_used[flow.arcs[slot]] = False
            column = as_int(sides.graph.neighbors[flow.arcs[slot]])
        row, is_column = as_int(frontier.parent_rows[column]), False
        flow.arcs[slot], flow.partners[slot] = frontier.parents[column], row
        flow.is_used[frontier.parents[column]] = True


@helper
def _move_duals(sides: TwoSides, frontier: Frontier) -> None:
    """Make the path's edges tight, and forget the search."""
    limit = load(frontier.amounts, _LIMIT)
    for index in range(frontier.counters[_REACHED]):
        vertex = frontier.reached[index]
        if load(frontier.distances, vertex) < limit:
            change, dual = limit - load(frontier.distances, vertex), load(frontier.duals, vertex)
            store(frontier.duals, vertex, dual - change if is_row(sides, vertex) else dual + change)
        frontier.is_reached[vertex] = False
    frontier.counters[_REACHED] = 0
