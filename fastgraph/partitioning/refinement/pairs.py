"""Refining a level along its boundary, a pair of neighbouring parts at a time.

Excess load costs more the further its part is from one with room. It therefore flows downhill from
neighbour to neighbour, and no vertex has to be sent to a part that it does not touch.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, FloatRows, Floats, Int32s, Int64s, UInt32s
from fastgraph.jit.intrinsics import copy_array
from fastgraph.jit.kernel import helper, kernel, team_kernel, team_step
from fastgraph.jit.team import Team
from fastgraph.parallel.threads import workers_for
from fastgraph.partitioning.model.balance import Assignment, WeightedGraph, excess
from fastgraph.partitioning.refinement.boundary import Boundary, find_boundary, schedule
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
from fastgraph.run.limits import Run
from fastgraph.run.stopping import StoppingRule

# Searching from a boundary vertex takes about this many steps of a simple loop.
_SEARCH_STEPS = 200
# The boundary vertices that a thread searches from between two looks at the clock.
_STRETCH = 50_000
# Load that has not found room after this many rounds is going in circles.
_MOST_ROUNDS = 200
# Or it is stuck, when so many rounds in a row have not brought it any nearer.
_MOST_SETBACKS = 2
# A round that gains less than this share of what the level has gained is the last.
_LEAST_GAIN = 0.02
# An arc that a search or a flow reads costs as much as this many of a plain sweep.
_ARC_WORK = 3
# A search has room for this many times the vertices of the largest part.
_ROOM_IN_PARTS = 4


class Refining(NamedTuple):
    rounds: int
    stamina: Stamina
    # The corridor of a minimum cut, in multiples of the boundary; 0 for none.
    width: float = 0.0


class _Round(NamedTuple):
    boundary: Boundary
    # The pairs to search, colour by colour.
    pairs: Int64s
    # A pair that has outgrown this many vertices waits for the next round.
    room: int
    near: Bools
    places: Int32s
    # By part: whether it has changed. By pair: its gain and its work.
    changed: Bools
    gains: Floats
    works: Int64s


def refine_boundary(
    level: WeightedGraph,
    parts: Assignment,
    near: Bools,
    refining: Refining,
    threads: int,
    run: Run,
    flows: StoppingRule | None = None,
    held: Bools | None = None,
) -> tuple[float, int]:
    """Search in rounds, and in more of them while they improve the balance.

    Minimum cuts are tried while `flows` affords them. Return the gain and the work.
    """
    count, (vertices, columns) = len(parts.counts), level.weights.shape
    workers, places = max(1, min(threads, count // 2)), np.zeros(vertices, np.int32)
    fm_spaces = corridors = None
    if held is not None:
        places[held] = LOCKED
    places[np.flatnonzero(np.isinf(level.stakes))] = LOCKED
    is_active, total, work, least_excess, setbacks = np.ones(count, np.bool_), 0.0, 0, np.inf, 0
    scales, distances = parts.over_costs[0].copy(), np.empty((2, count))
    for done in range(_MOST_ROUNDS):
        is_balanced = parts.is_balanced()
        is_over = done >= refining.rounds and (is_balanced or setbacks > _MOST_SETBACKS)
        if is_over or run.should_stop():
            break
        boundary, scanned = find_boundary(level.graph, parts.labels, count, near, threads)
        if not is_balanced:
            cost = _slope(parts, boundary, scales, distances, is_active)
            setbacks, least_excess = (
                (setbacks + 1) * (cost >= least_excess),
                min(cost, least_excess),
            )
        pairs, colors = schedule(boundary, is_active)
        by_pair = np.zeros(len(boundary.firsts)), np.zeros(len(boundary.firsts), np.int64)
        # Sized by need: a row for every vertex at each of many threads could not be reserved.
        room = min(vertices, _ROOM_IN_PARTS * int(parts.counts.max()))
        step = _Round(boundary, pairs, room, near, places, np.zeros(count, np.bool_), *by_pair)
        team = workers_for(workers, _SEARCH_STEPS * len(boundary.vertices) / len(colors))
        if fm_spaces is None or not fm_spaces.hold(team, room):
            fm_spaces = make_fm_spaces(team, room, columns)
        stretch = len(colors) * team * _STRETCH // (len(boundary.vertices) + 1) + 1
        for first in range(0, len(colors) - 1, stretch):
            if not run.should_stop():
                some = colors[first : first + stretch + 1]
                _search_colors(team, level, parts, step, some, fm_spaces, refining.stamina)
        if refining.width and done < refining.rounds and (flows is None or flows.affords(0)):
            corridors = corridors or make_corridors(workers, level)
            _cut_colors(workers, level, parts, step, colors, corridors, refining.width, flows, run)
        gain, is_active = float(step.gains.sum()), step.changed
        total, work = total + gain, work + _ARC_WORK * (scanned + int(step.works.sum()))
        if not is_active.any() or (is_balanced and gain < _LEAST_GAIN * total):
            break
    parts.over_costs[:] = parts.under_costs[:] = scales
    return total, work


def _cut_colors(
    workers: int,
    level: WeightedGraph,
    parts: Assignment,
    step: _Round,
    colors: Int64s,
    corridors: Corridors,
    width: float,
    flows: StoppingRule | None,
    run: Run,
) -> None:
    for color in range(len(colors) - 1):
        if not run.should_stop() and (flows is None or flows.affords(0)):
            gain, work = step.gains.sum(), step.works.sum()
            pairs = step.pairs[colors[color] : colors[color + 1]]
            _cut_pairs(workers, level, parts, step, pairs, corridors, float(width))
            if flows:
                flows.record(step.gains.sum() - gain, _ARC_WORK * int(step.works.sum() - work))


@kernel
def _slope(
    parts: Assignment, boundary: Boundary, scales: Floats, distances: FloatRows, is_active: Bools
) -> float:
    """Set what excess load costs in each part, wake those that have any, and return its cost."""
    count, cost = len(parts.counts), 0.0
    for column in range(len(scales)):
        total, vertices = 0.0, 0
        for part in range(count):
            total, vertices = total + parts.loads[part, column], vertices + parts.counts[part]
        for part in range(count):
            load, grain = parts.loads[part, column], total / vertices
            distances[0, part] = 1 if load + grain <= parts.upper[part, column] else count + 1
            distances[1, part] = 1 if load - grain >= parts.lower[part, column] else count + 1
        for side in range(2):
            _spread(boundary, distances[side])
        for part in range(count):
            parts.over_costs[part, column] = distances[0, part] * scales[column]
            parts.under_costs[part, column] = distances[1, part] * scales[column]
    for part in range(count):
        own = excess(parts, part, part) / 2
        is_active[part], cost = is_active[part] | (own > 0), cost + own
    return cost


@helper
def _spread(boundary: Boundary, distances: Floats) -> None:
    has_changed = True
    while has_changed:
        has_changed = False
        for pair in range(len(boundary.firsts)):
            first, second = boundary.firsts[pair], boundary.seconds[pair]
            if abs(distances[first] - distances[second]) > 1:
                further = first if distances[first] > distances[second] else second
                distances[further] = min(distances[first], distances[second]) + 1
                has_changed = True


@helper
def _pair_at(boundary: Boundary, index: int) -> tuple[Pair, UInt32s]:
    pair = Pair(boundary.firsts[index], boundary.seconds[index])
    return pair, boundary.vertices[boundary.starts[index] : boundary.starts[index + 1]]


@helper
def _note(step: _Round, index: int, pair: Pair, gain: float, work: int, has_changed: bool) -> None:
    step.gains[index] += gain
    step.works[index] += work
    if has_changed:
        step.changed[pair.first] = step.changed[pair.second] = True


@team_kernel
def _search_colors(
    team: Team,
    level: WeightedGraph,
    parts: Assignment,
    step: _Round,
    colors: Int64s,
    fm_spaces: FmWorkspaces,
    stamina: Stamina,
) -> None:
    for color in range(len(colors) - 1):
        pairs = step.pairs[colors[color] : colors[color + 1]]
        _search(team, len(pairs), (level, parts, step, pairs, fm_spaces, stamina))


@team_step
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
    if parts.counts[pair.first] + parts.counts[pair.second] > step.room:
        return
    copy_array(seeds, fm_space.listed)
    gain, work, has_changed = refine_pair(
        level, parts, pair, fm_space, len(seeds), stamina, False, step.near
    )
    _note(step, index, pair, gain, work, has_changed)


@team_kernel
def _cut_pairs(
    team: Team,
    level: WeightedGraph,
    parts: Assignment,
    step: _Round,
    pairs: Int64s,
    corridors: Corridors,
    width: float,
) -> None:
    _cut(team, len(pairs), (level, parts, step, pairs, corridors, width))


@team_step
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
    gain, work = cut_corridor(
        level, parts, pair, corridor_of(corridors, worker), seeds, width, step.places, step.near
    )
    _note(step, index, pair, gain, work, gain > 0)
