"""Refining a level along its boundary, a pair of neighbouring parts at a time.

Pairs that share no part are searched side by side, so the pairs are coloured, and a colour goes at
once. The colours depend on the partition alone, and so the threads never show in the result.

Excess load costs more the further its part is from one with room. It therefore flows downhill from
neighbour to neighbour, and no vertex has to be sent to a part that it does not touch.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import (
    Bools,
    Floats,
    Int32s,
    Int64Rows,
    Int64s,
    UInt32Rows,
    UInt32s,
    UInt64s,
    prefix_sums,
)
from fastgraph.jit.intrinsics import copy_array, trailing_zeros
from fastgraph.jit.kernel import helper, kernel, parallel_kernel
from fastgraph.parallel.slices import close_gaps
from fastgraph.parallel.threads import PADDING, even_ranges, pieces_for, workers_for
from fastgraph.partitioning.model.balance import Assignment, WeightedGraph
from fastgraph.partitioning.refinement.flows import (
    Corridors,
    corridor_of,
    cut_corridor,
    make_corridors,
)
from fastgraph.partitioning.refinement.heaps import LOCKED
from fastgraph.partitioning.refinement.two_way import (
    FmWorkspaces,
    Pair,
    Stamina,
    fm_space_of,
    make_fm_spaces,
    refine_pair,
)
from fastgraph.primitives.adjacency import arcs_of, prefetch_rows, span
from fastgraph.run.limits import Run

# Looking at a boundary vertex, and searching from it, take about this many steps of a simple loop.
_SCAN_STEPS, _SEARCH_STEPS = 20, 100
# Load that has not found room after this many rounds is going in circles.
_MOST_ROUNDS = 200
# Or it is stuck, when so many rounds in a row have not brought it any nearer.
_MOST_SETBACKS = 2
# A round that gains less than this share of what the level has gained is the last.
_LEAST_GAIN = 0.02
_WORD_BITS = 64


class Refining(NamedTuple):
    rounds: int
    stamina: Stamina
    # The corridor of a minimum cut, in multiples of the boundary; 0 for none.
    width: float = 0.0


class Boundary(NamedTuple):
    """Pair i is the parts firsts[i] and seconds[i], with vertices[starts[i]:starts[i + 1]]."""

    firsts: UInt32s
    seconds: UInt32s
    starts: Int64s
    vertices: UInt32s


class _Round(NamedTuple):
    boundary: Boundary
    near: Bools
    places: Int32s
    # By part: whether it has changed. By pair: its gain.
    changed: Bools
    gains: Floats


def find_boundary(
    level: WeightedGraph, labels: UInt32s, parts: int, near: Bools, threads: int
) -> Boundary:
    """`near` marks at least the vertices with a neighbour in another part, and then just those."""
    graph, candidates = level.graph, np.flatnonzero(near).astype(np.uint32)
    bounds = even_ranges(len(candidates), pieces_for(_SCAN_STEPS * len(candidates)))
    degrees = graph.offsets[1:].take(candidates) - graph.offsets.take(candidates)
    room = prefix_sums(np.minimum(degrees, parts - 1))[bounds]
    keys, vertices, counts = (
        np.empty(room[-1], np.int64),
        np.empty(room[-1], np.uint32),
        np.empty(len(room) - 1, np.int64),
    )
    workers = workers_for(threads, _SCAN_STEPS * len(candidates))
    seen = np.zeros((workers, parts + PADDING), np.uint32)
    _scan(
        workers,
        len(counts),
        level,
        labels,
        parts,
        candidates,
        bounds,
        room,
        seen,
        near,
        keys,
        vertices,
        counts,
    )
    keys, vertices = close_gaps(keys, room, counts), close_gaps(vertices, room, counts)
    # NumPy sorts short keys by counting.
    order = np.argsort(keys.astype(np.uint16) if parts**2 <= 2**16 else keys, kind="stable")
    keys = keys.take(order)
    starts = np.flatnonzero(np.diff(keys, prepend=-1, append=-1))
    firsts, seconds = np.array(np.divmod(keys[starts[:-1]], parts), np.uint32)
    return Boundary(firsts, seconds, starts, vertices.take(order))


@parallel_kernel
def _scan(
    worker: int,
    piece: int,
    level: WeightedGraph,
    labels: UInt32s,
    parts: int,
    candidates: UInt32s,
    bounds: Int64s,
    room: Int64s,
    seen: UInt32Rows,
    near: Bools,
    keys: Int64s,
    vertices: UInt32s,
    counts: Int64s,
) -> None:
    last_seen_by, end = seen[worker], room[piece]
    for position in span(bounds[piece], bounds[piece + 1]):
        prefetch_rows(level.graph, candidates, position)
        vertex, before = candidates[position], end
        own = labels[vertex]
        last_seen_by[own] = vertex + 1
        for arc in arcs_of(level.graph, vertex):
            part = labels[level.graph.neighbors[arc]]
            if last_seen_by[part] != vertex + 1:
                last_seen_by[part] = vertex + 1
                keys[end], vertices[end] = np.int64(min(own, part)) * parts + max(own, part), vertex
                end += 1
        near[vertex] = end > before
    counts[piece] = end - room[piece]


def refine_boundary(
    level: WeightedGraph,
    parts: Assignment,
    near: Bools,
    refining: Refining,
    threads: int,
    run: Run,
    pinned: Bools | None = None,
) -> float:
    """Search in rounds, and in more of them while they improve the balance. Return the gain."""
    count, (vertices, columns) = len(parts.counts), level.weights.shape
    workers = max(1, min(threads, count // 2))
    fm_spaces, places = make_fm_spaces(workers, 0, columns), np.zeros(vertices, np.int32)
    corridors = make_corridors(workers, level) if refining.width and refining.rounds else None
    if pinned is not None:
        places[pinned] = LOCKED
    is_active, total, least_excess, setbacks = np.ones(count, np.bool_), 0.0, np.inf, 0
    scales, grains = parts.over_costs[0].copy(), None
    for done in range(_MOST_ROUNDS):
        is_balanced = parts.is_balanced()
        if run.should_stop() or (
            done >= refining.rounds and (is_balanced or setbacks > _MOST_SETBACKS)
        ):
            break
        boundary = find_boundary(level, parts.labels, count, near, threads)
        if not is_balanced:
            grains = level.weights.mean(axis=0) if grains is None else grains
            excess = _slope(parts, boundary, scales, grains, is_active)
            setbacks, least_excess = (
                (0 if excess < least_excess else setbacks + 1),
                min(excess, least_excess),
            )
        step = _Round(
            boundary, near, places, np.zeros(count, np.bool_), np.zeros(len(boundary.firsts))
        )
        order, colors = _schedule(boundary, is_active)
        team = workers_for(workers, _SEARCH_STEPS * len(boundary.vertices) / max(1, len(colors)))
        # One thread takes the colours in turn anyway, if it has only one kind of search to do.
        for some in [order] if team == 1 and corridors is None else np.split(order, colors[1:]):
            if run.should_stop():
                break
            # Sized by need: a row for every vertex at each of many threads could not be reserved.
            longest = vertices if team == 1 else _longest(boundary, parts, some)
            if team > len(fm_spaces.listed) or longest > fm_spaces.listed.shape[1] - PADDING:
                fm_spaces = make_fm_spaces(team, min(vertices, 2 * longest), columns)
            _search(team, len(some), level, parts, step, some, fm_spaces, refining.stamina)
            if corridors is not None and done < refining.rounds:
                _cut(team, len(some), level, parts, step, some, corridors, float(refining.width))
        gain, is_active = float(step.gains.sum()), step.changed
        total += gain
        if not is_active.any() or (is_balanced and gain < _LEAST_GAIN * total):
            break
    parts.over_costs[:] = parts.under_costs[:] = scales
    return total


def _longest(boundary: Boundary, parts: Assignment, pairs: Int64s) -> int:
    """Return the most vertices that the search of one of these pairs could list."""
    members = parts.counts[boundary.firsts[pairs]] + parts.counts[boundary.seconds[pairs]]
    return int(
        np.maximum(members, boundary.starts[pairs + 1] - boundary.starts[pairs]).max(initial=0)
    )


def _slope(
    parts: Assignment, boundary: Boundary, scales: Floats, grains: Floats, is_active: Bools
) -> float:
    """Set what excess load costs in each part, wake those that have any, and return its cost."""
    over, under = np.maximum(parts.loads - parts.upper, 0), np.maximum(parts.lower - parts.loads, 0)
    sinks = parts.loads + grains <= parts.upper, parts.loads - grains >= parts.lower
    for costs, is_sink in zip((parts.over_costs, parts.under_costs), sinks, strict=True):
        distances = np.where(is_sink, 1, len(costs) + 1)
        _spread(boundary, distances)
        costs[:] = distances * scales
    is_active |= (over + under).any(axis=1)
    return float((over * parts.over_costs + under * parts.under_costs).sum())


@kernel
def _spread(boundary: Boundary, distances: Int64Rows) -> None:
    has_changed = True
    while has_changed:
        has_changed = False
        for pair in range(len(boundary.firsts)):
            first, second = distances[boundary.firsts[pair]], distances[boundary.seconds[pair]]
            for column in range(len(first)):
                if abs(first[column] - second[column]) > 1:
                    most, has_changed = min(first[column], second[column]) + 1, True
                    first[column], second[column] = (
                        min(first[column], most),
                        min(second[column], most),
                    )


def _schedule(boundary: Boundary, is_active: Bools) -> tuple[Int64s, Int64s]:
    """Return the pairs with an active part, colour by colour, and where each colour starts."""
    pairs = np.flatnonzero(is_active[boundary.firsts] | is_active[boundary.seconds])
    # The longest boundaries go first, so that no thread is left with one at the end.
    pairs = pairs[np.argsort(-np.diff(boundary.starts)[pairs], kind="stable")]
    colors = np.empty_like(pairs)
    _color(
        boundary,
        pairs,
        np.zeros(len(is_active), np.uint64),
        np.full(len(is_active), _WORD_BITS),
        colors,
    )
    order = np.argsort(colors, kind="stable")
    return pairs[order], np.flatnonzero(np.diff(colors[order], prepend=-1))


@kernel
def _color(
    boundary: Boundary, pairs: Int64s, used: UInt64s, beyond: Int64s, colors: Int64s
) -> None:
    """Take the first colour that both parts have free; past a word's worth, the next of all."""
    for index in range(len(pairs)):
        first, second = boundary.firsts[pairs[index]], boundary.seconds[pairs[index]]
        colors[index] = trailing_zeros(~(used[first] | used[second]))
        if colors[index] < _WORD_BITS:
            used[first] |= np.uint64(1) << np.uint64(colors[index])
            used[second] |= np.uint64(1) << np.uint64(colors[index])
        else:
            colors[index] = max(beyond[first], beyond[second])
            beyond[first] = beyond[second] = colors[index] + 1


