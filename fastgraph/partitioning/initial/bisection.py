"""One multilevel bisection, whole inside a kernel, so that thousands of small ones cost no Python.

All its levels lie end to end in one workspace, and are numbered as one graph with no edges between
them. The smallest is split several times, by growing a side from a random vertex, and the best
split is refined on the way up.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import (
    Bools,
    FloatRows,
    Floats,
    Int32Rows,
    Int64Rows,
    Int64s,
    Integer,
    UInt32Rows,
    UInt32s,
)
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import helper
from fastgraph.parallel.threads import PADDING
from fastgraph.partitioning.model.balance import COARSE_SLACK, Assignment, WeightedGraph, excess
from fastgraph.partitioning.refinement.two_way import FmWorkspace, Pair, Stamina, refine_pair
from fastgraph.primitives.adjacency import arcs_of, degree_of, span
from fastgraph.primitives.hashing import below, draw

# The workspace holds this many times the vertices and the arcs of the largest piece to be split.
_WORKSPACE_FACTOR = 4
# Shrinking ends at this many vertices, or when a level keeps this share of them, or at this depth.
_SMALLEST, _STALLED, _MOST_LEVELS = 48, 0.9, 48
# A group weighs at most this share of the whole, so that the smallest graph can still be balanced.
_HEAVIEST_SHARE = 1.5 / _SMALLEST
# A step through the vertices that is coprime with any count of them.
_STRIDE = 2**31 - 1
# Matching, contracting and projecting a level is about the work of this many sweeps.
_LEVEL_SWEEPS = 3
# The splits of the smallest graph, and the stamina of FM on every level.
_SPLITS, _PASSES, _PATIENCE, _PATIENCE_EACH = 4, 4, 12, 0.3
_NOBODY = 2**32 - 1
_FIRST, _SECOND = np.uint32(0), np.uint32(1)


class BisectionWorkspaces(NamedTuple):
    """A `BisectionWorkspace` for each worker."""

    offsets: Int64Rows
    neighbors: UInt32Rows
    edge_weights: FloatRows
    weights: FloatRows
    bulks: FloatRows
    numbers: UInt32Rows
    places: Int32Rows
    levels: Int64Rows
    bounds: FloatRows


class BisectionWorkspace(NamedTuple):
    level: WeightedGraph
    # By vertex: its share of the whole; its group on the next level; the next member of that group.
    bulks: Floats
    parents: UInt32s
    siblings: UInt32s
    # Scratch by vertex: first members, and then positions in a row or the best split so far.
    firsts: UInt32s
    spare: UInt32s
    # Where each level's vertices start.
    levels: Int64s
    sides: Assignment
    # The two lower bounds and the two upper ones, as they hold on the finest level.
    asked: FloatRows


def make_workspaces(workers: int, vertices: int, arcs: int, columns: int) -> BisectionWorkspaces:
    vertices, arcs = _WORKSPACE_FACTOR * vertices + PADDING, _WORKSPACE_FACTOR * arcs + PADDING
    return BisectionWorkspaces(
        np.empty((workers, vertices + 1), np.int64),
        np.empty((workers, arcs), np.uint32),
        np.empty((workers, arcs)),
        np.empty((workers * vertices, columns)),
        np.empty((workers, vertices)),
        np.empty((5 * workers, vertices), np.uint32),
        np.zeros((workers, vertices), np.int32),
        np.empty((workers, _MOST_LEVELS + PADDING), np.int64),
        np.empty((workers * PADDING, columns)),
    )


@helper
def workspace_of(workspaces: BisectionWorkspaces, worker: int) -> BisectionWorkspace:
    size, numbers = workspaces.bulks.shape[1], workspaces.numbers[5 * worker : 5 * worker + 5]
    graph = Adjacency(
        workspaces.offsets[worker], workspaces.neighbors[worker], workspaces.edge_weights[worker]
    )
    level = WeightedGraph(
        graph,
        workspaces.weights[worker * size : (worker + 1) * size],
        graph.neighbors[:0],
        graph.weights[:0],
    )
    rows, levels = workspaces.bounds[worker * PADDING :], workspaces.levels[worker]
    sides = Assignment(
        numbers[4],
        rows[0:2],
        levels[_MOST_LEVELS + 2 : _MOST_LEVELS + 4],
        rows[2:4],
        rows[4:6],
        rows[6:8],
        rows[6:8],
    )
    return BisectionWorkspace(
        level,
        workspaces.bulks[worker],
        numbers[0],
        numbers[1],
        numbers[2],
        numbers[3],
        levels,
        sides,
        rows[8:12],
    )


@helper
def bisect(
    workspace: BisectionWorkspace,
    fm_space: FmWorkspace,
    count: int,
    is_coarse: bool,
    salt: np.uint64,
    no_marks: Bools,
) -> tuple[float, float, int]:
    """Split the first `count` vertices within the bounds. Return the excess, cut and work."""
    depth, sides = _shrink(workspace, count, salt), workspace.sides
    least, lowest, step = np.inf, np.inf, 0
    total = _LEVEL_SWEEPS * workspace.level.graph.offsets[workspace.levels[depth + 1]]
    while step < _SPLITS + 1 + depth:
        is_trial = step < _SPLITS
        height = depth if is_trial else depth - (step - _SPLITS)
        first, end = workspace.levels[height], workspace.levels[height + 1]
        seed = first + below(draw(salt, step), end - first)
        for vertex in span(first, end):
            if is_trial:
                sides.labels[vertex] = np.int64(vertex) != seed
            elif height == depth:
                sides.labels[vertex] = workspace.spare[vertex]
            else:
                sides.labels[vertex] = sides.labels[workspace.parents[vertex]]
        _set_bounds(workspace, (height > 0 or is_coarse) * COARSE_SLACK / (end - first))
        over, cut, work = _refine(
            workspace, fm_space, first, end, is_trial or height == 0, no_marks
        )
        if is_trial and (over < least or (over == least and cut < lowest)):
            least, lowest = over, cut
            for vertex in span(first, end):
                workspace.spare[vertex] = sides.labels[vertex]
        step, total = step + 1, total + work
    return over, cut, total


@helper
def _set_bounds(workspace: BisectionWorkspace, slack: float) -> None:
    """Leave at least this share of the whole around the middle of each side's bounds."""
    sides, asked = workspace.sides, workspace.asked
    for column in range(asked.shape[1]):
        total = 1 / sides.over_costs[0, column]
        for side in range(2):
            middle = (asked[2 + side, column] + total - asked[3 - side, column]) / 2
            sides.lower[side, column] = min(
                asked[side, column], middle - slack * total if slack else np.inf
            )
            sides.upper[side, column] = max(
                asked[2 + side, column], middle + slack * total if slack else 0.0
            )


