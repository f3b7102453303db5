"""Packing stars whose leaves are not adjacent.

Such a star costs, for each leaf, its edge or its pairs with the other leaves that stay. With unit
weights, k leaves cost k - 1. Stars are packed greedily, centres by falling degree and leaves by
rising degree, with each edge and each pair of leaves used once.
"""

import math
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, Int32s, Int64s, UInt32s, UInt64s
from fastgraph.clustering.moves.mover import STRETCH
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import bit_length, trailing_zeros
from fastgraph.jit.kernel import helper, kernel
from fastgraph.primitives.adjacency import arcs_of, degree_of, max_degree, weight_at
from fastgraph.primitives.exact_sums import add_carefully
from fastgraph.primitives.sorting import SORTING_ROOM, sort_keys
from fastgraph.run.limits import Run

# A centre fills this many stars at once: one for each bit of a mask.
_OPEN_STARS = 64
# Larger stars gain little more and use up pairs that other stars need.
_MOST_LEAVES = 24
# Reading a hub's row for each of its small neighbours would take quadratic time, so a leaf has at
# most this degree, plus so many times its centre's.
_LEAF_DEGREE, _LEAF_DEGREE_FACTOR = 4096, 16
_FREE, _CENTER = 0, -1


class _Packing(NamedTuple):
    # For an arc from a leaf to its centre, the star's number; else _CENTER or _FREE.
    star_of: Int32s
    # The open stars that a vertex is a leaf of; and, by star, those that share a leaf with it.
    open_at_vertex: UInt64s
    open_at_star: UInt64s
    # The arcs to the leaves of each open star, and how many there are.
    leaves: Int64s
    counts: Int64s
    keys: UInt64s
    leaf_weights: Floats
    stars: Int64s  # one entry: how many have been closed


def pack_stars(graph: Adjacency, missing: float, run: Run) -> float:
    if run.should_stop():
        return 0.0
    centers = np.argsort(-graph.degrees(), kind="stable").astype(np.uint32)
    packing = _Packing(
        np.zeros(graph.arcs, np.int32),
        np.zeros(graph.vertices, np.uint64),
        np.zeros(min(graph.arcs // 4, 2**31 - 2) + 2, np.uint64),
        np.empty(_OPEN_STARS * _MOST_LEAVES, np.int64),
        np.zeros(_OPEN_STARS, np.int64),
        np.empty(2 * max_degree(graph, 1) + SORTING_ROOM, np.uint64),
        np.empty(_MOST_LEAVES),
        np.zeros(1, np.int64),
    )
    done, parts = 0, []
    while done < len(centers) and not run.should_stop():
        done, part = _pack(graph, missing, centers, done, STRETCH, packing)
        parts.append(part)
        run.monitor.advance(done / len(centers), "stars")
    return math.fsum(parts)


@kernel
def _pack(
    graph: Adjacency, missing: float, centers: UInt32s, done: int, work: int, packing: _Packing
) -> tuple[int, float]:
    """Go on from centre `done` for about this much work. Return where to resume, and the cost."""
    total = error = 0.0
    while done < len(centers) and work > 0:
        center, done = centers[done], done + 1
        work -= 1 + degree_of(graph, center)
        first, count = graph.offsets[center], 0
        largest = _LEAF_DEGREE + _LEAF_DEGREE_FACTOR * degree_of(graph, center)
        for arc in range(first, graph.offsets[center + 1]):
            degree = degree_of(graph, graph.neighbors[arc])
            if (
                packing.star_of[arc] == _FREE
                and weight_at(graph.weights, arc) > 0
                and degree < largest
            ):
                packing.keys[count] = degree << 32 | (arc - first)
                count, work = count + 1, work - degree
        if count < 2:
            continue
        sort_keys(packing.keys[:count], packing.keys[count:], 32, 32 + bit_length(largest))
        full = np.uint64(0)
        for place in range(count):
            arc = first + np.int64(np.uint32(packing.keys[place]))
            full = _add_leaf(graph, packing, arc, full)
            if full == ~np.uint64(0) or place == count - 1:
                total, error = add_carefully(
                    total, error, _close_stars(graph, missing, packing, center)
                )
                full = np.uint64(0)
    return done, total + error


@helper
def _add_leaf(graph: Adjacency, packing: _Packing, arc: int, full: np.uint64) -> np.uint64:
    """Put a leaf in the first open star that it fits, and return the mask of the full stars."""
    leaf, barred = graph.neighbors[arc], full
    for other in arcs_of(graph, leaf):
        barred |= packing.open_at_vertex[graph.neighbors[other]]
        barred |= packing.open_at_star[np.uint32(max(packing.star_of[other], 0))]
    star = trailing_zeros(~barred)
    if star == _OPEN_STARS:
        return barred
    bit = np.uint64(1) << np.uint64(star)
    packing.open_at_vertex[leaf] = bit
    for other in arcs_of(graph, leaf):
        if packing.star_of[other] > 0:
            packing.open_at_star[packing.star_of[other]] |= bit
    packing.leaves[star * _MOST_LEAVES + packing.counts[star]] = arc
    packing.counts[star] += 1
    return full | bit if packing.counts[star] == _MOST_LEAVES else full


@helper
def _close_stars(graph: Adjacency, missing: float, packing: _Packing, center: int) -> float:
    """Record the open stars that have two leaves or more, and return what they must cost."""
    total = 0.0
    for star in range(_OPEN_STARS):
        count, packing.counts[star] = packing.counts[star], 0
        if count == 0:
            break
        kept = count > 1 and packing.stars[0] + 1 < len(packing.open_at_star)
        packing.stars[0] += kept
        for place in range(count):
            arc = packing.leaves[star * _MOST_LEAVES + place]
            leaf = graph.neighbors[arc]
            packing.open_at_vertex[leaf] = 0
            for other in arcs_of(graph, leaf):
                if packing.star_of[other] > 0:
                    packing.open_at_star[packing.star_of[other]] = 0
                if kept and graph.neighbors[other] == center:
                    packing.star_of[arc], packing.star_of[other] = _CENTER, packing.stars[0]
            packing.leaf_weights[place] = weight_at(graph.weights, arc)
        if kept:
            total += _star_cost(packing.leaf_weights[:count], missing)
    return total


@helper
def _star_cost(weights: Floats, missing: float) -> float:
    """Heaviest first, each leaf is cut or pays for its pairs with those before it."""
    total = 0.0
    for place in range(len(weights)):
        heavier = 0
        for other in range(len(weights)):
            heavier += weights[other] > weights[place] or (
                weights[other] == weights[place] and other < place
            )
        total += min(weights[place], missing * heavier)
    return total