@helper
def _pair_at(boundary: Boundary, index: int) -> tuple[Pair, UInt32s]:
    pair = Pair(boundary.firsts[index], boundary.seconds[index])
    return pair, boundary.vertices[boundary.starts[index] : boundary.starts[index + 1]]


@parallel_kernel
def _search(
    worker: int,
    piece: int,
    level: WeightedGraph,
    parts: Assignment,
    step: _Round,
    pairs: Int64s,
    fm_spaces: FmWorkspaces,
    stamina: Stamina,
) -> None:
    index, fm_space = pairs[piece], fm_space_of(fm_spaces, worker, step.places)
    pair, seeds = _pair_at(step.boundary, index)
    copy_array(seeds, fm_space.listed)
    gain, _, has_changed = refine_pair(
        level, parts, pair, fm_space, len(seeds), stamina, False, step.near
    )
    step.gains[index] += gain
    if has_changed:
        step.changed[pair.first] = step.changed[pair.second] = True


@parallel_kernel
def _cut(
    worker: int,
    piece: int,
    level: WeightedGraph,
    parts: Assignment,
    step: _Round,
    pairs: Int64s,
    corridors: Corridors,
    width: float,
) -> None:
    index = pairs[piece]
    pair, seeds = _pair_at(step.boundary, index)
    gain = cut_corridor(
        level, parts, pair, corridor_of(corridors, worker), seeds, width, step.places, step.near
    )
    step.gains[index] += gain
    if gain:
        step.changed[pair.first] = step.changed[pair.second] = True
