"""A minimum cut between two parts, in a corridor at their boundary (Sanders and Schulz, 2011).

What lies outside the corridor stays, and is the source or the sink. A flow is pushed by
push-relabel, with a surplus or a deficit at each vertex in place of those two. If neither of the
extreme minimum cuts is balanced, the far edge of the corridor is pinned on the side that lost too
much, and the same flow goes on (as in FlowCutter).
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import (
    Bools,
    FloatRows,
    Floats,
    Int32Rows,
    Int32s,
    Integer,
    UInt32Rows,
    UInt32s,
)
from fastgraph.jit.kernel import helper
from fastgraph.partitioning.model.balance import (
    Assignment,
    WeightedGraph,
    excess,
    excess_after,
    shift,
    stake_in,
)
from fastgraph.partitioning.refinement.two_way import Pair
from fastgraph.primitives.adjacency import arcs_of, degree_of, span, weight_at

# Bounds a worker's memory, and keeps the corridor's numbers within 32 bits.
_MOST_ARCS = 1 << 23
# A side gives at most this share of its vertices to the corridor, so that it keeps a core.
_LARGEST_SHARE = 0.45
# Each pinning keeps this share of a side's corridor, and after so many a cut is hardly different.
_KEPT_SHARE, _MOST_PINNINGS = 0.6, 10
# The work, in sweeps of the corridor: of building it, and of a global relabelling with its pushes.
_BUILDING_SWEEPS, _SWEEPS_A_RELABELING = 2, 1
_UNREACHED = 2**31 - 1
_MEMBERS, _STARTS, _ENDS, _HEIGHTS, _QUEUE = range(5)
_ROWS = 5


class Corridors(NamedTuple):
    """A `Corridor` for each worker."""

    by_vertex: Int32Rows
    by_arc: UInt32Rows
    capacities: FloatRows
    surpluses: FloatRows
    shifts: FloatRows


class Corridor(NamedTuple):
    """A flow network on the corridor's vertices, numbered by their distance from the cut."""

    members: Int32s
    starts: Int32s
    ends: Int32s
    heights: Int32s
    queue: Int32s
    heads: UInt32s
    mirrors: UInt32s
    capacities: Floats
    surpluses: Floats
    # The weights that a cut would take from the first part to the second.
    shifted: Floats


def make_corridors(workers: int, level: WeightedGraph) -> Corridors:
    arcs = min(level.graph.arcs, _MOST_ARCS)
    vertices = min(level.graph.vertices, arcs) + 1
    return Corridors(
        np.empty((_ROWS * workers, vertices), np.int32),
        np.empty((2 * workers, arcs), np.uint32),
        np.empty((workers, arcs)),
        np.empty((workers, vertices)),
        np.empty((workers, level.weights.shape[1])),
    )


@helper
def corridor_of(corridors: Corridors, worker: int) -> Corridor:
    rows, arcs = corridors.by_vertex[_ROWS * worker : _ROWS * (worker + 1)], corridors.by_arc
    return Corridor(
        rows[_MEMBERS],
        rows[_STARTS],
        rows[_ENDS],
        rows[_HEIGHTS],
        rows[_QUEUE],
        arcs[2 * worker],
        arcs[2 * worker + 1],
        corridors.capacities[worker],
        corridors.surpluses[worker],
        corridors.shifts[worker],
    )


@helper
def cut_corridor(
    level: WeightedGraph,
    parts: Assignment,
    pair: Pair,
    corridor: Corridor,
    boundary: UInt32s,
    width: float,
    numbers: Int32s,
    near: Bools,
) -> tuple[float, int]:
    """Make the cut lower if a balanced minimum cut allows it. Return by how much, and the work.

    The corridor is up to `width` times the size of `boundary`. `numbers` is zero before and after.
    """
    size = _gather(level, parts, pair, corridor, boundary, width, numbers)
    # The cut through the corridor is this much, less the surplus that cannot be passed on.
    now, ceiling = _connect(level, parts.labels, pair, corridor, size, numbers)
    for index in span(0, size):
        numbers[corridor.members[index]] = 0
    allowed, first_kept, second_kept = excess(parts, pair.first, pair.second), size, size
    arcs, sweeps = corridor.ends[size - 1] if size else 0, _BUILDING_SWEEPS
    for _ in range(_MOST_PINNINGS):
        stuck, relabelings = _push_flow(corridor, size)
        cut, sweeps = ceiling - stuck, sweeps + _SWEEPS_A_RELABELING * relabelings
        if cut >= now:
            break
        growth = 0.0
        for extreme in range(2):
            if extreme:
                _mark_source_side(corridor, size)
            change, moved = _weigh(level, parts, pair, corridor, size)
            if (
                excess_after(parts, pair.first, pair.second, corridor.shifted) <= allowed
                and -parts.counts[pair.second] < moved < parts.counts[pair.first]
            ):
                _carry_out(level, parts, pair, corridor, size, near)
                return now - cut, arcs * sweeps
            growth += change
        if growth < 0:
            ceiling += _pin(
                parts.labels, corridor, pair.first, int(_KEPT_SHARE * first_kept), first_kept, 1
            )
            first_kept = int(_KEPT_SHARE * first_kept)
        else:
            _pin(
                parts.labels, corridor, pair.second, int(_KEPT_SHARE * second_kept), second_kept, -1
            )
            second_kept = int(_KEPT_SHARE * second_kept)
    return 0.0, arcs * sweeps


