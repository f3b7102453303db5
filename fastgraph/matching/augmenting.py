"""From any matching to a maximum one: Edmonds' search, from all free vertices at once.

A phase grows an alternating tree from each free vertex, breadth first. A phase that augments
nothing proves the matching maximum, and its odd vertices are the Tutte-Berge set.

Threads read the rows of a batch from the front of the queue, and grow the trees: the earliest edge
to a matched pair wins it. A vertex that turns even meanwhile joins the queue, and finds its edges
from its own end. Only the edges between even vertices of different blossoms are left to one thread.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, Int32Rows, Int32s, Int64s, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import atomic_max, prefetch
from fastgraph.jit.kernel import helper, team_kernel, team_step
from fastgraph.jit.team import Team, at_most
from fastgraph.matching.alternating import (
    CLOCK,
    HEAD,
    LAST_AUGMENTED,
    RECORD_WIDTH,
    TAIL,
    VERTEX_WORK,
    WORK,
    AlternatingForest,
    add_pair,
    enqueue,
    join_evens,
    share_blossom,
)
from fastgraph.matching.bidding import FREE
from fastgraph.matching.grafting import TOTALS, start_phase
from fastgraph.parallel.batches import LIST_PIECE, piece_of
from fastgraph.parallel.slices import mapped, positions_where
from fastgraph.parallel.threads import ARC_STEPS, even_ranges, pieces_for, workers_for
from fastgraph.primitives.adjacency import (
    AHEAD,
    ITEMS_AHEAD,
    arcs_of,
    degree_of,
    max_degree,
    prefetch_rows,
)
from fastgraph.run.limits import Run

# Work between two looks at the clock.
_WORK_A_CALL = 200_000
# A batch has this share of the work of reading every row, within these bounds. A larger one has
# more to share, and reads more rows of trees that die inside it.
_BATCH_SHARE, _SMALLEST_BATCH, _LARGEST_BATCH = 1 / 512, 1 << 13, 1 << 21
# Fewer pieces than this are not worth waking the team for.
_FEWEST_SHARED = 16
# A phase that has augmented goes on for at least an arc for each so many vertices: about what
# starting another costs.
_RESTART_DIVISOR = 8


class _BatchEdges(NamedTuple):
    """Each piece packs its edges from its start: those out of the forest, and those to join."""

    outward: Int32Rows
    joining: Int32Rows
    # By piece.
    starts: Int64s
    outward_counts: Int64s
    joining_counts: Int64s
    most_work: int

    @classmethod
    def of(cls, graph: Adjacency, threads: int) -> "_BatchEdges":
        whole = graph.arcs + VERTEX_WORK * graph.vertices + 1
        work = min(max(int(_BATCH_SHARE * whole), _SMALLEST_BATCH), _LARGEST_BATCH)
        pieces = work * graph.vertices // (whole * LIST_PIECE) + 1
        # The last piece of a batch may overshoot.
        room = work + min(whole, LIST_PIECE * (max_degree(graph, threads) + VERTEX_WORK))
        outward, joining = np.empty((2, room, 2), np.int32)
        starts, outward_counts, joining_counts = np.zeros((3, pieces), np.int64)
        return cls(outward, joining, starts, outward_counts, joining_counts, work)


def augment_to_maximum(graph: Adjacency, mates: Int32s, run: Run) -> Bools | None:
    """Improve `mates` in place. Return the Tutte-Berge set as a mask, or None if stopped early."""
    count, threads = graph.vertices, run.threads
    roots = positions_where(
        threads, count, lambda some: (mates[some] == FREE) & (graph.degrees(some) > 0)
    )
    forest, batch = AlternatingForest.of(mates, len(roots)), _BatchEdges.of(graph, threads)
    bounds = even_ranges(count, pieces_for(ARC_STEPS * count))
    totals = np.empty((len(bounds) - 1, TOTALS), np.int64)
    workers = workers_for(threads, ARC_STEPS * batch.most_work)
    while not run.should_stop():
        free = len(roots) - np.count_nonzero(forest.dead)
        # A lone free vertex makes its component odd, so the empty set proves the matching.
        if free <= 1:
            return np.zeros(count, np.bool_)
        run.monitor.advance(None, f"{free:,} free vertices")
        start_phase(workers_for(threads, count), graph, forest, roots, bounds, totals)
        while _grow(workers, graph, forest, batch):
            if run.should_stop():
                return None
        if not forest.counters[LAST_AUGMENTED]:
            return mapped(threads, count, np.bool_, lambda some: forest.labels[some] & 1)
    return None


@team_kernel
def _grow(team: Team, graph: Adjacency, forest: AlternatingForest, batch: _BatchEdges) -> bool:
    """Scan even vertices for a while. Return whether the phase has more to do."""
    counters = forest.counters
    enough = counters[WORK] + _WORK_A_CALL
    while counters[HEAD] < counters[TAIL] and counters[WORK] < enough:
        waiting = forest.queue[counters[HEAD] : counters[TAIL]]
        measured = min(len(batch.starts), -(-len(waiting) // LIST_PIECE))
        readers = team if measured >= _FEWEST_SHARED else at_most(1, team)
        _measure_rows(readers, measured, (graph, forest, waiting, batch))
        pieces = work = 0
        while pieces < measured and work < batch.most_work:
            batch.starts[pieces] = work
            pieces, work = pieces + 1, work + batch.outward_counts[pieces]
        ticket = counters[CLOCK] = counters[CLOCK] + work
        counters[WORK] += work
        _list_edges(readers, pieces, (graph, forest, waiting, batch, ticket))
        for piece in range(pieces):
            join_evens(forest, batch.joining[batch.starts[piece] :][: batch.joining_counts[piece]])
        _extend_trees(readers, pieces, (forest, batch, ticket))
        for piece in range(pieces):
            start = batch.starts[piece]
            for index in range(start, start + batch.outward_counts[piece]):
                enqueue(forest, batch.outward[index, 1])
        counters[HEAD] += min(len(waiting), pieces * LIST_PIECE)
    # A tree whose partners are walled in by dead trees would roam the whole graph in vain.
    patience = 2 * counters[LAST_AUGMENTED] + len(forest.mates) // _RESTART_DIVISOR
    is_fruitless = counters[LAST_AUGMENTED] > 0 and counters[WORK] > patience
    return counters[HEAD] < counters[TAIL] and not is_fruitless


@team_step
def _measure_rows(
    _: int,
    piece: int,
    graph: Adjacency,
    forest: AlternatingForest,
    waiting: UInt32s,
    batch: _BatchEdges,
) -> None:
    """Leave the piece's work as its count of outward edges, which it bounds."""
    work = 0
    for position in piece_of(waiting, piece):
        vertex = waiting[position]
        is_live = not forest.dead[forest.labels[vertex] >> 1]
        work += is_live * (VERTEX_WORK + degree_of(graph, vertex))
        prefetch(graph.neighbors, graph.offsets[vertex])
    batch.outward_counts[piece] = work