@helper
def _refine(
    workspace: BisectionWorkspace,
    fm_space: FmWorkspace,
    first: int,
    end: int,
    insists: bool,
    no_marks: Bools,
) -> tuple[float, float, int]:
    level, sides, cut, total = workspace.level, workspace.sides, 0.0, 0
    stamina = Stamina(_PASSES, _PATIENCE, _PATIENCE_EACH, True)
    for side in range(2):
        sides.counts[side] = 0
        for column in range(level.weights.shape[1]):
            sides.loads[side, column] = 0
    for vertex in span(first, end):
        sides.counts[sides.labels[vertex]] += 1
        for column in range(level.weights.shape[1]):
            sides.loads[sides.labels[vertex], column] += level.weights[vertex, column]
    # A side that cannot be balanced along its boundary takes vertices from anywhere.
    for attempt in range(1 + insists):
        count = 0
        for index in range(first, end):
            own, outside = np.uint32(index), 0.0
            for arc in arcs_of(level.graph, own):
                outside += level.graph.weights[arc] * (
                    sides.labels[level.graph.neighbors[arc]] != sides.labels[own]
                )
            fm_space.listed[count], cut = own, cut + outside / 2 * (attempt == 0)
            count += outside > 0 or attempt > 0
        gain, work, _ = refine_pair(
            level, sides, Pair(_FIRST, _SECOND), fm_space, count, stamina, attempt > 0, no_marks
        )
        cut, total = cut - gain, total + work
        if not excess(sides, _FIRST, _SECOND):
            break
    return excess(sides, _FIRST, _SECOND), cut, total


