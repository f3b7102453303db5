"""For each row, a few columns of low value, and a bound below the values of all the others.

Prices only rise, so a bound stays true, and a row is read again only when a search gets as far as
its bound. That reading is in doubles and in vector instructions. Round-off can make a list a worse
one, but never makes its bound false.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Amount, Amounts, Floats, Int32s, Integer, UInt32s, as_int
from fastgraph.jit.intrinsics import bits_float, float_bits
from fastgraph.jit.kernel import helper, wide_kernel
from fastgraph.jit.wide import load, nearest_whole, store
from fastgraph.matching.weighted.assignment.state import (
    NEVER,
    NONE,
    TableState,
    assign,
    cost_of,
    rough_cost,
)
from fastgraph.primitives.adjacency import span

_LISTED = 12
# A row's columns are dealt into so many groups, whose minima say which of them to look into.
_GROUPS = 32
# From here on, a sum of whole doubles may have been rounded.
_EXACT = 2.0**53
# Reading a row costs as much as this many more cells, and so does an exact look at one cell.
ROW_WORK, CELL_WORK = 1000, 16


class Shortlists(NamedTuple):
    # By row: the length of its list, the bound on the other values, and its least cost.
    lengths: Int32s
    bounds: Amounts
    floors: Amounts
    # The lists, at even steps.
    columns: UInt32s
    costs: Amounts
    # Scratch: a row's rough values, the least in each group, and the least of all, in order.
    values: Floats
    minima: Floats
    best_values: Floats
    best_turns: UInt32s


def make_candidates(state: TableState) -> Shortlists:
    (rows, columns), width = state.cells.shape, state.prices.dtype
    return Shortlists(
        np.zeros(rows, np.int32),
        np.empty(rows, width),
        np.empty(rows, width),
        np.empty(rows * _LISTED, np.uint32),
        np.empty(rows * _LISTED, width),
        np.full(columns + -columns % _GROUPS, np.inf),
        np.empty(_GROUPS),
        np.empty(_LISTED + 1),
        np.empty(_LISTED + 1, np.uint32),
    )


@helper
def listed(lists: Shortlists, row: int) -> range:
    return span(row * _LISTED, row * _LISTED + lists.lengths[row])


@helper
def listed_value(state: TableState, lists: Shortlists, entry: Integer) -> Amount:
    return load(lists.costs, entry) + load(state.prices, lists.columns[entry])


@wide_kernel
def reduce_rows(state: TableState, lists: Shortlists) -> None:
    """At the start, give each row a free column of its least cost, if there is one."""
    for row in range(len(state.cells)):
        _read_row(state, lists, row)
        least = np.inf
        for group in span(0, _GROUPS):
            least = min(least, lists.minima[group])
        store(lists.floors, row, nearest_whole(least, lists.floors))
        store(lists.bounds, row, load(lists.floors, row))
        column = _free_column(state, lists, row, least)
        if column != NONE:
            assign(state, row, column)


@helper
def _first_rank(state: TableState, row: int) -> int:
    """Each row begins at another rank, or with ties all would want the same columns."""
    return row * len(state.owners) // len(state.cells)


@helper
def _turn_of(state: TableState, first_rank: int, column: Integer) -> int:
    turn = as_int(state.ranks[np.uint64(column)]) - first_rank
    return turn + len(state.owners) * (turn < 0)


@helper
def _free_column(state: TableState, lists: Shortlists, row: int, value: float) -> int:
    """Return the free column of this value whose turn comes first."""
    columns, first = len(state.owners), _first_rank(state, row)
    groups = 0
    for group in span(0, _GROUPS):
        groups += lists.minima[group] == value
    if groups > _GROUPS // 2:
        # With this many ties, it is quicker to go by turns and stop at the first.
        for rank in range(first, first + columns):
            column = as_int(state.column_order[rank - columns * (rank >= columns)])
            if (lists.values[column] == value) & (state.owners[column] == NONE):
                return column
        return NONE
    choice, soonest = NONE, columns
    for start in range(_GROUPS):
        for column in range(start, columns if lists.minima[start] == value else 0, _GROUPS):
            is_open = lists.values[column] == value and state.owners[column] == NONE
            if is_open and _turn_of(state, first, column) < soonest:
                choice, soonest = column, _turn_of(state, first, column)
    return choice


@helper
def _read_row(state: TableState, lists: Shortlists, row: int) -> None:
    weights, values, minima = state.cells[state.row_order[row]], lists.values, lists.minima
    for column in span(0, len(weights)):
        values[column] = rough_cost(state, weights[column]) + state.rough_prices[column]
    for group in span(0, _GROUPS):
        minima[group] = np.inf
    for start in range(0, len(values), _GROUPS):
        for group in span(0, _GROUPS):
            value = values[np.uint64(start) + group]
            minima[group] = value if value < minima[group] else minima[group]


@helper
def refresh(state: TableState, lists: Shortlists, row: int) -> int:
    """List a row's best columns at today's prices. Return the work."""
    _read_row(state, lists, row)
    count = _select(state, lists, row)
    lists.lengths[row] = min(count, _LISTED)
    first, columns = _first_rank(state, row), len(state.owners)
    for place in range(lists.lengths[row]):
        rank = first + as_int(lists.best_turns[place])
        column = state.column_order[rank - columns * (rank >= columns)]
        lists.columns[row * _LISTED + place] = column
        store(lists.costs, row * _LISTED + place, cost_of(state, row, column))
    bound, floor = load(state.amounts, NEVER), load(lists.floors, row)
    if count > _LISTED:
        rough = lists.best_values[_LISTED]
        bound = nearest_whole(rough if abs(rough) < _EXACT else _next_down(rough), lists.bounds)
    store(lists.bounds, row, bound if bound > floor else floor)
    return ROW_WORK + len(state.owners)


@helper
def _next_down(value: float) -> float:
    word, one = float_bits(value), np.uint64(1)
    return bits_float(word - one if value > 0 else word + one)


@helper
def _select(state: TableState, lists: Shortlists, row: int) -> int:
    """Sort out one more of the least values than a list holds, and return how many there are."""
    best, turns, first = lists.best_values, lists.best_turns, _first_rank(state, row)
    count, limit, last_turn = 0, _enough(lists.minima), len(state.owners)
    for group in range(_GROUPS):
        if lists.minima[group] > limit:
            continue
        for column in range(group, len(state.owners), _GROUPS):
            value = lists.values[np.uint64(column)]
            if value > limit:
                continue
            turn = _turn_of(state, first, column)
            if value < limit or turn < last_turn:
                position = min(count, _LISTED)
                count = position + 1
                while position and (
                    best[position - 1] > value
                    or (best[position - 1] == value and turns[position - 1] > turn)
                ):
                    best[position], turns[position] = best[position - 1], turns[position - 1]
                    position -= 1
                best[position], turns[position] = value, turn
                if count > _LISTED:
                    limit, last_turn = best[_LISTED], as_int(turns[_LISTED])
    return count


@helper
def _enough(minima: Floats) -> float:
    """Return the least of the minima that leaves more of them than a list holds at or below it."""
    limit = np.inf
    for group in span(0, _GROUPS):
        count, own = 0, minima[group]
        for other in span(0, _GROUPS):
            count += as_int(minima[other] <= own)
        limit = min(limit, own if count > _LISTED else np.inf)
    return limit
