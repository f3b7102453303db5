"""The driver: augmenting paths for as long as they are short, and rounds of the auction between."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Amounts, Bools, Floats, Int32s
from fastgraph.graph import CostTable
from fastgraph.jit.kernel import wide_kernel
from fastgraph.jit.wide import load, store
from fastgraph.matching.shuffling import places_in
from fastgraph.matching.weighted.assignment.bids import release_rows, run_round
from fastgraph.matching.weighted.assignment.candidates import (
    ROW_WORK,
    Shortlists,
    listed,
    listed_value,
    make_candidates,
    reduce_rows,
    refresh,
)
from fastgraph.matching.weighted.assignment.paths import (
    NEXT_ROW,
    WORK,
    PathState,
    augment,
    make_path_search,
)
from fastgraph.matching.weighted.assignment.state import NONE, SPREAD, TableState, make_assignment
from fastgraph.matching.weighted.proof import Proof
from fastgraph.matching.weighted.units import Units, choose_units, to_python, width_for
from fastgraph.run.limits import Run

# Cells between two looks at the clock.
_STRETCH = 20_000_000
# Paths may cost as much as reading the table so many times. Then come so many rounds of the
# auction, each with an increment that is halved so many times more.
_READINGS, _ROUNDS, _HALVINGS = 12, 3, 3
_NO_LIMIT = 2**62
# Values and distances stay within this many times the largest cost, besides the spare bits.
_REACH = 4
_MANTISSA_BITS = 53


class TableDuals(NamedTuple):
    """What makes a proof, whose numbers are often too long to be worth spelling out unasked."""

    objective: str
    units: Units
    is_transposed: bool
    # By row: at most its least value. By column: its price.
    least_values: Amounts
    prices: Amounts

    def proof(self) -> Proof:
        bonus, prices = self.units.bonus, to_python(self.prices)
        if width_for(_REACH * (self.units.largest + bonus)) != np.int64:
            prices = prices.astype(object)
        gains = (bonus + prices.min()) - to_python(self.least_values).astype(prices.dtype)
        sides = np.maximum(gains, 0), prices - prices.min()
        duals = 2 * np.concatenate(sides[::-1] if self.is_transposed else sides)
        homes, no_sets = np.zeros(len(duals), np.uint32), np.empty(0, np.int64)
        scale = 2 * int(abs(self.units.factor))
        return Proof(self.objective, scale, 2 * bonus, duals, homes, no_sets, homes[:0], no_sets)


class Assigned(NamedTuple):
    mates: Int32s
    # Of each matched edge, once.
    weights: Floats
    duals: TableDuals
    is_best: bool


def best_assignment(table: CostTable, objective: str, run: Run) -> Assigned:
    """If the run is stopped, the matching is valid and the proof's bound holds."""
    units, cap = _units_and_cap(table, objective, run.threads)
    state = make_assignment(table.cells, units, cap, run.seed)
    lists = make_candidates(state)
    is_best = _solve(state, lists, run)
    least_values = np.empty(len(table.cells), units.width)
    _bound_values[units.width](state, lists, is_best, least_values)
    rows = places_in(state.row_order)
    duals = TableDuals(objective, units, table.is_transposed, least_values[rows], state.prices)
    return Assigned(*_matching_of(table, state.choices[rows], objective), duals, is_best)


def smaller_side(table: CostTable) -> Bools:
    """Return a Tutte-Berge set, which proves any matching that covers it the largest."""
    rows, columns = table.cells.shape
    vertices = np.arange(rows + columns)
    return vertices >= columns if table.is_transposed else vertices < rows


def _units_and_cap(table: CostTable, objective: str, threads: int) -> tuple[Units, int]:
    """A pair that is no edge forgoes the bonus. A full table has none, and so needs fewer bits."""
    units = choose_units(table.cells.ravel(), sum(table.cells.shape), objective, threads)
    spare = max(0, units.bonus.bit_length() - _MANTISSA_BITS)
    bonus = -(-units.bonus >> spare) << spare
    cap = units.largest if objective != "heaviest" and table.edges == table.cells.size else bonus
    return replace(units, bonus=bonus, width=width_for(_REACH * max(cap, units.largest))), cap


def _solve(state: TableState, lists: Shortlists, run: Run) -> bool:
    """Return whether the search came to its end."""
    (rows, columns), width = state.cells.shape, state.prices.dtype
    reduce_rows[width](state, lists)
    search, halvings = make_path_search(state), 0
    most_halvings = int(to_python(state.amounts)[SPREAD]).bit_length()
    while True:
        budget = _READINGS * rows * (columns + ROW_WORK) if halvings < most_halvings else _NO_LIMIT
        if _augment_all(state, lists, search, budget, run):
            return True
        if run.should_stop():
            return False
        for _ in range(_ROUNDS):
            if halvings < most_halvings:
                halvings = min(most_halvings, halvings + _HALVINGS)
                _hold_round(state, lists, halvings, run)
        release_rows[width](state, lists)


def _augment_all(
    state: TableState, lists: Shortlists, search: PathState, budget: int, run: Run
) -> bool:
    counters = search.counters
    counters[NEXT_ROW] = counters[WORK] = 0
    while counters[WORK] < budget and not run.should_stop():
        most_work = min(budget, int(counters[WORK]) + _STRETCH)
        if not augment[state.prices.dtype](state, lists, search, most_work):
            return True
        run.monitor.advance(None, f"{len(state.cells) - counters[NEXT_ROW]:,} rows left")
    return False


def _hold_round(state: TableState, lists: Shortlists, halvings: int, run: Run) -> None:
    width, progress = state.prices.dtype, np.array([0, NONE])
    release_rows[width](state, lists)
    while not run.should_stop() and run_round[width](state, lists, halvings, progress, _STRETCH):
        run.monitor.advance(None, "an auction")


@wide_kernel
def _bound_values(state: TableState, lists: Shortlists, is_best: bool, least: Amounts) -> None:
    for row in range(len(state.cells)):
        if is_best:
            store(least, row, load(state.paid, row) + load(state.prices, state.choices[row]))
            continue
        refresh(state, lists, row)
        store(least, row, load(lists.bounds, row))
        for entry in listed(lists, row):
            if listed_value(state, lists, entry) < load(least, row):
                store(least, row, listed_value(state, lists, entry))


def _matching_of(table: CostTable, choices: Int32s, objective: str) -> tuple[Int32s, Floats]:
    """Return the mates and the weights, without the pairs that only fill the assignment up."""
    weights = table.cells[np.arange(len(choices)), choices]
    is_kept = (choices != NONE) & (weights > (0 if objective == "heaviest" else -np.inf))
    rows, columns = np.flatnonzero(is_kept), choices[is_kept]
    if table.is_transposed:
        rows += table.cells.shape[1]
    else:
        columns += len(table.cells)
    mates = np.full(sum(table.cells.shape), NONE, np.int32)
    mates[rows], mates[columns] = columns, rows
    return mates, weights[is_kept]
