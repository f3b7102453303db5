"""Nearly the best prices, by rounds of Bertsekas' auction with a shrinking increment.

Where costs follow from the rows and the columns, as products or distances do, each augmenting path
passes most rows, and moves the prices only a little. An auction moves them in long steps first.
Only its prices are kept.
"""

from fastgraph.arrays import Amount, Int64s, as_int
from fastgraph.jit.kernel import helper, wide_kernel
from fastgraph.jit.wide import load, store
from fastgraph.matching.weighted.assignment.candidates import (
    CELL_WORK,
    Shortlists,
    listed,
    listed_value,
    refresh,
)
from fastgraph.matching.weighted.assignment.state import (
    NEVER,
    NONE,
    SPREAD,
    TableState,
    cost_of,
    dummy_row,
    set_price,
)

# How far a round has got: the rows that have entered it, and the one that was last outbid.
_ENTERED, _OUTBID = range(2)


@wide_kernel
def release_rows(state: TableState, lists: Shortlists) -> None:
    """Take every row's column away, and lower all prices alike until the least is 0.

    The dummy row keeps its columns. The first time, it takes free ones, which cost nothing yet.
    """
    dummy, least = dummy_row(state), load(state.amounts, NEVER)
    lacking = len(state.owners) - dummy
    for column in range(len(state.owners)):
        lacking -= state.owners[column] == dummy
        least = load(state.prices, column) if load(state.prices, column) < least else least
    for column in state.column_order:
        if state.owners[column] == NONE and lacking:
            state.owners[column], lacking = dummy, lacking - 1
        elif state.owners[column] != dummy:
            state.owners[column] = NONE
        set_price(state, column, load(state.prices, column) - least)
    for row in range(dummy):
        state.choices[row] = NONE
        store(lists.bounds, row, load(lists.bounds, row) - least)


@wide_kernel
def run_round(
    state: TableState, lists: Shortlists, halvings: int, progress: Int64s, most_work: int
) -> bool:
    """Bid for a while, and return whether any row is still without a column.

    The increment is the spread of the costs, halved so many times.
    """
    increment, work = (load(state.amounts, SPREAD) >> halvings) + 1, 0
    while work < most_work:
        row = progress[_OUTBID]
        if row == NONE:
            if progress[_ENTERED] == len(state.cells):
                return False
            row, progress[_ENTERED] = progress[_ENTERED], progress[_ENTERED] + 1
        if row == dummy_row(state):
            column, steps = _bid_for_cheapest(state), CELL_WORK * len(state.owners)
        else:
            column, steps = _bid(state, lists, row, increment)
        progress[_OUTBID], state.owners[column] = state.owners[column], row
        work += steps
    return True


@helper
def _bid(state: TableState, lists: Shortlists, row: int, increment: Amount) -> tuple[int, int]:
    """Raise the price of a row's best column past its second best. Return it, and the work."""
    column, best, second = _best_listed(state, lists, row)
    work = CELL_WORK * lists.lengths[row]
    if best > load(lists.bounds, row):
        work += refresh(state, lists, row)
        column, best, second = _best_listed(state, lists, row)
    if best > load(lists.bounds, row) + (increment >> 1):
        # The values are too close for doubles to tell apart.
        column, best, second = _best_of_row(state, row)
        work += CELL_WORK * len(state.owners)
    elif second > load(lists.bounds, row):
        second = load(lists.bounds, row)
    lead, spread = second - best, load(state.amounts, SPREAD)
    rise = (lead if lead < spread else spread) + increment
    set_price(state, column, load(state.prices, column) + rise)
    return column, work


@helper
def _best_listed(state: TableState, lists: Shortlists, row: int) -> tuple[int, Amount, Amount]:
    choice, best, second = NONE, load(state.amounts, NEVER), load(state.amounts, NEVER)
    for entry in listed(lists, row):
        value = listed_value(state, lists, entry)
        worse = best if value < best else value
        choice = as_int(lists.columns[entry]) if value < best else choice
        best, second = value if value < best else best, worse if worse < second else second
    return choice, best, second


@helper
def _best_of_row(state: TableState, row: int) -> tuple[int, Amount, Amount]:
    choice, best, second = NONE, load(state.amounts, NEVER), load(state.amounts, NEVER)
    for column in state.column_order:
        value = cost_of(state, row, column) + load(state.prices, column)
        if value < second:
            choice = as_int(column) if value < best else choice
            best, second = value if value < best else best, best if value < best else value
    return choice, best, second


@helper
def _bid_for_cheapest(state: TableState) -> int:
    """The dummy row has lost a column. It takes the cheapest, and prices all of its own alike."""
    dummy, choice, least = dummy_row(state), NONE, load(state.amounts, NEVER)
    for column in state.column_order:
        if state.owners[column] != dummy and load(state.prices, column) < least:
            choice, least = as_int(column), load(state.prices, column)
    for column in range(len(state.owners)):
        if load(state.prices, column) < least:
            set_price(state, column, least)
    return choice
