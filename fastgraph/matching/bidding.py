"""A maximal matching by edge bids: Luby's algorithm on the edges, with no line graph.

Each round, every live vertex learns its best bid, and an edge that is the best at both of its ends
is matched. A vertex has one best bid, so no tie can match it twice. Bids are compared by a key,
then by a seeded hash of the edge, then by its ends, which is a total order.

Degree bids rank an edge by the (lower, higher) live degree of its ends. Only the best of them,
those at the vertices of lowest degree, take part in a round: hubs that paired off among themselves
early would leave their small neighbours with nobody.
"""

from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import (
    Bytes,
    Int32Rows,
    Int32s,
    Int64s,
    Integer,
    UInt32s,
    UInt64s,
    as_int,
    prefix_sums,
)
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import atomic_add, atomic_min, bit_length, float_bits, prefetch
from fastgraph.jit.kernel import helper, kernel, parallel_kernel, team_kernel, team_step
from fastgraph.jit.team import Team
from fastgraph.parallel.batches import piece_count, piece_of
from fastgraph.parallel.slices import close_gaps, mapped
from fastgraph.parallel.threads import arc_ranges, workers_for
from fastgraph.primitives.adjacency import arcs_of, degree_of, prefetch_rows, span, weight_at
from fastgraph.primitives.hashing import derive, draw, mix32
from fastgraph.run.limits import Run

FREE = -1

_DEAD, _NO_LEVEL = 255, -1
# A bid, as a vertex sees it, is the other end's level (8 bits), a hash (25) and that end (31).
_LEVEL_SHIFT, _VERTEX_BITS = np.uint64(56), np.uint64(31)
_VERTEX_MASK = np.uint64(2**31 - 1)
_NO_BID = np.uint64(_DEAD) << _LEVEL_SHIFT | _VERTEX_MASK
# From this level, a live degree of 32, a vertex is in no danger of being left over, and all rank
# alike. Otherwise every bidder in a dense core would want the same few.
_HIGHEST_RANK = 64
# The share of live vertices that bid in a round: more is quicker, and leaves more of them free.
_BIDDING_SHARE = 0.03
# Most rounds would go on the last few. So this share of all the vertices bid, up to this share of
# the live ones.
_LEAST_BIDDING, _MOST_BIDDING = 1 / 2000, 0.2
# The work of a live vertex in a round, and of a bidder's arc, in steps of a simple loop.
_VERTEX_WORK, _ARC_WORK = 8, 8
# Every round visits every piece, however little is left of it.
_MOST_PIECES = 1024
# A round that settles less than this share of its bidders is stuck on a chain of rising bids.
_STALLED = 0.05
# Work between two looks at the clock.
_WORK_A_CALL = 1_000_000
# The rounds so far; and of the next, the live vertices, the bidders, their highest level, the work.
_ROUNDS, _LIVE, _BIDDERS, _HIGHEST, _WORK = range(5)


class _BidState(NamedTuple):
    mates: Int32s
    best: UInt64s
    # Live degrees; empty unless the bids are by degree.
    degrees: Int32s
    # A byte a vertex, so that they stay in cache: its class of live degree, or _DEAD.
    levels: Bytes


class _Worklists(NamedTuple):
    """Each piece is a range of vertices, and packs its lists at the front of that range."""

    bounds: Int64s
    live: UInt32s
    bidders: UInt32s
    # By piece: the length of each list, and the arcs of its bidders.
    live_counts: Int64s
    bidder_counts: Int64s
    arcs: Int64s


def match_by_bids(
    graph: Adjacency, bids: str, run: Run, start: Int32s | None = None, insists: bool = False
) -> tuple[Int32s, int, bool]:
    """Return each vertex's mate, the rounds, and whether they ran until the matching was maximal.

    A weighted graph's bids are its weights. Otherwise `bids` is "degree" or "uniform". The
    bids add to a `start`, and run to the end whatever the time if it `insists`.
    """
    count, threads, by_degree = graph.vertices, run.threads, bids == "degree" and not graph.weighted
    state = _BidState(
        mapped(threads, count, np.int32, lambda _: FREE) if start is None else start.copy(),
        np.empty(count, np.uint64),
        np.empty(count * by_degree, np.int32),
        np.zeros(count, np.uint8),
    )
    bounds = arc_ranges(graph.offsets, _MOST_PIECES)
    pieces, workers = len(bounds) - 1, workers_for(threads, _VERTEX_WORK * count)
    lists = _Worklists(
        bounds,
        np.empty(count, np.uint32),
        np.empty(count, np.uint32),
        *np.zeros((3, pieces), np.int64),
    )
    by_level, progress = np.zeros((threads, _DEAD + 1), np.int32), np.zeros(_WORK + 1, np.int64)
    progress[_LIVE], progress[_HIGHEST] = count, _NO_LEVEL
    # Uniform bids are drawn afresh in each round, so no chain of them lasts.
    salt, least_settled = derive(run.seed, 0), _STALLED if by_degree or graph.weighted else 0.0
    # The first call only lists the live vertices.
    _run_rounds(workers, graph, state, lists, by_level, progress, salt, least_settled)
    while progress[_LIVE] and (insists or not run.should_stop()):
        run.monitor.advance(1 - progress[_LIVE] / count, f"round {progress[_ROUNDS] + 1}")
        workers = workers_for(threads, progress[_WORK])
        if _run_rounds(workers, graph, state, lists, by_level, progress, salt, least_settled):
            rest = close_gaps(lists.live, bounds, lists.live_counts)
            _finish_in_order(graph, rest, salt, state, threads)
            return state.mates, int(progress[_ROUNDS]) + 1, True
    return state.mates, int(progress[_ROUNDS]), not progress[_LIVE]


