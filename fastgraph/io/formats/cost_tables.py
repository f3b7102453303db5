"""A dense array or frame of two sides, kept as a table for the solver that can work on one.

The cells are copied once, into vertex order. So ties fall as they do for the same costs in an edge
list, and the caller may go on to change the array. Rows of neighbours and the vertices' names are
made only when something asks for them.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fastgraph.arrays import NO_WEIGHTS, Bools, FloatRows, Floats, Int64s
from fastgraph.graph import Account, CostTable, CsrGraph, Origin, SortedAdjacency
from fastgraph.ids import Sides, VertexIds
from fastgraph.io.build.assemble import MAX_WEIGHT, Parsed, assemble
from fastgraph.io.build.numbering import EdgeList, require_vertices
from fastgraph.io.build.sides import join_sides
from fastgraph.io.formats.numpy_arrays import is_matrix
from fastgraph.io.formats.objects import is_a
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.fields import Fields
from fastgraph.jit.intrinsics import copy_array
from fastgraph.jit.kernel import helper, kernel
from fastgraph.primitives.adjacency import span
from fastgraph.system.machine import require_memory

_NO_ENDS = np.empty((0, 2), np.uint32)
# What is counted among the cells.
_EDGES, _POSITIVE, _ONES, _FIT = range(4)


class TableGraph(CsrGraph):
    """The graph of a table of costs."""

    _table: CostTable
    _own_sides: Sides
    _has_weights: bool
    _threads: int

    def __init__(
        self, table: CostTable, sides: Sides, has_weights: bool, origin: Origin, threads: int
    ) -> None:
        vars(self).update(
            _table=table,
            _own_sides=sides,
            _has_weights=has_weights,
            _origin=origin,
            _threads=threads,
        )

    @property
    def vertices(self) -> int:
        return sum(self._table.cells.shape)

    @property
    def edges(self) -> int:
        return self._table.edges

    @property
    def weighted(self) -> bool:
        return self._has_weights

    @property
    def _sides(self) -> Sides:
        return self._own_sides

    @cached_property
    def _ids(self) -> VertexIds:
        return join_sides(*self._own_sides, _NO_ENDS, NO_WEIGHTS).ids

    @cached_property
    def _adjacency(self) -> SortedAdjacency:
        cells = self._table.cells.T if self._table.is_transposed else self._table.cells
        is_edge = ~np.isnan(cells)
        ends = np.argwhere(is_edge) + np.array([0, len(cells)])
        edges = EdgeList.of_vertices(
            self._ids, ends, cells[is_edge] if self._has_weights else NO_WEIGHTS
        )
        options = ReadOptions(self._threads, bipartite=True)
        return assemble(Parsed(edges), replace(self._origin), options)._adjacency


def table_from_object(value: Any, options: ReadOptions) -> TableGraph | None:
    """Return None for anything else, and for a table with a fault, which the reader will name."""
    if not options.bipartite or options.vertices is not None:
        return None
    if is_a(value, "pandas", "DataFrame"):
        from fastgraph.io.formats.frames import numeric_grid

        origin = Origin("the frame")
        grid = numeric_grid(value, origin, options)
        return grid and _as_table(*grid, origin, options)
    if not isinstance(value, np.ndarray) or np.ma.is_masked(value):
        return None
    is_table = value.dtype.kind in "biuf" and value.size and is_matrix(value, options)
    return _as_table(np.asarray(value), None, Origin("the array"), options) if is_table else None


def _as_table(
    entries: Any, names: Fields | None, origin: Origin, options: ReadOptions
) -> TableGraph | None:
    require_vertices(sum(entries.shape), origin.name)
    origin.account = Account("two-sided table", weight="entries")
    require_memory(8 * entries.size, f"reading {origin.name}")
    sides, orders = _named_sides(names, origin, options) if names else _counted_sides(entries.shape)
    is_transposed = len(entries) > entries.shape[1]
    if is_transposed:
        entries, orders = entries.T, orders[::-1]
    cells, counts = np.array(entries, np.float64, order="C"), np.zeros(4, np.int64)
    no_edge, scratch = np.inf if options.costs else 0.0, np.empty(cells.shape[1])
    _arrange(cells, orders[0], orders[1], no_edge, scratch, np.zeros(len(cells), np.bool_), counts)
    edges, positive, ones, fit = counts.tolist()
    if fit < edges:
        return None
    table = CostTable(cells, is_transposed, edges, positive)
    return TableGraph(table, sides, ones < edges, origin, options.threads)


def _counted_sides(shape: tuple[int, ...]) -> tuple[Sides, list[Int64s]]:
    """Return the ids in vertex order, and for each side where its vertices are in the table."""
    orders = [np.empty(size, np.int64) for size in shape]
    for order in orders:
        _count_in_text_order(order)
    return Sides(*map(VertexIds, orders)), orders


def _named_sides(names: Fields, origin: Origin, options: ReadOptions) -> tuple[Sides, list[Int64s]]:
    from fastgraph.io.formats.grids import number_names

    left, right, codes = number_names(names, origin, options)
    joined = join_sides(left, right, _NO_ENDS, NO_WEIGHTS)
    vertices = joined.vertex_of[codes[0]], joined.vertex_of[len(left) :][codes[1]]
    sides = joined.ids.marked_as_text(*origin.text_ends).sides
    assert sides
    return sides, list(map(np.argsort, vertices))


@kernel
def _count_in_text_order(order: Int64s) -> None:
    """List the numbers below a count as their digits sort: 0, 1, 10, 100, 101 and so on."""
    order[0], number = 0, 1
    for at in range(1, len(order)):
        order[at] = number
        if 10 * number < len(order):
            number *= 10
            continue
        while number and (number % 10 == 9 or number + 1 == len(order)):
            number //= 10
        number += 1


@kernel
def _arrange(
    cells: FloatRows,
    rows: Int64s,
    columns: Int64s,
    no_edge: float,
    spare: Floats,
    is_placed: Bools,
    counts: Int64s,
) -> None:
    """Reorder the rows and the columns in place, a cycle of rows at a time."""
    for first in range(len(rows)):
        if is_placed[first]:
            continue
        copy_array(cells[first], spare)
        row = first
        while not is_placed[row]:
            source, target = spare if rows[row] == first else cells[rows[row]], cells[row]
            for column in span(0, len(columns)):
                target[column] = source[np.uint64(columns[column])]
            _mark_and_count(target, no_edge, counts)
            is_placed[row], row = True, rows[row]


@helper
def _mark_and_count(row: Floats, no_edge: float, counts: Int64s) -> None:
    edges, positive, ones, fit = 0, 0, 0, 0
    for column in span(0, len(row)):
        is_edge = (row[column] != no_edge) & (abs(row[column]) < np.inf)
        weight = row[column] = row[column] if is_edge else np.nan
        edges, positive = edges + is_edge, positive + (weight > 0)
        ones, fit = ones + (weight == 1), fit + (abs(weight) <= MAX_WEIGHT)
    counts[_EDGES] += edges
    counts[_POSITIVE] += positive
    counts[_ONES] += ones
    counts[_FIT] += fit
