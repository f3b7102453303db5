"""The first partition, by recursive bisection. Every try at every piece of one depth is a task."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import (
    Bools,
    ByteRows,
    FloatRows,
    Int64s,
    UInt32s,
)
from fastgraph.jit.kernel import helper, parallel_kernel
from fastgraph.parallel.threads import workers_for
from fastgraph.partitioning.initial.bisection import (
    BisectionWorkspace,
    BisectionWorkspaces,
    bisect,
    make_workspaces,
    workspace_of,
)
from fastgraph.partitioning.model.balance import Balance, WeightedGraph, bulk_of, loads_of
from fastgraph.partitioning.refinement.two_way import (
    FmWorkspaces,
    Stamina,
    fm_space_of,
    make_fm_spaces,
)
from fastgraph.primitives.adjacency import arcs_of, weight_at
from fastgraph.primitives.hashing import derive, draw
from fastgraph.primitives.labels import Groups, group_by_label
from fastgraph.run.limits import Run

# A bisection takes about this many steps of a simple loop for each vertex and arc.
_STEPS = 40
# The levels of a bisection are small, so its searches can afford to be thorough.
_PASSES, _PATIENCE, _PATIENCE_EACH = 4, 12, 0.3
_NO_MARKS = np.empty(0, np.bool_)


class Tries(NamedTuple):
    # Whole bisections of each piece, and splits of the smallest graph in each of those.
    bisections: int
    splits: int
    # Whether finer levels follow, which can mend a small miss of the balance.
    is_coarse: bool = False


class _Pieces(NamedTuple):
    """The pieces that are split at one depth. Each is labelled with the first of its parts."""

    labels: UInt32s
    groups: Groups
    # By vertex: its position among the members.
    positions: UInt32s
    firsts: Int64s
    # Two rows a piece, and one for the totals.
    lower: FloatRows
    upper: FloatRows
    totals: FloatRows


def bisect_recursively(
    level: WeightedGraph, balance: Balance, tries: Tries, seed: int, threads: int, run: Run
) -> UInt32s:
    """Return labels that are roughly balanced. With few vertices, a part may be empty."""
    graph, parts = level.graph, len(balance.targets)
    labels, cuts = np.zeros(graph.vertices, np.uint32), np.array([0, parts])
    sums = np.zeros((3, parts + 1, level.weights.shape[1]))
    np.cumsum(balance[:3], axis=1, out=sums[:, 1:])
    while len(cuts) <= parts:
        is_open = np.diff(cuts) > 1
        ends = np.column_stack([cuts[:-1], (cuts[:-1] + cuts[1:]) // 2, cuts[1:]])[is_open]
        if run.should_stop():
            return _cut_into_runs(level, balance, labels)
        groups = group_by_label(labels, parts)
        positions = np.empty_like(labels)
        positions[groups.members] = np.arange(graph.vertices, dtype=np.uint32)
        totals = loads_of(level.weights, labels, parts)[ends[:, 0]]
        pieces = _Pieces(
            labels, groups, positions, ends[:, 0].copy(), *_bounds(sums, ends, totals), totals
        )
        on_second = _split_all(level, pieces, tries, derive(seed, len(cuts)), threads)
        middles = np.arange(parts, dtype=np.uint32)
        middles[ends[:, 0]] = ends[:, 1]
        labels = np.where(on_second, middles.take(labels), labels)
        cuts = np.sort(np.concatenate([cuts, ends[:, 1]]))
    return labels


def _bounds(
    sums: NDArray[np.float64], ends: NDArray[np.int64], totals: FloatRows
) -> tuple[FloatRows, FloatRows]:
    """Each side may use a share of its parts' slack, and leaves the rest to the depths below it."""
    targets, lower, upper = np.diff(sums[:, ends], axis=2)
    both = targets.sum(axis=1, keepdims=True)
    aims = totals[:, None] * np.divide(targets, both, out=np.zeros_like(targets), where=both > 0)
    depths = np.ceil(np.log2(np.diff(ends)))[:, :, None] + 1
    least, most = (
        aims - np.maximum(aims - lower, 0) / depths,
        aims + np.maximum(upper - aims, 0) / depths,
    )
    return np.floor(least).reshape(-1, totals.shape[1]), np.ceil(most).reshape(-1, totals.shape[1])


