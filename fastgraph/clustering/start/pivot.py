"""PIVOT (Ailon, Charikar and Newman), in parallel rounds.

In priority order, each vertex that no pivot has taken becomes a pivot and takes its free
neighbours. A vertex can be settled as soon as all its earlier neighbours are taken, so rounds give
the sequential result. Early vertices go first: they take most hubs, whose rows are then never read.
"""

import numpy as np

from fastgraph.arrays import Bools, Int64s, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import atomic_min
from fastgraph.jit.kernel import helper, parallel_kernel
from fastgraph.parallel.batches import piece_count, piece_of
from fastgraph.parallel.slices import mapped, positions_where
from fastgraph.parallel.threads import even_ranges, pieces_for, workers_for
from fastgraph.primitives.adjacency import arcs_of, prefetch_rows, weight_at
from fastgraph.primitives.hashing import derive, mix32

# A key is a 32-bit priority above a 31-bit vertex.
_VERTEX_BITS = 31
_VERTEX_MASK = (1 << _VERTEX_BITS) - 1
_WAVES = (1 / 64, 1 / 16, 1 / 4, 1)


def priority_keys(vertices: int, seed: int, order: str, threads: int) -> Int64s:
    """Return a key for each vertex; smaller goes first. No two have the same priority."""
    if order == "random":
        places = np.random.default_rng(derive(seed)).permutation(vertices)
        return (places * (2**32 // max(vertices, 1))) << _VERTEX_BITS | np.arange(vertices)
    keys = np.empty(vertices, np.int64)
    bounds = even_ranges(vertices, pieces_for(vertices))
    _hash_keys(threads, len(bounds) - 1, bounds, derive(seed) & 0xFFFFFFFF, keys)
    return keys


def pivot_labels(graph: Adjacency, seed: int, order: str, threads: int) -> UInt32s:
    """Return each vertex's pivot. Only edges of positive weight are followed."""
    # Each vertex holds the key of the earliest pivot to take it, or its own.
    owners = priority_keys(graph.vertices, seed, order, threads)
    earliest = 0
    for share in _WAVES:
        latest = int(share * 2**63) - 1
        waiting = _wave(owners, earliest, latest, threads)
        while len(waiting):
            blocked = np.empty(len(waiting), np.bool_)
            workers = workers_for(threads, 16 * len(waiting))
            _settle(workers, piece_count(waiting), graph, waiting, owners, blocked)
            waiting = waiting[blocked]
        earliest = latest + 1
    return mapped(threads, len(owners), np.uint32, lambda some: owners[some] & _VERTEX_MASK)


def _wave(owners: Int64s, earliest: int, latest: int, threads: int) -> UInt32s:
    """Return the vertices in a range of keys. One that is taken holds an earlier wave's key."""
    return positions_where(
        threads, len(owners), lambda some: (earliest <= owners[some]) & (owners[some] <= latest)
    )


@parallel_kernel
def _hash_keys(_: int, piece: int, bounds: Int64s, salt: int, keys: Int64s) -> None:
    for vertex in range(bounds[piece], bounds[piece + 1]):
        keys[vertex] = np.int64(mix32(mix32(vertex) ^ salt)) << _VERTEX_BITS | vertex


@parallel_kernel
def _settle(
    _: int, piece: int, graph: Adjacency, waiting: UInt32s, owners: Int64s, blocked: Bools
) -> None:
    for position in piece_of(waiting, piece):
        prefetch_rows(graph, waiting, position)
        vertex = waiting[position]
        key = owners[vertex]
        is_free = key & _VERTEX_MASK == vertex
        blocked[position] = is_free and _has_free_earlier_neighbor(graph, owners, vertex, key)
        if is_free and not blocked[position]:
            for arc in arcs_of(graph, vertex):
                if key < owners[graph.neighbors[arc]] and weight_at(graph.weights, arc) > 0:
                    atomic_min(owners, graph.neighbors[arc], key)


@helper
def _has_free_earlier_neighbor(graph: Adjacency, owners: Int64s, vertex: int, key: int) -> bool:
    """Such a neighbour is undecided, or is a pivot that takes this vertex by the round's end."""
    found = False
    for arc in arcs_of(graph, vertex):
        neighbor = graph.neighbors[arc]
        owner = owners[neighbor]
        found |= (
            (owner < key) & (owner & _VERTEX_MASK == neighbor) & (weight_at(graph.weights, arc) > 0)
        )
    return found
