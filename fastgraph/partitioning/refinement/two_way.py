"""Fiduccia and Mattheyses' search between two parts, on their boundary only.

A pass moves the best vertex that has not moved yet, even at a loss, until that has long stopped
paying; it then goes back to the best state that it saw. Less excess load counts before a lower cut.
With several weights, each side has a heap for each, of the vertices that are heaviest in it (as in
METIS). Other parts are neither read nor written, so disjoint pairs can be searched side by side.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, FloatRows, Int32s, Int64Rows, Integer, UInt32Rows, UInt32s
from fastgraph.jit.kernel import helper
from fastgraph.parallel.threads import PADDING
from fastgraph.partitioning.model.balance import (
    Assignment,
    WeightedGraph,
    excess,
    excess_after,
    shift,
    stake_in,
)
from fastgraph.partitioning.refinement.heaps import ABSENT, LOCKED, Heaps, lock_top, settle
from fastgraph.primitives.adjacency import arcs_of, degree_of, span, weight_at

# In arcs of a plain sweep: the work of a change to a heap, and of a move besides its arcs.
_HEAP_WORK, _MOVE_WORK = 3, 16


class FmWorkspaces(NamedTuple):
    """One for each worker. Their pages take no memory until a long boundary touches them."""

    heap_vertices: UInt32Rows
    heap_keys: FloatRows
    heap_sizes: Int64Rows
    listed: UInt32Rows
    moved: UInt32Rows

    def hold(self, workers: int, vertices: int) -> bool:
        return workers <= len(self.listed) and vertices + PADDING <= self.listed.shape[1]


class FmWorkspace(NamedTuple):
    heaps: Heaps
    # The vertices that a search starts from, and then all that it has looked at.
    listed: UInt32s
    moved: UInt32s


class Pair(NamedTuple):
    first: np.uint32
    second: np.uint32


class Stamina(NamedTuple):
    passes: int
    # A pass ends after this many moves with no new best, plus this many for each boundary vertex.
    patience: int
    patience_each: float
    # Whether the more even of two equal cuts counts as better, which leaves room for later splits.
    evens: bool = False


def make_fm_spaces(workers: int, vertices: int, columns: int) -> FmWorkspaces:
    heaps, row = (2 * columns * workers, vertices + PADDING), (workers, vertices + PADDING)
    sizes = np.zeros((workers, 2 * columns + PADDING), np.int64)
    return FmWorkspaces(
        np.empty(heaps, np.uint32),
        np.empty(heaps),
        sizes,
        np.empty(row, np.uint32),
        np.empty(row, np.uint32),
    )


@helper
def fm_space_of(fm_spaces: FmWorkspaces, worker: int, places: Int32s) -> FmWorkspace:
    count = fm_spaces.heap_sizes.shape[1] - PADDING
    first, end = worker * count, (worker + 1) * count
    heaps = Heaps(
        fm_spaces.heap_vertices[first:end],
        fm_spaces.heap_keys[first:end],
        fm_spaces.heap_sizes[worker][:count],
        places,
    )
    return FmWorkspace(heaps, fm_spaces.listed[worker], fm_spaces.moved[worker])


@helper
def refine_pair(
    level: WeightedGraph,
    parts: Assignment,
    pair: Pair,
    fm_space: FmWorkspace,
    count: int,
    stamina: Stamina,
    whole: bool,
    near: Bools,
) -> tuple[float, int, bool]:
    """Search from the first `count` listed vertices: those on the boundary or, if `whole`, all.

    Mark the surroundings of every move in `near`, unless it is empty. Return the fall in the cut,
    the work, and whether anything moved.
    """
    gained, work, has_changed = 0.0, 0, False
    for _ in range(stamina.passes):
        count, filling = _fill(level, parts, pair, fm_space, count, whole)
        patience = stamina.patience + int(stamina.patience_each * count)
        gain, count, kept, climbing = _climb(level, parts, pair, fm_space, count, patience, stamina)
        work += filling + climbing
        for index in span(0, count):
            fm_space.heaps.places[fm_space.listed[index]] = ABSENT
        for index in span(0, kept if len(near) else 0):
            near[fm_space.moved[index]] = True
            for arc in arcs_of(level.graph, fm_space.moved[index]):
                near[level.graph.neighbors[arc]] = True
        if not kept:
            break
        gained, has_changed = gained + gain, True
    return gained, work, has_changed


@helper
def _ties(level: WeightedGraph, labels: UInt32s, pair: Pair, vertex: Integer) -> tuple[float, bool]:
    """Return what moving a vertex gains, and whether it has a neighbour on the other side."""
    own = labels[vertex]
    other, borders = pair.first ^ pair.second ^ own, False
    gain = stake_in(level, vertex, other) - stake_in(level, vertex, own)
    for arc in arcs_of(level.graph, vertex):
        label = labels[level.graph.neighbors[arc]]
        gain += (np.int64(label == other) - np.int64(label == own)) * weight_at(
            level.graph.weights, arc
        )
        borders |= label == other
    return gain, borders


@helper
def _heap_of(level: WeightedGraph, parts: Assignment, pair: Pair, vertex: Integer) -> int:
    columns, heaviest, most = level.weights.shape[1], 0, 0.0
    for column in range(columns if columns > 1 else 0):
        share = level.weights[vertex, column] / (
            1 + parts.upper[pair.first, column] + parts.upper[pair.second, column]
        )
        if share > most:
            heaviest, most = column, share
    return heaviest + columns * (parts.labels[vertex] == pair.second)


@helper
def _fill(
    level: WeightedGraph,
    parts: Assignment,
    pair: Pair,
    fm_space: FmWorkspace,
    count: int,
    whole: bool,
) -> tuple[int, int]:
    heaps, kept, work = fm_space.heaps, 0, 0
    for heap in range(len(heaps.sizes)):
        heaps.sizes[heap] = 0
    for index in span(0, count):
        vertex = fm_space.listed[index]
        is_in_pair = parts.labels[vertex] == pair.first or parts.labels[vertex] == pair.second
        if is_in_pair and heaps.places[vertex] != LOCKED:
            work += _HEAP_WORK + degree_of(level.graph, vertex)
            gain, borders = _ties(level, parts.labels, pair, vertex)
            if borders or whole:
                heap = _heap_of(level, parts, pair, vertex)
                heaps.sizes[heap] += 1
                settle(heaps, heap, heaps.sizes[heap], vertex, gain)
                fm_space.listed[kept], kept = vertex, kept + 1
    return kept, work


@helper
def _next_heap(
    level: WeightedGraph, parts: Assignment, pair: Pair, heaps: Heaps, now: float
) -> int:
    """Take the best gain among the moves that mend the balance or keep it; else the least harm."""
    best, best_harm, best_gain = -1, np.inf, -np.inf
    for heap in range(len(heaps.sizes)):
        if heaps.sizes[heap]:
            vertex = heaps.vertices[heap, 1]
            source = parts.labels[vertex]
            after = excess_after(
                parts, source, pair.first ^ pair.second ^ source, level.weights[vertex]
            )
            harm = 0.0 if after < now else after
            is_better = harm < best_harm or (harm == best_harm and heaps.keys[heap, 1] > best_gain)
            if is_better and parts.counts[source] > 1:
                best, best_harm, best_gain = heap, harm, heaps.keys[heap, 1]
    return best


@helper
def _tilt(parts: Assignment, pair: Pair) -> float:
    """Return how much more room one side has than the other, by the first weight."""
    first, second = pair
    return abs(
        parts.upper[first, 0]
        - parts.loads[first, 0]
        - (parts.upper[second, 0] - parts.loads[second, 0])
    )


@helper
def _climb(
    level: WeightedGraph,
    parts: Assignment,
    pair: Pair,
    fm_space: FmWorkspace,
    count: int,
    patience: int,
    stamina: Stamina,
) -> tuple[float, int, int, int]:
    """Make one pass. Return its gain, the number listed, the moves that were kept, and the work."""
    graph, labels, heaps = level.graph, parts.labels, fm_space.heaps
    least = now = excess(parts, pair.first, pair.second)
    gain, best_gain, moves, kept = 0.0, 0.0, 0, 0
    least_tilt, work = _tilt(parts, pair), 0
    while moves - kept < patience:
        heap = _next_heap(level, parts, pair, heaps, now)
        if heap < 0:
            break
        vertex, gain = heaps.vertices[heap, 1], gain + heaps.keys[heap, 1]
        work += _MOVE_WORK + _HEAP_WORK * degree_of(graph, vertex)
        lock_top(heaps, heap)
        source = labels[vertex]
        target = np.uint32(pair.first ^ pair.second ^ source)
        shift(parts, level.weights, vertex, target)
        fm_space.moved[moves], moves = vertex, moves + 1
        now = excess(parts, pair.first, pair.second)
        is_evener = stamina.evens and gain == best_gain and _tilt(parts, pair) < least_tilt
        if now < least or (now == least and (gain > best_gain or is_evener)):
            least, best_gain, kept, least_tilt = now, gain, moves, _tilt(parts, pair)
        for arc in arcs_of(graph, vertex):
            neighbor = graph.neighbors[arc]
            label = labels[neighbor]
            if (label != source and label != target) or heaps.places[neighbor] == LOCKED:
                continue
            heap, place = _heap_of(level, parts, pair, neighbor), np.int64(heaps.places[neighbor])
            if place != ABSENT:
                key = heaps.keys[heap, place] + (2 if label == source else -2) * weight_at(
                    graph.weights, arc
                )
            elif label == source:
                work += degree_of(graph, neighbor)
                key, place = _ties(level, labels, pair, neighbor)[0], heaps.sizes[heap] + 1
                heaps.sizes[heap], fm_space.listed[count], count = place, neighbor, count + 1
            else:
                continue
            settle(heaps, heap, place, neighbor, key)
    for index in span(kept, moves):
        vertex = fm_space.moved[index]
        shift(parts, level.weights, vertex, np.uint32(pair.first ^ pair.second ^ labels[vertex]))
    return best_gain, count, kept, work
