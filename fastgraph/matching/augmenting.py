"""From any matching to a maximum one: Edmonds' search, from all free vertices at once.

A phase grows an alternating tree from each free vertex, breadth first. An edge between even
vertices of two trees augments the matching and ends both trees; one within a tree closes a blossom,
whose vertices all become even. Blossoms are sets in a union-find, and paths through them are
recovered from Gabow's bridge labels (1976) with a stack. A phase that augments nothing proves the
matching maximum, and its odd vertices are the Tutte-Berge set.

Threads read the rows of a window of the queue, and grow the trees: the earliest edge to a matched
pair wins it. A vertex that turns even meanwhile joins the queue, and finds its edges from its own
end. Only the edges between even vertices of different blossoms are left to one thread.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, Int32Rows, Int32s, Int64s, Integer, UInt32s, as_int
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import atomic_max, prefetch
from fastgraph.jit.kernel import helper, kernel, team_kernel, team_step
from fastgraph.jit.team import Team
from fastgraph.matching.bidding import FREE
from fastgraph.parallel.batches import LIST_PIECE, piece_of
from fastgraph.parallel.slices import in_slices, mapped, positions_where
from fastgraph.parallel.threads import ARC_STEPS, workers_for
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
_STRETCH = 200_000
# A window has this share of the work of reading every row, within these bounds. A larger one has
# more to share, and reads more rows of trees that end inside it.
_WINDOW_SHARE, _SMALLEST_WINDOW, _LARGEST_WINDOW = 1 / 512, 1 << 13, 1 << 21
# Fewer pieces than this are not worth waking the team for.
_FEWEST_SHARED = 16
# A phase that has augmented goes on for at least an arc for each so many vertices: about what
# starting another costs.
_RESTART_DIVISOR = 8
# Visiting a vertex costs about as much as this many arcs.
_VERTEX_WORK = 4
_NONE = -1
# The columns of a vertex's record, which lie together because they are used together.
_BASE, _PARENT, _BRIDGE_NEAR, _BRIDGE_FAR = range(4)
_HEAD, _TAIL, _AUGMENTED, _WORK, _CLOCK = range(5)


class _Alternating(NamedTuple):
    mates: Int32s
    # 0 outside the forest; else 2 * (the tree's number from 1), plus 1 for an odd vertex.
    marks: UInt32s
    ended: Bools  # by tree; 0 stands for no tree, and never ends
    records: Int32Rows
    # The clock at a base's last visit, or the top ticket for a pair, at its lower vertex.
    stamps: Int64s
    queue: UInt32s
    stack: Int32s
    counters: Int64s


class _Window(NamedTuple):
    """Each piece packs its edges from its start: those out of the forest, and those to join."""

    outward: Int32Rows
    joining: Int32Rows
    # By piece.
    starts: Int64s
    outward_counts: Int64s
    joining_counts: Int64s
    most_work: int

    @classmethod
    def of(cls, graph: Adjacency, threads: int) -> "_Window":
        whole = graph.arcs + _VERTEX_WORK * graph.vertices + 1
        work = int(np.clip(_WINDOW_SHARE * whole, _SMALLEST_WINDOW, _LARGEST_WINDOW))
        pieces = work * graph.vertices // (whole * LIST_PIECE) + 1
        # The last piece of a window may overshoot.
        room = work + min(whole, LIST_PIECE * (max_degree(graph, threads) + _VERTEX_WORK))
        outward, joining = np.empty((2, room, 2), np.int32)
        starts, outward_counts, joining_counts = np.zeros((3, pieces), np.int64)
        return cls(outward, joining, starts, outward_counts, joining_counts, work)


def augment_to_maximum(graph: Adjacency, mates: Int32s, run: Run) -> Bools | None:
    """Improve `mates` in place. Return the Tutte-Berge set as a mask, or None if stopped early."""
    count, threads = graph.vertices, run.threads
    roots = positions_where(
        threads, count, lambda some: (mates[some] == FREE) & (graph.degrees(some) > 0)
    )
    forest = _Alternating(
        mates,
        np.empty(count, np.uint32),
        np.zeros(len(roots) + 1, np.bool_),
        np.empty((count, 4), np.int32),
        np.zeros(count, np.int64),
        np.empty(count, np.uint32),
        np.empty(2 * count + 4, np.int32),
        np.zeros(5, np.int64),
    )
    window, counters = _Window.of(graph, threads), forest.counters
    workers = workers_for(threads, ARC_STEPS * window.most_work)
    while not run.should_stop():
        in_slices(threads, count, lambda some: forest.marks[some].fill(0))
        _plant(forest, roots)
        last_success = augmented = 0
        while _grow(workers, graph, forest, window):
            if run.should_stop():
                return None
            if counters[_AUGMENTED] > augmented:
                last_success, augmented = counters[_WORK], counters[_AUGMENTED]
            # A tree whose partners are walled in by ended trees would roam the whole graph in vain.
            if augmented and counters[_WORK] > 2 * last_success + count // _RESTART_DIVISOR:
                break
        if not counters[_AUGMENTED]:
            return mapped(threads, count, np.bool_, lambda some: forest.marks[some] & 1)
        roots = roots[mates[roots] == FREE]
        run.monitor.advance(None, f"{len(roots):,} free vertices")
    return None


@kernel
def _plant(forest: _Alternating, roots: UInt32s) -> None:
    for tree in range(len(roots)):
        forest.marks[roots[tree]], forest.ended[tree + 1] = 2 * (tree + 1), False
        forest.queue[tree] = roots[tree]
        _start_even(forest, roots[tree], _NONE)
    counters = forest.counters
    counters[_HEAD], counters[_TAIL], counters[_AUGMENTED], counters[_WORK] = 0, len(roots), 0, 0


@helper
def _start_even(forest: _Alternating, vertex: Integer, parent: Integer) -> None:
    """An even vertex's parent is the even vertex that its mate was reached from."""
    record = forest.records[vertex]
    record[_BASE], record[_PARENT], record[_BRIDGE_NEAR] = vertex, parent, _NONE


