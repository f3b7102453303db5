"""The first partition, by recursive bisection. Each try at a subgraph of one depth is a task."""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import (
    Bools,
    ByteRows,
    FloatRows,
    Int64s,
    UInt32s,
)
from fastgraph.jit.intrinsics import bit_length
from fastgraph.jit.kernel import helper, kernel, team_kernel, team_step
from fastgraph.jit.team import Team
from fastgraph.parallel.threads import workers_for
from fastgraph.partitioning.initial.bisection import (
    BisectionWorkspace,
    BisectionWorkspaces,
    bisect,
    make_workspaces,
    workspace_of,
)
from fastgraph.partitioning.model.balance import Balance, WeightedGraph, bulk_of
from fastgraph.partitioning.refinement.two_way import (
    FmWorkspaces,
    fm_space_of,
    make_fm_spaces,
)
from fastgraph.primitives.adjacency import arcs_of, weight_at
from fastgraph.primitives.hashing import derive, draw
from fastgraph.primitives.labels import Groups, group_by_label
from fastgraph.run.limits import Run

# A bisection takes about this many steps of a simple loop for each vertex and arc.
_STEPS = 40
_NO_MARKS = np.empty(0, np.bool_)


class Tries(NamedTuple):
    # Whole bisections of each subgraph.
    bisections: int
    # Whether finer levels follow, which can mend a small miss of the balance.
    is_coarse: bool = False


class _Subgraphs(NamedTuple):
    """The subgraphs at one depth. Each is labelled with the first of its parts."""

    labels: UInt32s
    groups: Groups
    # By vertex: its position among the members.
    positions: UInt32s
    # By label: the part after its last. And the labels of those with several parts.
    ends: Int64s
    open: Int64s
    # Running totals over the parts: of their targets, their lower bounds and their upper ones.
    targets: FloatRows
    lower: FloatRows
    upper: FloatRows


class _Attempts(NamedTuple):
    # By attempt and vertex.
    sides: ByteRows
    # By task: the excess load, the cut and the work.
    scores: FloatRows


def bisect_recursively(
    level: WeightedGraph, balance: Balance, tries: Tries, seed: int, threads: int, run: Run
) -> tuple[UInt32s, int]:
    """Return labels that are roughly balanced, and the work. A part may be empty."""
    graph, (parts, columns) = level.graph, balance.targets.shape
    labels, positions = np.zeros((2, graph.vertices), np.uint32)
    sums, ends = np.zeros((3, parts + 1, columns)), np.zeros(parts, np.int64)
    for rows, running in zip(balance, sums, strict=False):
        rows.cumsum(axis=0, out=running[1:])
    ends[0], sides, work = parts, np.empty((tries.bisections, graph.vertices), np.uint8), 0
    team = workers_for(threads, _STEPS * tries.bisections * (graph.arcs + graph.vertices))
    for depth in range((parts - 1).bit_length()):
        if run.should_stop():
            return _cut_into_runs(level, balance, labels), work
        open_labels = (ends > np.arange(1, parts + 1)).nonzero()[0]
        groups, tasks = group_by_label(labels, parts), len(open_labels) * tries.bisections
        subgraphs = _Subgraphs(labels, groups, positions, ends, open_labels, *sums)
        workers, (vertices, arcs) = min(tasks, team), _measure(graph.offsets, subgraphs)
        work += _split_all(
            workers,
            level,
            subgraphs,
            tries,
            derive(seed, depth),
            make_workspaces(workers, vertices, arcs, columns),
            make_fm_spaces(workers, vertices, columns),
            _NO_MARKS,
            _Attempts(sides, np.zeros((tasks, 3))),
        )
    return labels, work


@helper
def _places_of(subgraphs: _Subgraphs, label: int) -> slice:
    return slice(subgraphs.groups.starts[label], subgraphs.groups.starts[label + 1])


@kernel
def _measure(offsets: Int64s, subgraphs: _Subgraphs) -> tuple[int, int]:
    """Fill in the positions. Return the most vertices, and the most arcs, that a subgraph has."""
    most_vertices = most_arcs = 0
    for label in range(len(subgraphs.ends)):
        members, arcs = subgraphs.groups.members[_places_of(subgraphs, label)], 0
        for index in range(len(members)):
            subgraphs.positions[members[index]] = index
            arcs += offsets[members[index] + 1] - offsets[members[index]]
        most_vertices, most_arcs = max(most_vertices, len(members)), max(most_arcs, arcs)
    return most_vertices, most_arcs