@team_kernel
def _run_rounds(
    team: Team,
    graph: Adjacency,
    state: _BidState,
    lists: _Worklists,
    by_level: Int32Rows,
    progress: Int64s,
    salt: int,
    least_settled: float,
) -> bool:
    """Run rounds for a while. Return whether one settled less than that share of its bidders."""
    pieces, work = len(lists.bounds) - 1, 0
    while progress[_LIVE] and work < _WORK_A_CALL:
        highest, expected = progress[_HIGHEST], progress[_LIVE] - least_settled * progress[_BIDDERS]
        if highest == _NO_LEVEL:
            _list_vertices(team, pieces, (graph, state, lists))
        else:
            # Weights keep their tie-breaks, so that the result is the sequential greedy one.
            fresh = salt if len(graph.weights) else as_int(draw(salt, progress[_ROUNDS]))
            _bid(team, pieces, (graph, lists, highest, fresh, state))
            _match_winners(team, pieces, (graph, lists, highest, state))
            progress[_ROUNDS] += 1
        _refresh(team, pieces, (state, lists, by_level, salt))
        progress[_LIVE], progress[_BIDDERS], progress[_HIGHEST] = _choose_bidders(
            by_level[: team.workers], _LEAST_BIDDING * len(lists.live)
        )
        # Late rounds have few bidders, with long rows, much like those of the round before.
        progress[_WORK] = _VERTEX_WORK * progress[_LIVE]
        for piece in range(pieces):
            progress[_WORK] += _ARC_WORK * lists.arcs[piece]
        if highest == _NO_LEVEL:
            return False
        if progress[_LIVE] > max(expected, 0):
            return True
        work += progress[_WORK]
    return False


@team_step
def _list_vertices(
    _: int, piece: int, graph: Adjacency, state: _BidState, lists: _Worklists
) -> None:
    first = end = lists.bounds[piece]
    for vertex in range(first, lists.bounds[piece + 1]):
        lists.live[end] = vertex
        end += degree_of(graph, vertex) > 0
        if len(state.degrees):
            state.degrees[vertex] = degree_of(graph, vertex)
    lists.live_counts[piece] = end - first


@team_step
def _refresh(
    worker: int, piece: int, state: _BidState, lists: _Worklists, by_level: Int32Rows, salt: int
) -> None:
    """Drop the dead from the live list, and count the others by level."""
    first = end = lists.bounds[piece]
    for position in span(first, first + lists.live_counts[piece]):
        vertex = lists.live[position]
        degree = np.int64(state.degrees[vertex]) if len(state.degrees) else 1
        spare = max(0, bit_length(degree) - 3)
        # Exact up to 8, then four classes a doubling. Each is split by a seeded hash, so that
        # a large class can bid a part at a time, and no id is always in the first part.
        part = mix32(vertex + np.uint32(salt)) & 3
        level = min((degree >> spare) + 4 * spare, 62) << 2 | part * (degree > 1)
        is_dead = (degree == 0) | (state.mates[vertex] != FREE) | (state.levels[vertex] == _DEAD)
        state.levels[vertex], state.best[vertex] = level | _DEAD * is_dead, _NO_BID
        by_level[worker, state.levels[vertex]] += 1
        lists.live[np.uint64(end)] = vertex
        end += not is_dead
    lists.live_counts[piece] = end - first


@helper
def _choose_bidders(by_level: Int32Rows, least: float) -> tuple[int, int, int]:
    """Return how many are live, how many bid, and their highest level. Clear the counts."""
    totals, live = by_level[0], 0
    for worker in range(1, len(by_level)):
        for level in range(_DEAD + 1):
            totals[level] += by_level[worker, level]
            by_level[worker, level] = 0
    for level in range(_DEAD):
        live += totals[level]
    bidders, highest, wanted = 0, 0, min(max(_BIDDING_SHARE * live, least), _MOST_BIDDING * live)
    for level in range(_DEAD + 1):
        if level < _DEAD and bidders <= wanted:
            bidders, highest = bidders + totals[level], level
        totals[level] = 0
    return live, bidders, highest


@helper
def _rank(level: Integer) -> Any:
    return np.uint64(min(level, _HIGHEST_RANK)) << _LEVEL_SHIFT


