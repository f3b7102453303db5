"""Packing conflicted cycles (Lange, Karrenbauer and Andres, 2018).

A cycle with exactly one negative edge has a disagreement in every clustering, so its lightest
weight is a sure cost, which is then taken off all its edges. Each negative edge looks for a
shortest path of positive edges that have weight left, from both ends at once. Short cycles go
first.

A packing can meet a clustering's cost only if each cycle has just one of its disagreements. So a
first stage takes only such cycles of the clustering that was found, and a second takes any.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, Floats, Int64Rows, Int64s, UInt32Rows, UInt32s
from fastgraph.clustering.model.objectives import positive_pieces
from fastgraph.clustering.moves.mover import STRETCH
from fastgraph.graph import Adjacency, SortedAdjacency
from fastgraph.jit.kernel import helper, kernel
from fastgraph.primitives.adjacency import find_arc
from fastgraph.primitives.exact_sums import add_carefully
from fastgraph.run.limits import Run

# The most edges in a path, round by round.
_LENGTHS = (2, 3, 4, 5, 6, 8, 11, 16, 30, 2**31)
# Around hubs a search soon reaches most of the graph, so one gives up after this many arcs.
_SEARCH_WORK = 200_000
# The work of a stage: this much, and so much for each arc.
_LEAST_WORK, _WORK_PER_ARC = 300_000_000, 30
_NO_PATH, _GAVE_UP = -1, -2
_SEARCHES, _WORK = range(2)


class _Network(NamedTuple):
    """The positive arcs. Those that are used up are dropped from the end of their row when met."""

    starts: Int64s
    ends: Int64s
    heads: UInt32s
    arcs: Int64s  # in the graph, which has their weights


class _PathSearch(NamedTuple):
    # By vertex: twice the number of the last search to reach it, plus the side that it came from.
    marks: Int64s
    parents: UInt32s
    # By side: the vertices reached; and where its frontier starts and ends, and the arcs it has.
    queues: UInt32Rows
    frontiers: Int64Rows
    # The arc on which the sides met, as its two ends.
    meeting: UInt32s
    counters: Int64s


def pack_cycles(graph: Adjacency, labels: UInt32s, run: Run) -> float:
    """Return the weight that was packed, and leave the rest in the graph."""
    count, arcs = graph.vertices, np.flatnonzero(graph.weights > 0)
    starts = np.searchsorted(arcs, graph.offsets)
    network = _Network(starts, starts[1:].copy(), graph.neighbors[arcs], arcs)
    search = _PathSearch(
        np.zeros(count, np.int64),
        np.empty(count, np.uint32),
        np.empty((2, count), np.uint32),
        np.empty((2, 3), np.int64),
        np.empty(2, np.uint32),
        np.zeros(2, np.int64),
    )
    stages = (labels, np.zeros(count, np.uint32))
    return math.fsum(
        part for guide in stages for part in _stage(graph, network, search, guide, run)
    )


def _stage(
    graph: Adjacency, network: _Network, search: _PathSearch, labels: UInt32s, run: Run
) -> Iterator[float]:
    if run.should_stop():
        return
    arcs = np.flatnonzero(graph.weights < 0)
    tails = np.repeat(
        np.arange(graph.vertices, dtype=np.uint32), np.diff(np.searchsorted(arcs, graph.offsets))
    )
    is_open, budget = tails < graph.neighbors[arcs], _LEAST_WORK + _WORK_PER_ARC * graph.arcs
    search.counters[_WORK], sums = 0, np.zeros(2)
    for length in _LENGTHS:
        pieces = positive_pieces(SortedAdjacency(graph), np.zeros_like(labels), run.threads)
        is_open &= pieces[tails] == pieces[graph.neighbors[arcs]]
        tails, arcs, is_open, done = tails[is_open], arcs[is_open], is_open[is_open], 0
        while done < len(arcs):
            if run.should_stop() or search.counters[_WORK] > budget:
                return
            done = _pack(
                graph, network, search, labels, tails, arcs, is_open, done, length, STRETCH, sums
            )
            yield from sums.tolist()
            run.monitor.advance(None, f"cycles of up to {min(length + 1, graph.vertices):,} edges")
        if not is_open.any():
            return


@kernel
def _pack(
    graph: Adjacency,
    network: _Network,
    search: _PathSearch,
    labels: UInt32s,
    tails: UInt32s,
    arcs: Int64s,
    is_open: Bools,
    done: int,
    length: int,
    work: int,
    sums: Floats,
) -> int:
    """Go on from negative arc number `done` for about this much work. Return where to resume."""
    total, error, work_ends = 0.0, 0.0, search.counters[_WORK] + work
    while done < len(arcs) and search.counters[_WORK] < work_ends:
        tail, arc = tails[done], arcs[done]
        head = graph.neighbors[arc]
        outcome = _find_path(graph, network, search, labels, tail, head, length)
        if outcome >= 0:
            taken = _walk(graph, search, -graph.weights[arc], False)
            _walk(graph, search, taken, True)
            _shift_weight(graph, tail, head, taken)
            total, error = add_carefully(total, error, taken)
        is_open[done] = outcome != _NO_PATH and graph.weights[arc] < 0
        done += outcome < 0 or not is_open[done]
    sums[0], sums[1] = total, error
    return done


@helper
def _find_path(
    graph: Adjacency,
    network: _Network,
    search: _PathSearch,
    labels: UInt32s,
    tail: np.uint32,
    head: np.uint32,
    length: int,
) -> int:
    """Grow the side with fewer arcs, a layer at a time. Return 0 if the two meet."""
    search.counters[_SEARCHES] += 1
    work_ends = search.counters[_WORK] + _SEARCH_WORK
    for side in range(2):
        end = head if side else tail
        search.marks[end], search.parents[end] = 2 * search.counters[_SEARCHES] + side, end
        search.queues[side, 0], search.frontiers[side, 0], search.frontiers[side, 1] = end, 0, 1
        search.frontiers[side, 2] = network.ends[end] - network.starts[end]
    for _ in range(length):
        side = 1 if search.frontiers[1, 2] < search.frontiers[0, 2] else 0
        if search.frontiers[side, 2] == 0:
            return _NO_PATH
        if search.counters[_WORK] + search.frontiers[side, 2] > work_ends:
            break
        if _grow(graph, network, search, labels, side, labels[tail if side else head]):
            return 0
    return _GAVE_UP


@helper
def _grow(
    graph: Adjacency,
    network: _Network,
    search: _PathSearch,
    labels: UInt32s,
    side: int,
    goal: np.uint32,
) -> bool:
    """A path may leave its cluster only for `goal`, the cluster of its other end."""
    mark, queue, frontier = (
        2 * search.counters[_SEARCHES] + side,
        search.queues[side],
        search.frontiers[side],
    )
    reached, ahead = frontier[1], 0
    for place in range(frontier[0], frontier[1]):
        vertex = queue[place]
        slot = network.starts[vertex]
        search.counters[_WORK] += 1 + network.ends[vertex] - slot
        while slot < network.ends[vertex]:
            other = network.heads[slot]
            if graph.weights[network.arcs[slot]] <= 0:
                last = network.ends[vertex] = network.ends[vertex] - 1
                network.heads[slot], network.arcs[slot] = network.heads[last], network.arcs[last]
                continue
            slot += 1
            if search.marks[other] == mark or (
                labels[other] != labels[vertex] and labels[other] != goal
            ):
                continue
            if search.marks[other] == mark ^ 1:
                search.meeting[0], search.meeting[1] = vertex, other
                return True
            search.marks[other], search.parents[other], queue[reached] = mark, vertex, other
            reached, ahead = reached + 1, ahead + network.ends[other] - network.starts[other]
    frontier[0], frontier[1], frontier[2] = frontier[1], reached, ahead
    return False


@helper
def _walk(graph: Adjacency, search: _PathSearch, weight: float, takes: bool) -> float:
    """Return the least of `weight` and the weights on the path; or take `weight` off each."""
    for part in range(3):
        vertex = search.meeting[part % 2]
        other = search.meeting[1] if part == 2 else search.parents[vertex]
        while other != vertex:
            if takes:
                _shift_weight(graph, vertex, other, -weight)
            else:
                weight = min(weight, graph.weights[find_arc(graph, vertex, other)])
            vertex, other = other, other if part == 2 else search.parents[other]
    return weight


@helper
def _shift_weight(graph: Adjacency, first: np.uint32, second: np.uint32, change: float) -> None:
    graph.weights[find_arc(graph, first, second)] += change
    graph.weights[find_arc(graph, second, first)] += change