@team_kernel
def _split_all(
    team: Team,
    level: WeightedGraph,
    subgraphs: _Subgraphs,
    tries: Tries,
    salt: int,
    workspaces: BisectionWorkspaces,
    fm_spaces: FmWorkspaces,
    no_marks: Bools,
    attempts: _Attempts,
) -> int:
    """Split each subgraph by its best attempt, and return the work."""
    shared, work = (level, subgraphs, tries, salt, workspaces, fm_spaces, no_marks, attempts), 0.0
    _attempt(team, len(attempts.scores), shared)
    for index in range(len(subgraphs.open)):
        label, scores, best = subgraphs.open[index], attempts.scores[index * tries.bisections :], 0
        for attempt in range(tries.bisections):
            if (scores[attempt, 0], scores[attempt, 1]) < (scores[best, 0], scores[best, 1]):
                best = attempt
            work += scores[attempt, 2]
        members, middle = (
            subgraphs.groups.members[_places_of(subgraphs, label)],
            (label + subgraphs.ends[label]) // 2,
        )
        subgraphs.ends[label], subgraphs.ends[middle] = middle, subgraphs.ends[label]
        for position in range(len(members)):
            if attempts.sides[best, members[position]]:
                subgraphs.labels[members[position]] = middle
    return int(work)


@team_step
def _attempt(
    worker: int,
    task: int,
    level: WeightedGraph,
    subgraphs: _Subgraphs,
    tries: Tries,
    salt: int,
    workspaces: BisectionWorkspaces,
    fm_spaces: FmWorkspaces,
    no_marks: Bools,
    attempts: _Attempts,
) -> None:
    label, workspace = subgraphs.open[task // tries.bisections], workspace_of(workspaces, worker)
    members, score = subgraphs.groups.members[_places_of(subgraphs, label)], attempts.scores[task]
    if len(members):
        _set_aims(level, subgraphs, label, members, workspace)
        _copy_in(level, subgraphs, label, members, workspace)
        fm_space = fm_space_of(fm_spaces, worker, workspaces.places[worker])
        score[0], score[1], score[2] = bisect(
            workspace, fm_space, len(members), tries.is_coarse, draw(salt, task), no_marks
        )
        for index in range(len(members)):
            attempts.sides[task % tries.bisections, members[index]] = workspace.sides.labels[index]


@helper
def _set_aims(
    level: WeightedGraph,
    subgraphs: _Subgraphs,
    label: int,
    members: UInt32s,
    workspace: BisectionWorkspace,
) -> None:
    """Each side may use a share of its parts' slack, and leaves the rest to the depths below it."""
    end = subgraphs.ends[label]
    for column in range(level.weights.shape[1]):
        total, both = 0.0, subgraphs.targets[end, column] - subgraphs.targets[label, column]
        for index in range(len(members)):
            total += level.weights[members[index], column]
        for side in range(2):
            low, high = ((label + end) // 2, end) if side else (label, (label + end) // 2)
            target = subgraphs.targets[high, column] - subgraphs.targets[low, column]
            lower = subgraphs.lower[high, column] - subgraphs.lower[low, column]
            upper = subgraphs.upper[high, column] - subgraphs.upper[low, column]
            aim, depths = total * target / both if both > 0 else 0.0, bit_length(high - low - 1) + 1
            workspace.asked[side, column] = np.floor(aim - max(aim - lower, 0.0) / depths)
            workspace.asked[2 + side, column] = np.ceil(aim + max(upper - aim, 0.0) / depths)
            workspace.sides.over_costs[side, column] = 1 / max(1.0, total)


@helper
def _copy_in(
    level: WeightedGraph,
    subgraphs: _Subgraphs,
    label: int,
    members: UInt32s,
    workspace: BisectionWorkspace,
) -> None:
    graph, own, at = level.graph, workspace.level.graph, np.uint64(0)
    own.offsets[0] = 0
    for index in range(len(members)):
        vertex, bulk = members[index], 0.0
        for column in range(level.weights.shape[1]):
            workspace.level.weights[index, column] = level.weights[vertex, column]
            bulk += level.weights[vertex, column] * workspace.sides.over_costs[0, column]
        workspace.bulks[index] = bulk / level.weights.shape[1]
        for arc in arcs_of(graph, vertex):
            neighbor = graph.neighbors[arc]
            own.neighbors[at] = subgraphs.positions[neighbor]
            own.weights[at] = weight_at(graph.weights, arc)
            at += np.uint64(subgraphs.labels[neighbor] == label)
        own.offsets[index + 1] = at


def _cut_into_runs(level: WeightedGraph, balance: Balance, labels: UInt32s) -> UInt32s:
    """With no time left: runs of about the right weight, in the order of the subgraphs."""
    order, parts = group_by_label(labels, len(balance.targets)).members, len(balance.targets)
    bulks, shares = (
        bulk_of(rows, balance.scales) for rows in (level.weights[order], balance.targets)
    )
    starts, steps = (
        np.searchsorted(np.cumsum(bulks) - bulks, np.cumsum(shares) - shares),
        np.arange(parts),
    )
    # Every run gets at least one vertex.
    starts = np.minimum(np.maximum.accumulate(starts - steps), len(labels) - parts) + steps
    labels[order] = np.repeat(steps, np.diff(starts, append=len(labels)))
    return labels
