"""Shortest augmenting paths, by Dijkstra's search from one free row at a time.

A row that is reached offers its listed columns. The rest of it waits in the same queue, at the
distance that its bound gives, and is seldom needed before a free column is found.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Amount, Amounts, Bytes, Floats, Int32s, Int64s, Integer, as_int
from fastgraph.jit.intrinsics import load_word, trailing_zeros
from fastgraph.jit.kernel import helper, wide_kernel
from fastgraph.jit.wide import double_below, load, store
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
    ZERO,
    TableState,
    assign,
    cost_of,
    double_above,
    dummy_row,
    rough_cost,
    set_price,
)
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
from fastgraph.primitives.adjacency import span

# The counters: the next row to search from, the work so far, the columns reached, the nearest free
# one, and the searches so far.
NEXT_ROW, WORK, _REACHED, _TARGET, _SEARCHES = range(5)
# The distances that the search has come to, and that the nearest free column lies at.
_NOW, _LIMIT = range(2)
_WORD = 8


class PathState(NamedTuple):
    # It holds the columns and, numbered after those, the rows.
    events: EventQueue
    # By column: its distance, and the row that it was reached from, or NONE.
    distances: Amounts
    parents: Int32s
    # By column: a cost plus its row's offset must be at most this to bring it nearer.
    thresholds: Floats
    reached: Int32s
    # By row: what makes distances of its values, and the last search that refreshed its list.
    offsets: Amounts
    stamps: Int64s
    # Scratch for one row: by column, and then by rank.
    is_promising: Bytes
    is_due: Bytes
    levels: Amounts
    counters: Int64s


def make_path_search(state: TableState) -> PathState:
    (rows, columns), width = state.cells.shape, state.prices.dtype
    return PathState(
        make_event_queue(columns + rows, width),
        np.empty(columns, width),
        np.full(columns, NONE, np.int32),
        np.full(columns, np.inf),
        np.empty(columns, np.int32),
        np.empty(rows, width),
        np.zeros(rows, np.int64),
        np.zeros(columns + _WORD, np.uint8),
        np.zeros(columns + _WORD, np.uint8),
        np.empty(2, width),
        np.zeros(5, np.int64),
    )


@wide_kernel
def augment(state: TableState, lists: Shortlists, search: PathState, most_work: int) -> bool:
    """Assign free rows until the work done reaches a total. Return whether any may be left."""
    counters = search.counters
    while counters[NEXT_ROW] < len(state.cells):
        if counters[WORK] >= most_work:
            return True
        if state.choices[counters[NEXT_ROW]] == NONE:
            _find_path(state, lists, search, counters[NEXT_ROW])
            _flip_path(state, search)
            _raise_prices(state, search)
        counters[NEXT_ROW] += 1
    return False


@helper
def _find_path(state: TableState, lists: Shortlists, search: PathState, root: int) -> None:
    events, levels, columns = search.events, search.levels, len(state.owners)
    search.counters[_SEARCHES] += 1
    store(levels, _NOW, load(lists.floors, root))
    store(levels, _LIMIT, load(state.amounts, NEVER))
    store(search.offsets, root, load(state.amounts, ZERO))
    state.choices[dummy_row(state)] = NONE
    _offer_list(state, lists, search, root)
    while load(levels, _NOW) < load(levels, _LIMIT):
        if not waiting(events):
            store(levels, _NOW, advance(events))
            continue
        event = dequeue(events)
        if event >= columns:
            _read_on(state, lists, search, event - columns)
        elif search.thresholds[event] > -np.inf:
            _settle(state, lists, search, event)
    clear(events)


@helper
def _settle(state: TableState, lists: Shortlists, search: PathState, column: int) -> None:
    search.thresholds[column], row = -np.inf, as_int(state.owners[column])
    offset = load(search.levels, _NOW) - load(state.prices, column)
    if row != dummy_row(state):
        store(search.offsets, row, offset - load(state.paid, row))
        _offer_list(state, lists, search, row)
    elif state.choices[row] == NONE:
        state.choices[row] = column
        for other in state.column_order:
            _relax(state, search, row, as_int(other), offset + load(state.prices, other))
        search.counters[WORK] += CELL_WORK * len(state.owners)


@helper
def _read_on(state: TableState, lists: Shortlists, search: PathState, row: int) -> None:
    """The search has come to a row's bound. If a new list was not enough, offer the whole row."""
    if search.stamps[row] == search.counters[_SEARCHES]:
        _offer_row(state, search, row)
    else:
        search.stamps[row] = search.counters[_SEARCHES]
        search.counters[WORK] += refresh(state, lists, row)
        _offer_list(state, lists, search, row)