def _split_all(
    level: WeightedGraph, pieces: _Pieces, tries: Tries, salt: int, threads: int
) -> Bools:
    graph, count, columns = level.graph, len(pieces.firsts), level.weights.shape[1]
    tasks = count * tries.bisections
    workers = min(
        tasks, workers_for(threads, _STEPS * tries.bisections * (graph.arcs + graph.vertices))
    )
    vertices, arcs = (
        int(np.diff(pieces.groups.starts).max()),
        int(np.bincount(pieces.labels, graph.degrees()).max()),
    )
    workspaces, fm_spaces = (
        make_workspaces(workers, vertices, arcs, columns),
        make_fm_spaces(workers, vertices, columns),
    )
    sides, scores = np.zeros((tries.bisections, graph.vertices), np.uint8), np.zeros((2, tasks))
    _split(
        workers, tasks, level, pieces, tries, salt, workspaces, fm_spaces, _NO_MARKS, sides, scores
    )
    if tries.bisections == 1:
        return sides[0].view(np.bool_)
    excesses, cuts = scores.reshape(2, count, tries.bisections)
    best = np.zeros(len(pieces.groups.starts), np.int64)
    best[pieces.firsts] = np.lexsort((cuts, excesses))[:, 0]
    return sides[best.take(pieces.labels), np.arange(graph.vertices)].view(np.bool_)


@parallel_kernel
def _split(
    worker: int,
    task: int,
    level: WeightedGraph,
    pieces: _Pieces,
    tries: Tries,
    salt: int,
    workspaces: BisectionWorkspaces,
    fm_spaces: FmWorkspaces,
    no_marks: Bools,
    sides: ByteRows,
    scores: FloatRows,
) -> None:
    piece, attempt, workspace = (
        task // tries.bisections,
        task % tries.bisections,
        workspace_of(workspaces, worker),
    )
    starts, label = pieces.groups.starts, pieces.firsts[piece]
    members = pieces.groups.members[starts[label] : starts[label + 1]]
    if len(members):
        _copy_in(level, pieces, piece, members, workspace)
        fm_space = fm_space_of(fm_spaces, worker, workspaces.places[worker])
        stamina = Stamina(_PASSES, _PATIENCE, _PATIENCE_EACH, True)
        scores[0, task], scores[1, task] = bisect(
            workspace,
            fm_space,
            len(members),
            tries.splits,
            tries.is_coarse,
            stamina,
            draw(salt, task),
            no_marks,
        )
        for index in range(len(members)):
            sides[attempt, members[index]] = workspace.sides.labels[index]


@helper
def _copy_in(
    level: WeightedGraph,
    pieces: _Pieces,
    piece: int,
    members: UInt32s,
    workspace: BisectionWorkspace,
) -> None:
    graph, own, label, at = level.graph, workspace.level.graph, pieces.firsts[piece], 0
    for column in range(level.weights.shape[1]):
        for side in range(2):
            workspace.asked[side, column] = pieces.lower[2 * piece + side, column]
            workspace.asked[2 + side, column] = pieces.upper[2 * piece + side, column]
            workspace.sides.over_costs[side, column] = 1 / max(1.0, pieces.totals[piece, column])
    own.offsets[0] = 0
    for index in range(len(members)):
        vertex, bulk = members[index], 0.0
        for column in range(level.weights.shape[1]):
            workspace.level.weights[index, column] = level.weights[vertex, column]
            bulk += level.weights[vertex, column] * workspace.sides.over_costs[0, column]
        workspace.bulks[index] = bulk / level.weights.shape[1]
        for arc in arcs_of(graph, vertex):
            neighbor = graph.neighbors[arc]
            own.neighbors[at] = pieces.positions[neighbor] - pieces.groups.starts[label]
            own.weights[at] = weight_at(graph.weights, arc)
            at += pieces.labels[neighbor] == label
        own.offsets[index + 1] = at


def _cut_into_runs(level: WeightedGraph, balance: Balance, labels: UInt32s) -> UInt32s:
    """With no time left: runs of about the right weight, in the order of the pieces."""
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