@helper
def _gather(
    level: WeightedGraph,
    parts: Assignment,
    pair: Pair,
    corridor: Corridor,
    boundary: UInt32s,
    width: float,
    numbers: Int32s,
) -> int:
    """Grow the corridor breadth first, give its vertices numbers from 1, and return its size."""
    graph, labels, each = level.graph, parts.labels, width * len(boundary) / 2
    first_room = min(each, _LARGEST_SHARE * parts.counts[pair.first])
    second_room = min(each, _LARGEST_SHARE * parts.counts[pair.second])
    size, arcs, done = 0, 0, -1
    while done < size and max(first_room, second_room) >= 1:
        vertex = corridor.members[max(done, 0)] if size else 0
        candidates = (
            boundary
            if done < 0
            else graph.neighbors[graph.offsets[vertex] : graph.offsets[vertex + 1]]
        )
        for index in range(len(candidates)):
            other = candidates[index]
            is_first, is_second = labels[other] == pair.first, labels[other] == pair.second
            has_room = (is_first and first_room >= 1) or (is_second and second_room >= 1)
            if (
                has_room
                and numbers[other] == 0
                and arcs + degree_of(graph, other) <= len(corridor.heads)
            ):
                corridor.members[size], corridor.starts[size], corridor.ends[size] = (
                    other,
                    arcs,
                    arcs,
                )
                size, arcs = size + 1, arcs + degree_of(graph, other)
                numbers[other], first_room, second_room = (
                    size,
                    first_room - is_first,
                    second_room - is_second,
                )
        done += 1
    return size


@helper
def _connect(
    level: WeightedGraph,
    labels: UInt32s,
    pair: Pair,
    corridor: Corridor,
    size: int,
    numbers: Int32s,
) -> tuple[float, float]:
    """Build the network. Return the weight that is cut now, and the ties to the source."""
    graph, cut, sourced = level.graph, 0.0, 0.0
    for index in range(size):
        # A stake is an edge to the core of the vertex's home.
        vertex = corridor.members[index]
        first, second = stake_in(level, vertex, pair.first), stake_in(level, vertex, pair.second)
        surplus, sourced = first - second, sourced + first
        cut += second if labels[vertex] == pair.first else first
        for arc in arcs_of(graph, vertex):
            neighbor, weight = graph.neighbors[arc], weight_at(graph.weights, arc)
            label = labels[neighbor]
            if label != pair.first and label != pair.second:
                continue
            other = numbers[neighbor] - 1
            if other < index:
                cut += weight * (label != labels[vertex])
            if other < 0:
                surplus += weight if label == pair.first else -weight
                sourced += weight * (label == pair.first)
            elif other < index:
                forth, back = corridor.ends[index], corridor.ends[other]
                corridor.heads[forth], corridor.mirrors[forth], corridor.capacities[forth] = (
                    other,
                    back,
                    weight,
                )
                corridor.heads[back], corridor.mirrors[back], corridor.capacities[back] = (
                    index,
                    forth,
                    weight,
                )
                corridor.ends[index], corridor.ends[other] = forth + 1, back + 1
        corridor.surpluses[index] = surplus
    return cut, sourced


@helper
def _push_flow(corridor: Corridor, size: int) -> tuple[float, int]:
    """Return the surplus that is stuck, and the number of global relabellings.

    Just the vertices that lead to a deficit are left with heights.
    """
    relabelings = 0
    while True:
        relabelings += 1
        _measure_heights(corridor, size)
        waiting, stuck = 0, 0.0
        for vertex in range(size):
            if corridor.surpluses[vertex] > 0:
                stuck += corridor.surpluses[vertex]
                if corridor.heights[vertex] != _UNREACHED:
                    corridor.queue[waiting], waiting = vertex, waiting + 1
        if not waiting:
            return stuck, relabelings
        _discharge(corridor, size, waiting)


@helper
def _measure_heights(corridor: Corridor, size: int) -> None:
    reached = done = 0
    for vertex in range(size):
        corridor.heights[vertex], corridor.queue[reached] = (
            0 if corridor.surpluses[vertex] < 0 else _UNREACHED,
            vertex,
        )
        reached += corridor.surpluses[vertex] < 0
    while done < reached:
        nearest, done = np.uint32(corridor.queue[done]), done + 1
        for arc in span(corridor.starts[nearest], corridor.ends[nearest]):
            other = corridor.heads[arc]
            if (
                corridor.heights[other] == _UNREACHED
                and corridor.capacities[corridor.mirrors[arc]] > 0
            ):
                corridor.heights[other], corridor.queue[reached] = (
                    corridor.heights[nearest] + 1,
                    other,
                )
                reached += 1


