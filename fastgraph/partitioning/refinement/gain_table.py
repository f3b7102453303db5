"""The weight from each vertex to each part, kept up to date as vertices move.

A vertex has a row of k sums only where that takes no more room than its own arcs; for the others it
is as quick to read the arcs. So memory never grows as n * k. Weights must have exact sums (see
`primitives/exact_sums.py`), or the order of the threads' updates would show.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, Int64s, Integer, UInt32s, prefix_sums
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import atomic_add, prefetch
from fastgraph.jit.kernel import helper, parallel_kernel
from fastgraph.parallel.threads import arc_ranges, even_ranges, pieces_for, workers_for
from fastgraph.partitioning.model.balance import Assignment, WeightedGraph, shift
from fastgraph.primitives.adjacency import arcs_of, weight_at

NO_ROW = -1
# With so few parts, or so small a table, every vertex has a row, which saves a look-up.
_FEW_PARTS, _SMALL_TABLE = 16, 1 << 20
# The work of adding up a row, in arcs.
_ROW_WORK = 8
_SUMS_PER_CACHE_LINE = 8


class GainTable(NamedTuple):
    parts: int
    # Where each vertex's row starts, or NO_ROW. Empty if every vertex has one.
    rows: Int64s
    sums: Floats


def make_gain_table(graph: Adjacency, labels: UInt32s, parts: int, threads: int) -> GainTable:
    if parts <= _FEW_PARTS and graph.vertices * parts <= max(graph.arcs, _SMALL_TABLE):
        table = GainTable(parts, np.empty(0, np.int64), np.zeros(graph.vertices * parts))
    else:
        has_row = graph.degrees() >= parts
        starts = prefix_sums(has_row) * parts
        table = GainTable(parts, np.where(has_row, starts[:-1], NO_ROW), np.zeros(starts[-1]))
    bounds = arc_ranges(graph.offsets)
    _fill(workers_for(threads, graph.arcs), len(bounds) - 1, graph, labels, bounds, table)
    return table


def no_gain_table(graph: Adjacency, parts: int) -> GainTable:
    """For a few moves, reading the arcs is cheaper than filling a table."""
    return GainTable(parts, np.full(graph.vertices, NO_ROW), np.empty(0))


@helper
def row_of(table: GainTable, vertex: Integer) -> Integer:
    return table.rows[vertex] if len(table.rows) else np.int64(vertex) * table.parts


@helper
def prefetch_row(table: GainTable, vertex: Integer) -> None:
    prefetch(table.sums, row_of(table, vertex))
    prefetch(table.sums, row_of(table, vertex) + _SUMS_PER_CACHE_LINE)


@parallel_kernel
def _fill(
    _: int, piece: int, graph: Adjacency, labels: UInt32s, bounds: Int64s, table: GainTable
) -> None:
    for index in range(bounds[piece], bounds[piece + 1]):
        vertex = np.uint32(index)
        row = row_of(table, vertex)
        if row != NO_ROW:
            for arc in arcs_of(graph, vertex):
                table.sums[np.uint64(row + labels[graph.neighbors[arc]])] += weight_at(
                    graph.weights, arc
                )


@helper
def weight_to(
    graph: Adjacency, labels: UInt32s, table: GainTable, vertex: Integer, part: Integer
) -> float:
    """Return the weight from a vertex to a part."""
    row = row_of(table, vertex)
    if row != NO_ROW:
        return table.sums[np.uint64(row + part)]
    total = 0.0
    for arc in arcs_of(graph, vertex):
        total += (labels[graph.neighbors[arc]] == part) * weight_at(graph.weights, arc)
    return total


@helper
def update_neighbors(
    graph: Adjacency, table: GainTable, vertex: Integer, source: Integer, target: Integer
) -> None:
    """Tell a vertex's neighbours that it has changed parts."""
    for arc in arcs_of(graph, vertex):
        row = row_of(table, graph.neighbors[arc])
        if row != NO_ROW:
            table.sums[np.uint64(row + source)] -= weight_at(graph.weights, arc)
            table.sums[np.uint64(row + target)] += weight_at(graph.weights, arc)


@helper
def _prefetch_neighbors(
    graph: Adjacency, table: GainTable, vertex: Integer, source: Integer, target: Integer
) -> None:
    for arc in arcs_of(graph, vertex):
        row = row_of(table, graph.neighbors[arc])
        prefetch(table.sums, row + source)
        prefetch(table.sums, row + target)


@helper
def move(
    level: WeightedGraph, parts: Assignment, table: GainTable, vertex: Integer, target: Integer
) -> None:
    _prefetch_neighbors(level.graph, table, vertex, parts.labels[vertex], target)
    update_neighbors(level.graph, table, vertex, parts.labels[vertex], target)
    shift(parts, level.weights, vertex, target)


@helper
def update_neighbors_atomically(
    graph: Adjacency, table: GainTable, vertex: Integer, source: Integer, target: Integer
) -> None:
    """As `update_neighbors`, while other threads do the same."""
    _prefetch_neighbors(graph, table, vertex, source, target)
    for arc in arcs_of(graph, vertex):
        row = row_of(table, graph.neighbors[arc])
        if row != NO_ROW:
            atomic_add(table.sums, row + source, -weight_at(graph.weights, arc))
            atomic_add(table.sums, row + target, weight_at(graph.weights, arc))


def cut_from_table(graph: Adjacency, labels: UInt32s, table: GainTable, threads: int) -> float:
    """Return the cut without reading the arcs of the vertices that have rows."""
    bounds = even_ranges(graph.vertices, pieces_for(_ROW_WORK * graph.vertices))
    sums = np.empty(len(bounds) - 1)
    _add_up_outside(threads, len(sums), graph, labels, table, bounds, sums)
    return float(sums.sum()) / 2


@parallel_kernel
def _add_up_outside(
    _: int,
    piece: int,
    graph: Adjacency,
    labels: UInt32s,
    table: GainTable,
    bounds: Int64s,
    sums: Floats,
) -> None:
    outside = 0.0
    for index in range(bounds[piece], bounds[piece + 1]):
        vertex = np.uint32(index)
        row = row_of(table, vertex)
        if row == NO_ROW:
            for arc in arcs_of(graph, vertex):
                outside += (labels[graph.neighbors[arc]] != labels[vertex]) * weight_at(
                    graph.weights, arc
                )
        else:
            for part in range(table.parts):
                outside += (part != labels[vertex]) * table.sums[np.uint64(row + part)]
    sums[piece] = outside
