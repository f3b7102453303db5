"""Measuring the rows of an adjacency, and walking them from inside a kernel."""

import math
from typing import Any

import numpy as np

from fastgraph.arrays import Floats, Integer, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import helper
from fastgraph.parallel.slices import in_slices

# How many arcs of work it takes to hide a load from memory.
AHEAD = 40
# The same, for a loop that does a little more with each item, and for one that reads its whole row.
ITEMS_AHEAD, _ROWS_AHEAD = 16, 6
_NEIGHBORS_PER_CACHE_LINE = 16


def max_degree(graph: Adjacency, threads: int) -> int:
    return int(
        max(in_slices(threads, graph.vertices, lambda some: graph.degrees(some).max(initial=0)))
    )


def total_weight(graph: Adjacency, threads: int) -> float:
    if not graph.weighted:
        return graph.arcs / 2
    return math.fsum(in_slices(threads, graph.arcs, lambda some: graph.weights[some].sum())) / 2


@helper
def span(start: Integer, stop: Integer) -> range:
    """As `range`, but unsigned, so that indexing skips the check for a negative index."""
    return range(np.uint64(start), np.uint64(stop))


@helper
def arcs_of(graph: Adjacency, vertex: Integer) -> range:
    return range(np.uint64(graph.offsets[vertex]), np.uint64(graph.offsets[vertex + 1]))


@helper
def degree_of(graph: Adjacency, vertex: Integer) -> int:
    return graph.offsets[vertex + 1] - graph.offsets[vertex]


@helper
def weight_at(weights: Floats, arc: Integer) -> float:
    return weights[arc] if len(weights) else 1.0


@helper
def neighbor_ahead(graph: Adjacency, arc: Integer, distance: int = AHEAD) -> Any:
    """Return the head of an arc far enough ahead to be worth prefetching for."""
    return graph.neighbors[min(arc + np.uint64(distance), np.uint64(len(graph.neighbors) - 1))]


@helper
def find_arc(graph: Adjacency, vertex: Integer, neighbor: Integer) -> int:
    """Return the arc from `vertex` to `neighbor`, or -1. The row must be sorted."""
    low, count = graph.offsets[vertex], degree_of(graph, vertex)
    if count == 0:
        return -1
    while count > 1:
        half = count >> 1
        low += half if graph.neighbors[np.uint64(low + half)] <= neighbor else 0
        count -= half
    return low if graph.neighbors[low] == neighbor else -1


@helper
def prefetch_rows(graph: Adjacency, order: UInt32s, position: Integer) -> None:
    """Start loading the rows of the vertices that come soon after `order[position]`."""
    ahead = np.int64(position) + _ROWS_AHEAD
    if ahead + _ROWS_AHEAD < len(order):
        prefetch(graph.offsets, order[ahead + _ROWS_AHEAD])
        start = graph.offsets[order[ahead]]
        prefetch(graph.neighbors, start)
        prefetch(graph.neighbors, start + _NEIGHBORS_PER_CACHE_LINE)