@helper
def _tie_break(salt: int, vertex: Integer, neighbor: Integer) -> Any:
    edge = np.int64(min(vertex, neighbor)) << 32 | max(vertex, neighbor)
    return draw(salt, edge) >> np.uint64(39) << _VERTEX_BITS


@team_step
def _bid(
    _: int,
    piece: int,
    graph: Adjacency,
    lists: _Worklists,
    highest: int,
    salt: int,
    state: _BidState,
) -> None:
    """Find each bidder's best edge, and pass its edges' bids to the ends that are not bidders."""
    first = end = lists.bounds[piece]
    for position in span(first, first + lists.live_counts[piece]):
        lists.bidders[np.uint64(end)] = lists.live[position]
        end += state.levels[lists.live[position]] <= highest
    bidders, arcs = lists.bidders[first:end], 0
    for position in span(0, len(bidders)):
        prefetch_rows(graph, bidders, position)
        vertex = bidders[position]
        arcs += degree_of(graph, vertex)
        own = _rank(state.levels[vertex]) | np.uint64(vertex)
        best, heaviest = _NO_BID, 0.0
        for arc in arcs_of(graph, vertex):
            neighbor = graph.neighbors[arc]
            level, weight = state.levels[neighbor], weight_at(graph.weights, arc)
            if level != _DEAD and weight > 0 and weight >= heaviest:
                tie_break = _tie_break(salt, vertex, neighbor)
                bid = _rank(level) | tie_break | np.uint64(neighbor)
                best, heaviest = bid if weight > heaviest else min(best, bid), weight
                if level > highest and own | tie_break < state.best[neighbor]:
                    atomic_min(state.best, neighbor, own | tie_break)
        state.best[vertex] = best
    lists.bidder_counts[piece], lists.arcs[piece] = len(bidders), arcs


@team_step
def _match_winners(
    _: int,
    piece: int,
    graph: Adjacency,
    lists: _Worklists,
    highest: int,
    state: _BidState,
) -> None:
    bidders, first = lists.bidders, lists.bounds[piece]
    positions = span(first, first + lists.bidder_counts[piece])
    for position in positions:
        vertex = bidders[position]
        choice = np.uint32(state.best[vertex] & _VERTEX_MASK)
        if state.best[vertex] == _NO_BID:
            state.levels[vertex] = _DEAD
        elif state.best[choice] & _VERTEX_MASK == vertex:
            state.mates[vertex], state.mates[choice] = choice, vertex
            prefetch(graph.neighbors, graph.offsets[choice])
    if len(state.degrees):
        for position in positions:
            vertex = bidders[position]
            choice = np.uint32(state.best[vertex] & _VERTEX_MASK)
            if state.best[vertex] != _NO_BID and state.best[choice] & _VERTEX_MASK == vertex:
                _leave_neighbors(graph, vertex, state.degrees)
                if state.levels[choice] > highest:
                    _leave_neighbors(graph, choice, state.degrees)


@helper
def _leave_neighbors(graph: Adjacency, vertex: Integer, degrees: Int32s) -> None:
    for arc in arcs_of(graph, vertex):
        prefetch(degrees, graph.neighbors[arc])
    for arc in arcs_of(graph, vertex):
        atomic_add(degrees, graph.neighbors[arc], -1)


def _finish_in_order(
    graph: Adjacency, live: UInt32s, salt: int, state: _BidState, threads: int
) -> None:
    """Take the live edges best first, which is what further rounds on the same bids would do."""
    starts = prefix_sums(graph.degrees()[live])
    bids = np.zeros((2, starts[-1]), np.uint64)
    ends = np.zeros(starts[-1], np.int64)
    _list_bids(threads, piece_count(live), graph, live, starts, salt, state, bids[0], bids[1], ends)
    listed = np.flatnonzero(ends)
    _take_greedily(ends[listed[np.lexsort(bids[:, listed])]], state.mates)


@parallel_kernel
def _list_bids(
    _: int,
    piece: int,
    graph: Adjacency,
    live: UInt32s,
    starts: Int64s,
    salt: int,
    state: _BidState,
    tie_breaks: UInt64s,
    keys: UInt64s,
    ends: Int64s,
) -> None:
    for position in piece_of(live, piece):
        vertex, at = live[position], starts[position]
        for arc in arcs_of(graph, vertex):
            neighbor = graph.neighbors[arc]
            own, other = np.int64(state.levels[vertex]), np.int64(state.levels[neighbor])
            if vertex < neighbor and other != _DEAD and weight_at(graph.weights, arc) > 0:
                by_level = np.uint64(min(own, other) << 8 | max(own, other))
                keys[at] = ~float_bits(graph.weights[arc]) if len(graph.weights) else by_level
                tie_breaks[at] = _tie_break(salt, vertex, neighbor)
                ends[at] = np.int64(vertex) << 32 | neighbor
                at += 1


@kernel
def _take_greedily(ends: Int64s, mates: Int32s) -> None:
    for index in range(len(ends)):
        first, second = ends[index] >> 32, ends[index] & 0xFFFFFFFF
        if mates[first] == FREE and mates[second] == FREE:
            mates[first], mates[second] = second, first