@helper
def _offer_list(state: TableState, lists: Shortlists, search: PathState, row: int) -> None:
    offset = load(search.offsets, row)
    for entry in listed(lists, row):
        distance = offset + listed_value(state, lists, entry)
        _relax(state, search, row, as_int(lists.columns[entry]), distance)
    search.counters[WORK] += CELL_WORK * lists.lengths[row]
    _post(search, len(state.owners) + row, offset + load(lists.bounds, row))


@helper
def _offer_row(state: TableState, search: PathState, row: int) -> None:
    """A test in doubles passes over most cells. It errs only towards an exact look."""
    weights, offset = state.cells[state.row_order[row]], load(search.offsets, row)
    rough_offset = double_below(offset)
    limit = double_above(state, load(search.levels, _LIMIT) - offset - 1)
    for column in span(0, len(weights)):
        cost = rough_cost(state, weights[column])
        is_nearer = cost + rough_offset <= search.thresholds[column]
        search.is_promising[column] = is_nearer & (cost + state.rough_prices[column] <= limit)
    work = len(weights)
    for start in range(0, len(weights), _WORD):
        word = load_word(search.is_promising, start)
        while word:
            found, word = start + trailing_zeros(word) // _WORD, word & (word - np.uint64(1))
            search.is_due[state.ranks[found]] = 1
    for start in range(0, len(weights), _WORD):
        word = load_word(search.is_due, start)
        while word:
            rank, word = start + trailing_zeros(word) // _WORD, word & (word - np.uint64(1))
            found, search.is_due[rank] = as_int(state.column_order[rank]), 0
            distance = offset + cost_of(state, row, found) + load(state.prices, found)
            _relax(state, search, row, found, distance)
            work += CELL_WORK
    search.counters[WORK] += work


@helper
def _relax(state: TableState, search: PathState, row: int, column: int, distance: Amount) -> None:
    if distance >= load(search.levels, _LIMIT):
        return
    at = np.uint64(column)
    if search.parents[at] == NONE:
        search.reached[search.counters[_REACHED]] = column
        search.counters[_REACHED] += 1
    elif distance >= load(search.distances, at):
        return
    search.parents[at] = row
    store(search.distances, at, distance)
    search.thresholds[at] = double_above(state, distance - load(state.prices, at) - 1)
    _post(search, column, distance)
    if state.owners[at] == NONE:
        store(search.levels, _LIMIT, distance)
        search.counters[_TARGET] = column


@helper
def _post(search: PathState, event: Integer, distance: Amount) -> None:
    if distance <= load(search.levels, _NOW):
        enqueue(search.events, event)
    elif distance < load(search.levels, _LIMIT):
        schedule(search.events, event, distance)


@helper
def _flip_path(state: TableState, search: PathState) -> None:
    column = search.counters[_TARGET]
    while column != NONE:
        row = as_int(search.parents[column])
        former = as_int(state.choices[row])
        assign(state, row, column)
        column = former


@helper
def _raise_prices(state: TableState, search: PathState) -> None:
    """Make the path's edges tight, and forget the search."""
    limit = load(search.levels, _LIMIT)
    for index in range(search.counters[_REACHED]):
        column = as_int(search.reached[index])
        if load(search.distances, column) < limit:
            rise = limit - load(search.distances, column)
            set_price(state, column, load(state.prices, column) + rise)
        search.parents[column], search.thresholds[column] = NONE, np.inf
    search.counters[_REACHED] = 0
