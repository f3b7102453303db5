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
    cost_read,
    read_costs,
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
    best_columns: UInt32s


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
def _free_column(state: TableState, lists: Shortlists, row: int, value: float) -> int:
    for turn in range(row, row + _GROUPS):
        if lists.minima[turn % _GROUPS] == value:
            for column in range(turn % _GROUPS, len(state.owners), _GROUPS):
                if lists.values[column] == value and state.owners[column] == NONE:
                    return column
    return NONE


@helper
def _read_row(state: TableState, lists: Shortlists, row: int) -> None:
    values, minima = lists.values, lists.minima
    read_costs(state, row)
    for column in span(0, len(state.owners)):
        values[column] = cost_read(state, column) + state.rough_prices[column]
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
    count = _select(lists, row, len(state.owners))
    lists.lengths[row] = min(count, _LISTED)
    for rank in range(lists.lengths[row]):
        column = lists.columns[row * _LISTED + rank] = lists.best_columns[rank]
        store(lists.costs, row * _LISTED + rank, cost_of(state, row, column))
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
def _select(lists: Shortlists, row: int, columns: int) -> int:
    """Sort out one more of the least values than a list holds, and return how many there are."""
    best, count, limit = lists.best_values, 0, _enough(lists.minima)
    # Each row begins with another group, or with ties all would list the same columns.
    for turn in range(row, row + _GROUPS):
        if lists.minima[turn % _GROUPS] > limit:
            continue
        for column in range(turn % _GROUPS, columns, _GROUPS):
            value = lists.values[np.uint64(column)]
            if value < limit or (value == limit and count <= _LISTED):
                position = min(count, _LISTED)
                count = position + 1
                while position and best[position - 1] > value:
                    best[position] = best[position - 1]
                    lists.best_columns[position] = lists.best_columns[position - 1]
                    position -= 1
                best[position], lists.best_columns[position] = value, column
                limit = best[_LISTED] if count > _LISTED else limit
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