@helper
def _discharge(corridor: Corridor, size: int, waiting: int) -> None:
    """Push from the queue's vertices in turn, until so many were lifted that heights are stale."""
    head, lifts = 0, size // 2 + 1
    while waiting and lifts > 0:
        vertex = np.uint32(corridor.queue[head])
        head, waiting = (head + 1) * (head + 1 < size), waiting - 1
        surplus, height, lowest = corridor.surpluses[vertex], corridor.heights[vertex], size
        for arc in span(corridor.starts[vertex], corridor.ends[vertex]):
            other = corridor.heads[arc]
            if corridor.capacities[arc] <= 0:
                continue
            if corridor.heights[other] >= height:
                lowest = min(lowest, corridor.heights[other])
                continue
            pushed = min(surplus, corridor.capacities[arc])
            corridor.capacities[arc] -= pushed
            corridor.capacities[corridor.mirrors[arc]] += pushed
            if -pushed < corridor.surpluses[other] <= 0:
                corridor.queue[head + waiting - size * (head + waiting >= size)], waiting = (
                    other,
                    waiting + 1,
                )
            corridor.surpluses[other] += pushed
            surplus -= pushed
            if surplus == 0:
                break
        corridor.surpluses[vertex] = surplus
        if surplus > 0:
            corridor.heights[vertex], lifts = lowest + 1 if lowest < size else _UNREACHED, lifts - 1
            if lowest < size:
                corridor.queue[head + waiting - size * (head + waiting >= size)], waiting = (
                    vertex,
                    waiting + 1,
                )


@helper
def _mark_source_side(corridor: Corridor, size: int) -> None:
    """Take the heights from just the vertices that a surplus leads to: the least first side."""
    reached = done = 0
    for vertex in range(size):
        corridor.heights[vertex], corridor.queue[reached] = (
            _UNREACHED if corridor.surpluses[vertex] > 0 else 0,
            vertex,
        )
        reached += corridor.surpluses[vertex] > 0
    while done < reached:
        nearest, done = np.uint32(corridor.queue[done]), done + 1
        for arc in span(corridor.starts[nearest], corridor.ends[nearest]):
            other = corridor.heads[arc]
            if corridor.heights[other] != _UNREACHED and corridor.capacities[arc] > 0:
                corridor.heights[other], corridor.queue[reached] = _UNREACHED, other
                reached += 1


@helper
def _side_of(pair: Pair, corridor: Corridor, index: Integer) -> np.uint32:
    return pair.first if corridor.heights[index] == _UNREACHED else pair.second


@helper
def _weigh(
    level: WeightedGraph, parts: Assignment, pair: Pair, corridor: Corridor, size: int
) -> tuple[float, int]:
    """Fill in `corridor.shifted`. Return the first side's growth, and its loss in vertices."""
    moved, growth = 0, 0.0
    for column in range(len(corridor.shifted)):
        corridor.shifted[column] = 0
    for index in span(0, size):
        vertex = corridor.members[index]
        if parts.labels[vertex] != _side_of(pair, corridor, index):
            sign = 1 if parts.labels[vertex] == pair.first else -1
            moved += sign
            for column in range(len(corridor.shifted)):
                corridor.shifted[column] += sign * level.weights[vertex, column]
    for column in range(len(corridor.shifted)):
        growth -= corridor.shifted[column] / (1 + parts.upper[pair.first, column])
    return growth, moved


@helper
def _pin(
    labels: UInt32s, corridor: Corridor, part: np.uint32, first: int, end: int, sign: int
) -> float:
    """Tie a part's vertices among first..end to their terminal by more than could be cut."""
    added = 0.0
    for index in range(first, end):
        if labels[corridor.members[index]] == part:
            tie = 2 * max(0.0, -sign * corridor.surpluses[index])
            for arc in span(corridor.starts[index], corridor.ends[index]):
                tie += corridor.capacities[arc] + corridor.capacities[corridor.mirrors[arc]]
            corridor.surpluses[index], added = corridor.surpluses[index] + sign * tie, added + tie
    return added


@helper
def _carry_out(
    level: WeightedGraph, parts: Assignment, pair: Pair, corridor: Corridor, size: int, near: Bools
) -> None:
    for index in span(0, size):
        vertex = np.uint32(corridor.members[index])
        if parts.labels[vertex] != _side_of(pair, corridor, index):
            shift(parts, level.weights, vertex, _side_of(pair, corridor, index))
            near[vertex] = True
            for arc in arcs_of(level.graph, vertex):
                near[level.graph.neighbors[arc]] = True
