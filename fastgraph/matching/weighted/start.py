"""First duals that cover every edge, and a matching of the edges that they make tight."""

import numpy as np

from fastgraph.arrays import NO_WEIGHTS, Floats, Int64s, as_int
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import wide_kernel, wide_parallel_kernel
from fastgraph.jit.wide import load, nearest_whole, store
from fastgraph.matching.weighted.forest import (
    BASE,
    FLOOR,
    HEAD,
    NODE,
    NONE,
    PARTNER,
    REPRESENTATIVE,
    SIZE,
    TAIL,
    Forest,
    make_forest,
)
from fastgraph.matching.weighted.units import Units, doubled
from fastgraph.parallel.threads import arc_ranges, workers_for
from fastgraph.primitives.adjacency import arcs_of, neighbor_ahead
from fastgraph.system.machine import require_memory

# The most that the whole search takes, besides the graph.
_BYTES_PER_VERTEX, _AMOUNTS_PER_VERTEX = 160, 6


def first_forest(
    graph: Adjacency, units: Units, threads: int, guesses: Floats = NO_WEIGHTS
) -> Forest:
    """Begin from guesses at the duals or, with none, from half of each vertex's heaviest edge."""
    needed = _BYTES_PER_VERTEX + _AMOUNTS_PER_VERTEX * units.width.itemsize
    require_memory(needed * graph.vertices, "matching this graph by weight")
    forest, bounds = make_forest(graph.vertices, units), arc_ranges(graph.offsets)
    workers = workers_for(threads, graph.arcs)
    _begin[units.width](workers, len(bounds) - 1, graph, forest, guesses, bounds)
    if len(guesses):
        _tighten[units.width](graph, forest, False)
    _tighten[units.width](graph, forest, True)
    return forest


@wide_parallel_kernel
def _begin(
    _: int, piece: int, graph: Adjacency, forest: Forest, guesses: Floats, bounds: Int64s
) -> None:
    for vertex in range(bounds[piece], bounds[piece + 1]):
        guess, dual = -np.inf, load(forest.amounts, FLOOR)
        for arc in arcs_of(graph, vertex):
            guess = max(guess, graph.weights[arc] * forest.factor)
        guess = guesses[vertex] if len(guesses) else guess
        if guess > -np.inf and nearest_whole(guess, forest.values) > dual:
            dual = nearest_whole(guess, forest.values)
        store(forest.values, vertex, dual)
        blossom, node = forest.blossoms[vertex], forest.nodes[vertex]
        blossom[BASE] = blossom[NODE] = node[REPRESENTATIVE] = node[HEAD] = node[TAIL] = vertex
        blossom[PARTNER], node[SIZE] = NONE, 1


@wide_kernel
def _tighten(graph: Adjacency, forest: Forest, matches: bool) -> None:
    """Give each free vertex the least dual that covers its edges, and take one that is tight."""
    blossoms, values = forest.blossoms, forest.values
    for vertex in range(len(blossoms)):
        if blossoms[vertex, PARTNER] != NONE:
            continue
        dual, partner = load(forest.amounts, FLOOR), NONE
        for arc in arcs_of(graph, vertex):
            prefetch(values, neighbor_ahead(graph, arc))
            neighbor = as_int(graph.neighbors[arc])
            needed = doubled(graph.weights[arc], forest.factor, values) - load(values, neighbor)
            if needed > dual or (needed == dual and partner == NONE):
                dual, partner = needed, neighbor if blossoms[neighbor, PARTNER] == NONE else NONE
        store(values, vertex, dual)
        if matches and partner != NONE:
            blossoms[vertex, PARTNER], blossoms[partner, PARTNER] = partner, vertex
