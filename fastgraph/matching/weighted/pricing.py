"""Searching a dense graph on a few edges a vertex, and checking the duals against the rest.

An edge that the duals do not cover joins the search, with the others that come nearest to that.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Amounts, Bools, Int64Rows, Int64s, as_int
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import helper, wide_kernel, wide_parallel_kernel
from fastgraph.jit.wide import load, store
from fastgraph.matching.weighted.blossoms import open_blossom
from fastgraph.matching.weighted.duals import Duals, shared_dual
from fastgraph.matching.weighted.forest import (
    INSIDE,
    NEVER,
    NONE,
    PARTNER,
    UNLABELLED,
    Forest,
    blossom_dual,
    dual_in,
    is_nontrivial,
    outermost,
)
from fastgraph.matching.weighted.units import doubled
from fastgraph.parallel.threads import PADDING, arc_ranges, workers_for
from fastgraph.primitives.adjacency import arcs_of, degree_of, find_arc, neighbor_ahead
from fastgraph.primitives.hashing import below, draw


class Prices(NamedTuple):
    # By arc: whether it was in the search, and whether it joins now.
    chosen: Bools
    joining: Bools
    # By vertex: the most by which one of its edges is not covered, or 0.
    violations: Amounts


class _LeastSlack(NamedTuple):
    """A row for each worker: the arcs of least slack so far, in order."""

    arcs: Int64Rows
    slacks: Amounts
    length: int


def price(
    graph: Adjacency, forest: Forest, duals: Duals, chosen: Bools, each: int, threads: int
) -> Prices:
    """Have each vertex choose this many more edges, those of the least slack."""
    width, bounds = forest.values.dtype, arc_ranges(graph.offsets)
    prices = Prices(chosen, np.zeros_like(chosen), np.zeros(graph.vertices, width))
    workers = workers_for(threads, graph.arcs)
    arcs = np.empty((workers, each + PADDING), np.int64)
    least = _LeastSlack(arcs, np.empty(arcs.size, width), each)
    _price[width](workers, len(bounds) - 1, graph, forest, duals, bounds, least, prices)
    return prices


@wide_parallel_kernel
def _price(
    worker: int,
    piece: int,
    graph: Adjacency,
    forest: Forest,
    duals: Duals,
    bounds: Int64s,
    least: _LeastSlack,
    prices: Prices,
) -> None:
    arcs, slacks = least.arcs[worker], least.slacks[worker * least.arcs.shape[1] :]
    for vertex in range(bounds[piece], bounds[piece + 1]):
        start, degree, count = graph.offsets[vertex], degree_of(graph, vertex), 0
        own, limit = load(duals.vertex_duals, vertex), load(forest.amounts, NEVER)
        # Each row is read from a random place, or with ties all would pick the same neighbours.
        offset = below(draw(least.length, vertex), degree)
        for _ in range(degree):
            arc, offset = np.uint64(start + offset), offset + 1 if offset + 1 < degree else 0
            prefetch(duals.vertex_duals, neighbor_ahead(graph, arc))
            neighbor = graph.neighbors[arc]
            weight = doubled(graph.weights[arc], forest.factor, slacks)
            slack = own + load(duals.vertex_duals, neighbor) - weight
            if slack < limit and not prices.chosen[arc]:
                slack = slack + shared_dual(duals, vertex, neighbor)
                if slack < limit:
                    position = min(count, least.length - 1)
                    count = position + 1
                    while position and load(slacks, position - 1) > slack:
                        store(slacks, position, load(slacks, position - 1))
                        arcs[position], position = arcs[position - 1], position - 1
                    store(slacks, position, slack)
                    arcs[position] = arc
                    limit = load(slacks, count - 1) if count == least.length else limit
        for index in range(count):
            mirror = find_arc(graph, graph.neighbors[arcs[index]], vertex)
            prices.joining[arcs[index]] = prices.joining[mirror] = True
        if count and load(slacks, 0) < 0:
            store(prices.violations, vertex, load(forest.amounts, UNLABELLED) - load(slacks, 0))


def subgraph(graph: Adjacency, chosen: Bools) -> Adjacency:
    arcs = np.flatnonzero(chosen)
    offsets = np.searchsorted(arcs, graph.offsets)
    return Adjacency(offsets, graph.neighbors.take(arcs), graph.weights.take(arcs))


@wide_kernel
def cover(joining: Adjacency, forest: Forest, duals: Duals) -> None:
    """Raise a dual for each edge that these did not cover, which frees that vertex."""
    for vertex in range(len(forest.tags)):
        for arc in arcs_of(joining, vertex):
            neighbor = as_int(joining.neighbors[arc])
            weight = doubled(joining.weights[arc], forest.factor, forest.values)
            before = load(duals.vertex_duals, vertex) + load(duals.vertex_duals, neighbor)
            if before >= weight or before + shared_dual(duals, vertex, neighbor) >= weight:
                continue
            own, other = outermost(forest, vertex), outermost(forest, neighbor)
            mine, theirs = dual_in(forest, vertex, own), dual_in(forest, neighbor, other)
            if mine + theirs < weight:
                is_free = forest.blossoms[own, PARTNER] == NONE
                is_mine = (
                    mine <= theirs
                    if is_free == (forest.blossoms[other, PARTNER] == NONE)
                    else is_free
                )
                raised, kept = (vertex, neighbor) if is_mine else (neighbor, vertex)
                _uncover(forest, raised)
                needed = weight - dual_in(forest, kept, outermost(forest, kept))
                if needed > load(forest.values, raised):
                    _unmatch(forest, raised)
                    store(forest.values, raised, needed)


@helper
def _uncover(forest: Forest, vertex: int) -> None:
    """Open the blossoms around a vertex. Each shares its dual out among its vertices."""
    while forest.tags[vertex] >= INSIDE or is_nontrivial(forest, vertex):
        blossom = outermost(forest, vertex)
        if blossom_dual(forest, blossom) > 0:
            _unmatch(forest, blossom)
            store(
                forest.values,
                blossom,
                load(forest.values, blossom) + (blossom_dual(forest, blossom) >> 1),
            )
        open_blossom(forest, blossom)


@helper
def _unmatch(forest: Forest, blossom: int) -> None:
    partner, forest.blossoms[blossom, PARTNER] = forest.blossoms[blossom, PARTNER], NONE
    if partner != NONE:
        forest.blossoms[outermost(forest, partner), PARTNER] = NONE