@team_step
def _list_edges(
    _: int,
    piece: int,
    graph: Adjacency,
    forest: AlternatingForest,
    waiting: UInt32s,
    batch: _BatchEdges,
    ticket: int,
) -> None:
    """List the edges that matter, and claim the pairs that they reach."""
    labels, edges, first = forest.labels, batch.outward, batch.starts[piece]
    listed = first + _list_open_edges(graph, forest, waiting, piece, edges[first:])
    kept = joined = first
    for index in range(first, listed):
        soon = edges[min(index + ITEMS_AHEAD, listed - 1), 1]
        if labels[soon]:
            prefetch(forest.records, RECORD_WIDTH * soon)
        else:
            prefetch(forest.mates, soon)
        near, far = edges[index, 0], edges[index, 1]
        if not labels[far]:
            mate = forest.mates[far]
            prefetch(forest.stamps, min(far, mate))
            if len(waiting) < LIST_PIECE:
                # Along a thin graph each miss would wait for the last.
                prefetch(graph.offsets, mate)
                prefetch(labels, mate)
                prefetch(forest.records, RECORD_WIDTH * mate)
            edges[kept, 0], edges[kept, 1] = near, far
            kept += 1
        elif labels[near] != labels[far] or not share_blossom(forest, near, far):
            batch.joining[joined, 0], batch.joining[joined, 1] = near, far
            joined += 1
    for index in range(first, kept):
        far = edges[index, 1]
        atomic_max(forest.stamps, min(far, forest.mates[far]), ticket - index)
    batch.outward_counts[piece], batch.joining_counts[piece] = kept - first, joined - first


@helper
def _list_open_edges(
    graph: Adjacency, forest: AlternatingForest, waiting: UInt32s, piece: int, edges: Int32Rows
) -> int:
    """List those that lead to no odd vertex and no dead tree, and return their number."""
    labels, listed, kept = forest.labels, 0, 0
    for position in piece_of(waiting, piece):
        prefetch_rows(graph, waiting, position)
        vertex = waiting[position]
        if not forest.dead[labels[vertex] >> 1]:
            for arc in arcs_of(graph, vertex):
                edges[listed, 0], edges[listed, 1] = vertex, graph.neighbors[arc]
                listed += 1
                if len(waiting) < LIST_PIECE:
                    prefetch(labels, graph.neighbors[arc])
                    prefetch(forest.mates, graph.neighbors[arc])
                    prefetch(forest.records, RECORD_WIDTH * graph.neighbors[arc])
    # Only a pass over a plain list can prefetch far enough ahead.
    for index in range(listed):
        prefetch(labels, edges[min(index + AHEAD, listed - 1), 1])
        near, far = edges[index, 0], edges[index, 1]
        edges[kept, 0], edges[kept, 1] = near, far
        kept += (labels[far] & 1 == 0) & ~forest.dead[labels[far] >> 1]
    return kept


@team_step
def _extend_trees(
    _: int, piece: int, forest: AlternatingForest, batch: _BatchEdges, ticket: int
) -> None:
    """Add the pairs that the piece has won, and leave their even vertices as the far ends."""
    labels, edges, first = forest.labels, batch.outward, batch.starts[piece]
    kept, listed = first, first + batch.outward_counts[piece]
    for index in range(first, listed):
        soon = edges[min(index + ITEMS_AHEAD, listed - 1), 1]
        prefetch(forest.stamps, min(soon, forest.mates[soon]))
        prefetch(labels, forest.mates[soon])
        prefetch(forest.records, RECORD_WIDTH * forest.mates[soon])
        near, far = edges[index, 0], edges[index, 1]
        # A tree that has just died takes its pairs too: those that lost them rely on the grafting.
        if forest.stamps[min(far, forest.mates[far])] == ticket - index:
            edges[kept, 1] = add_pair(forest, near, far)
            kept += 1
    batch.outward_counts[piece] = kept - first