@helper
def _shrink(workspace: BisectionWorkspace, count: int, salt: np.uint64) -> int:
    """Add coarser levels for as long as that pays and they fit. Return how many."""
    offsets, depth = workspace.level.graph.offsets, 0
    workspace.levels[0], workspace.levels[1] = 0, count
    while depth < _MOST_LEVELS:
        first, end = workspace.levels[depth], workspace.levels[depth + 1]
        fits = 2 * end - first < len(workspace.bulks) and 2 * offsets[end] - offsets[first] < len(
            workspace.level.graph.neighbors
        )
        if end - first <= _SMALLEST or not fits:
            break
        groups = _match(workspace, first, end, draw(salt, -1 - depth))
        if groups > _STALLED * (end - first):
            break
        _contract(workspace, end, end + groups)
        depth += 1
        workspace.levels[depth + 1] = end + groups
    return depth


@helper
def _match(workspace: BisectionWorkspace, first: int, end: int, word: np.uint64) -> int:
    """Pair each vertex with a free neighbour or, with none, put it in a neighbour's group.

    A heavy edge to a light vertex is best. Return the number of groups, which follow `end`.
    """
    graph, parents, bulks, count = (
        workspace.level.graph,
        workspace.parents,
        workspace.bulks,
        end - first,
    )
    for vertex in span(first, end):
        parents[vertex] = _NOBODY
    groups, position, stride, loner = 0, below(word, count), _STRIDE % count, -1
    for _ in range(count):
        position += stride - count * (position + stride >= count)
        own = np.uint32(first + position)
        if parents[own] != _NOBODY:
            continue
        free, free_score, taken, taken_score = -1, -1.0, -1, -1.0
        for arc in arcs_of(graph, own):
            other = graph.neighbors[arc]
            is_free = parents[other] == _NOBODY
            bulk = bulks[own] + bulks[other if is_free else parents[other]]
            score = graph.weights[arc] / (bulk + 1e-12) if bulk <= _HEAVIEST_SHARE else -1.0
            if is_free and score > free_score:
                free, free_score = other, score
            elif not is_free and score > taken_score:
                taken, taken_score = parents[other], score
        if (
            free < 0
            and taken < 0
            and loner >= 0
            and degree_of(graph, own) <= 1
            and bulks[loner] + bulks[own] <= _HEAVIEST_SHARE
        ):
            # Isolated vertices, and the leaves of full hubs, can only be grouped with each other.
            taken, loner = loner, -1
        # A much heavier edge counts for more than even groups do.
        group = taken if taken >= 0 and (free < 0 or taken_score > 2 * free_score) else end + groups
        if group == end + groups:
            groups, bulks[group], workspace.firsts[group] = groups + 1, 0.0, _NOBODY
            if free >= 0:
                _join(workspace, free, group)
            elif degree_of(graph, own) <= 1:
                loner = group
        _join(workspace, own, group)
    return groups


@helper
def _join(workspace: BisectionWorkspace, vertex: Integer, group: int) -> None:
    workspace.parents[vertex], workspace.siblings[vertex], workspace.firsts[group] = (
        group,
        workspace.firsts[group],
        vertex,
    )
    workspace.bulks[group] += workspace.bulks[vertex]


@helper
def _contract(workspace: BisectionWorkspace, first: int, end: int) -> None:
    graph, weights, positions = workspace.level.graph, workspace.level.weights, workspace.spare
    for group in span(first, end):
        positions[group] = _NOBODY
    for group in range(first, end):
        start = at = graph.offsets[group]
        for column in range(weights.shape[1]):
            weights[group, column] = 0
        member = workspace.firsts[group]
        while member != _NOBODY:
            for column in range(weights.shape[1]):
                weights[group, column] += weights[member, column]
            for arc in arcs_of(graph, member):
                other = workspace.parents[graph.neighbors[arc]]
                if positions[other] != _NOBODY:
                    graph.weights[start + positions[other]] += graph.weights[arc]
                elif other != group:
                    positions[other], graph.neighbors[at], graph.weights[at] = (
                        at - start,
                        other,
                        graph.weights[arc],
                    )
                    at += 1
            member = workspace.siblings[member]
        for arc in span(start, at):
            positions[graph.neighbors[arc]] = _NOBODY
        graph.offsets[group + 1] = at