@team_kernel
def _grow(team: Team, graph: Adjacency, forest: _Alternating, window: _Window) -> bool:
    """Scan even vertices for a while. Return whether the phase has more to do."""
    counters = forest.counters
    enough = counters[_WORK] + _STRETCH
    while counters[_HEAD] < counters[_TAIL] and counters[_WORK] < enough:
        waiting = forest.queue[counters[_HEAD] : counters[_TAIL]]
        sized = min(len(window.starts), -(-len(waiting) // LIST_PIECE))
        readers = Team(team.address, team.workers if sized >= _FEWEST_SHARED else 1)
        _size_up(readers, sized, (graph, forest, waiting, window))
        pieces = work = 0
        while pieces < sized and work < window.most_work:
            window.starts[pieces] = work
            pieces, work = pieces + 1, work + window.outward_counts[pieces]
        ticket = counters[_CLOCK] = counters[_CLOCK] + work
        _list_edges(readers, pieces, (graph, forest, waiting, window, ticket))
        for piece in range(pieces):
            _join_evens(
                forest, window.joining[window.starts[piece] :][: window.joining_counts[piece]]
            )
        _sprout(readers, pieces, (forest, window, ticket))
        for piece in range(pieces):
            start = window.starts[piece]
            for index in range(start, start + window.outward_counts[piece]):
                _enqueue(forest, window.outward[index, 1])
        counters[_HEAD] += min(len(waiting), pieces * LIST_PIECE)
        counters[_WORK] += work
    return counters[_HEAD] < counters[_TAIL]


@team_step
def _size_up(
    _: int, piece: int, graph: Adjacency, forest: _Alternating, waiting: UInt32s, window: _Window
) -> None:
    """Leave the piece's work as its count of outward edges, which it bounds."""
    work = 0
    for position in piece_of(waiting, piece):
        vertex = waiting[position]
        is_live = not forest.ended[forest.marks[vertex] >> 1]
        work += is_live * (_VERTEX_WORK + degree_of(graph, vertex))
        prefetch(graph.neighbors, graph.offsets[vertex])
    window.outward_counts[piece] = work


@team_step
def _list_edges(
    _: int,
    piece: int,
    graph: Adjacency,
    forest: _Alternating,
    waiting: UInt32s,
    window: _Window,
    ticket: int,
) -> None:
    """List the edges that matter, and claim the pairs that they reach."""
    marks, edges, first = forest.marks, window.outward, window.starts[piece]
    listed = first + _list_open_edges(graph, forest, waiting, piece, edges[first:])
    kept = joined = first
    for index in range(first, listed):
        soon = edges[min(index + ITEMS_AHEAD, listed - 1), 1]
        if marks[soon]:
            prefetch(forest.records, 4 * soon)
        else:
            prefetch(forest.mates, soon)
        near, far = edges[index, 0], edges[index, 1]
        if not marks[far]:
            mate = forest.mates[far]
            prefetch(forest.stamps, min(far, mate))
            if len(waiting) < LIST_PIECE:
                # Along a thin graph each miss would wait for the last.
                prefetch(graph.offsets, mate)
                prefetch(marks, mate)
                prefetch(forest.records, 4 * mate)
            edges[kept, 0], edges[kept, 1] = near, far
            kept += 1
        elif marks[near] != marks[far] or not _share_base(forest.records, near, far):
            window.joining[joined, 0], window.joining[joined, 1] = near, far
            joined += 1
    for index in range(first, kept):
        far = edges[index, 1]
        atomic_max(forest.stamps, min(far, forest.mates[far]), ticket - index)
    window.outward_counts[piece], window.joining_counts[piece] = kept - first, joined - first


@helper
def _list_open_edges(
    graph: Adjacency, forest: _Alternating, waiting: UInt32s, piece: int, edges: Int32Rows
) -> int:
    """List those that lead to no odd vertex and no ended tree, and return their number."""
    marks, listed, kept = forest.marks, 0, 0
    for position in piece_of(waiting, piece):
        prefetch_rows(graph, waiting, position)
        vertex = waiting[position]
        if not forest.ended[marks[vertex] >> 1]:
            for arc in arcs_of(graph, vertex):
                edges[listed, 0], edges[listed, 1] = vertex, graph.neighbors[arc]
                listed += 1
                if len(waiting) < LIST_PIECE:
                    prefetch(marks, graph.neighbors[arc])
                    prefetch(forest.mates, graph.neighbors[arc])
                    prefetch(forest.records, 4 * graph.neighbors[arc])
    # Only a pass over a plain list can prefetch far enough ahead.
    for index in range(listed):
        prefetch(marks, edges[min(index + AHEAD, listed - 1), 1])
        near, far = edges[index, 0], edges[index, 1]
        edges[kept, 0], edges[kept, 1] = near, far
        kept += (marks[far] & 1 == 0) & ~forest.ended[marks[far] >> 1]
    return kept


@team_step
def _sprout(_: int, piece: int, forest: _Alternating, window: _Window, ticket: int) -> None:
    """Add the pairs that the piece has won, and leave their even vertices as the far ends."""
    marks, edges, first = forest.marks, window.outward, window.starts[piece]
    kept, listed = first, first + window.outward_counts[piece]
    for index in range(first, listed):
        soon = edges[min(index + ITEMS_AHEAD, listed - 1), 1]
        prefetch(forest.stamps, min(soon, forest.mates[soon]))
        prefetch(marks, forest.mates[soon])
        prefetch(forest.records, 4 * forest.mates[soon])
        near, far = edges[index, 0], edges[index, 1]
        mark, mate = marks[near], forest.mates[far]
        if forest.stamps[min(far, mate)] == ticket - index and not forest.ended[mark >> 1]:
            marks[far], marks[mate], edges[kept, 1] = mark + 1, mark, mate
            _start_even(forest, mate, near)
            kept += 1
    window.outward_counts[piece] = kept - first


@helper
def _join_evens(forest: _Alternating, edges: Int32Rows) -> None:
    for index in range(len(edges)):
        near, far = as_int(edges[index, 0]), as_int(edges[index, 1])
        tree, other = forest.marks[near] >> 1, forest.marks[far] >> 1
        if forest.ended[tree] or forest.ended[other]:
            continue
        if tree == other:
            _close_blossom(forest, near, far)
        else:
            _augment(forest, near, far)
            forest.ended[tree] = forest.ended[other] = True
            forest.counters[_AUGMENTED] += 1


@helper
def _share_base(records: Int32Rows, first: Integer, second: Integer) -> bool:
    return _base_of(records, as_int(first)) == _base_of(records, as_int(second))


@helper
def _enqueue(forest: _Alternating, vertex: Integer) -> None:
    forest.queue[forest.counters[_TAIL]] = vertex
    forest.counters[_TAIL] += 1


@helper
def _base_of(records: Int32Rows, vertex: Integer) -> Integer:
    """Threads may halve one path at once, since each writes a vertex that is further along it."""
    while records[vertex, _BASE] != vertex:
        records[vertex, _BASE] = records[records[vertex, _BASE], _BASE]
        vertex = np.int64(records[vertex, _BASE])
    return vertex


@helper
def _close_blossom(forest: _Alternating, near: Integer, far: Integer) -> None:
    records = forest.records
    first, second = _base_of(records, near), _base_of(records, far)
    if first == second:
        return
    # Climbing both sides in turn keeps the work in proportion to the blossom, not to the tree.
    forest.counters[_CLOCK] += 1
    while first == _NONE or forest.stamps[first] != forest.counters[_CLOCK]:
        if first != _NONE:
            forest.stamps[first] = forest.counters[_CLOCK]
            parent = np.int64(records[first, _PARENT])
            first = _NONE if parent == _NONE else _base_of(records, parent)
        first, second = second, first
    for _ in range(2):
        base = _base_of(records, near)
        while base != first:
            odd = np.int64(forest.mates[base])
            forest.marks[odd] -= 1
            records[odd, _BRIDGE_NEAR], records[odd, _BRIDGE_FAR] = near, far
            records[odd, _BASE] = records[base, _BASE] = first
            _enqueue(forest, odd)
            base = _base_of(records, np.int64(records[base, _PARENT]))
        near, far = far, near


@helper
def _augment(forest: _Alternating, first: Integer, second: Integer) -> None:
    """Match two even vertices, and flip the alternating path from each to its root."""
    mates, records, stack = forest.mates, forest.records, forest.stack
    stack[0], stack[1], stack[2], stack[3] = second, first, first, second
    top = 4
    while top:
        top -= 2
        vertex, partner = stack[top], stack[top + 1]
        former, mates[vertex] = mates[vertex], partner
        if former == FREE or mates[former] != vertex:
            continue
        near, far = records[vertex, _BRIDGE_NEAR], records[vertex, _BRIDGE_FAR]
        if near == _NONE:
            mates[former] = records[vertex, _PARENT]
            stack[top], stack[top + 1] = mates[former], former
            top += 2
        else:
            stack[top], stack[top + 1], stack[top + 2], stack[top + 3] = far, near, near, far
            top += 4
