"""A partial assignment of rows to columns, and a price for each column.

Every row gets a column. A pair that is no edge, or that is not worth matching, costs the `cap`, and
is dropped at the end. A column's *value* to a row is its cost plus its price, and the assignment is
the best once each row has a column of least value, and the columns left over have the least price.

Ties follow the seed. The rows are numbered in an order that it picks. The columns keep their
numbers, so that a row is read as it lies in memory, but where order matters they go by *ranks*.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Amount, Amounts, FloatRows, Floats, Int32s, Integer, UInt32s
from fastgraph.jit.kernel import helper
from fastgraph.jit.wide import double_below, load, nearest_whole, store
from fastgraph.matching.shuffling import places_in, random_order
from fastgraph.matching.weighted.units import Units

NONE = -1
# The amounts: 0, the most by which two costs differ, and more than any value or distance.
ZERO, SPREAD, NEVER = range(3)
_SPREADS_TO_NEVER = 16


class TableState(NamedTuple):
    cells: FloatRows
    # By row, where it is in the cells; the columns in order of rank; and by column, its rank.
    row_order: UInt32s
    column_order: UInt32s
    ranks: UInt32s
    # What a weight is multiplied by to make it a whole cost.
    factor: float
    cap: float
    amounts: Amounts
    # By column. After an auction, the columns that are left over are owned by a *dummy* row, which
    # comes after the others and to which all cost nothing. They all have the least price.
    owners: Int32s
    prices: Amounts
    # Rounded down, so that a test in doubles never overrates a value.
    rough_prices: Floats
    # By row: its column, and the cost of that.
    choices: Int32s
    paid: Amounts


def make_assignment(cells: FloatRows, units: Units, cap: int, seed: int) -> TableState:
    """The units are wide enough for any value, and a double holds the cap exactly."""
    (rows, columns), spread = cells.shape, units.largest + max(cap, units.largest) + 1
    column_order = random_order(columns, seed, 1)
    return TableState(
        cells,
        random_order(rows, seed, 0),
        column_order,
        places_in(column_order),
        -units.factor,
        float(cap),
        units.amounts(0, spread, _SPREADS_TO_NEVER * spread),
        np.full(columns, NONE, np.int32),
        np.zeros(columns, units.width),
        np.zeros(columns),
        np.full(rows + 1, NONE, np.int32),
        np.zeros(rows, units.width),
    )


@helper
def rough_cost(state: TableState, weight: float) -> float:
    """A cost is a whole number that a double holds exactly. Only sums with it are rough."""
    cost = np.rint(weight * state.factor)
    return cost if cost < state.cap else state.cap


@helper
def cost_of(state: TableState, row: Integer, column: Integer) -> Amount:
    weight = state.cells[state.row_order[np.uint64(row)], np.uint64(column)]
    return nearest_whole(rough_cost(state, weight), state.prices)


@helper
def set_price(state: TableState, column: Integer, price: Amount) -> None:
    store(state.prices, column, price)
    state.rough_prices[np.uint64(column)] = double_below(price)


@helper
def double_above(state: TableState, amount: Amount) -> float:
    return -double_below(load(state.amounts, ZERO) - amount)


@helper
def dummy_row(state: TableState) -> int:
    return len(state.cells)


@helper
def assign(state: TableState, row: int, column: int) -> None:
    state.owners[column], state.choices[row] = row, column
    if row != dummy_row(state):
        store(state.paid, row, cost_of(state, row, column))
