"""Ja-Be-Ja (Rahimian and others, 2013): vertices swap colours, so part sizes never change.

The rule is the published one, which does not notice that an edge between two partners stays cut.

A large graph's round goes by batches. A batch's vertices choose partners in parallel and bid for
both ends of their swap; those that win both swap at once. A graph too small to keep threads busy
takes its vertices one at a time. The size alone decides, so the threads never show in the result.
"""

from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import Int32s, Int64s, Integer, UInt32s
from fastgraph.formatting import amount
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import helper, kernel, team_kernel, team_step
from fastgraph.jit.team import Team
from fastgraph.parallel.batches import (
    Batch,
    Batches,
    batch_at,
    interleaved_batches,
    positions_of,
    vertex_ahead,
)
from fastgraph.parallel.reservations import Tickets, holds_both, reserve
from fastgraph.partitioning.jabeja.schedules import LINEAR, Schedule, accepts
from fastgraph.partitioning.model.score import cut_and_volume
from fastgraph.partitioning.refinement.gain_table import (
    GainTable,
    cut_from_table,
    make_gain_table,
    row_of,
    update_neighbors,
    update_neighbors_atomically,
    weight_to,
)
from fastgraph.primitives.adjacency import degree_of, prefetch_rows
from fastgraph.primitives.elementary import raised_to
from fastgraph.primitives.exact_sums import with_exact_sums
from fastgraph.primitives.hashing import below, derive, draw, fraction
from fastgraph.run.limits import Run

TRACE_COLUMNS = ("round", "cut", "swaps", "migrations", "T")
# With fewer vertices, a batch is too short to share between threads.
SMALL_GRAPH = 30_000

# Enough that few swaps of one batch collide.
_BATCHES = 32
# More loads than this would not be in flight at once anyway.
_MOST_PREFETCHED = 8
_NOBODY = -1


class Rule(NamedTuple):
    annealing: int
    alpha: float
    # How many to look at; 0 leaves that step out.
    neighbor_sample: int
    random_sample: int
    by_gain: bool


class _Swarm(NamedTuple):
    graph: Adjacency
    colors: UInt32s
    table: GainTable


def first_colors(vertices: int, parts: int, init: str, seed: int) -> UInt32s:
    """Return colours whose counts differ by at most one."""
    places = np.arange(vertices)
    if init == "random":
        places = np.random.default_rng(derive(seed)).permutation(places)
    return (places * parts // max(vertices, 1) if init == "batch" else places % parts).astype(
        np.uint32
    )


def swap_colors(
    graph: Adjacency,
    first: UInt32s,
    parts: int,
    rule: Rule,
    schedule: Schedule,
    rounds: int,
    run: Run,
) -> UInt32s:
    """Run the rounds, with a row of the trace for each and one for the start."""
    graph = with_exact_sums(graph, graph.weights.sum())
    swarm = _Swarm(graph, first.copy(), make_gain_table(graph, first, parts, run.threads))
    batches = _BatchedRounds(swarm, run.threads) if graph.vertices > SMALL_GRAPH else None
    cut, swaps = cut_and_volume(graph, first, parts, run.threads)[0], 0
    run.trace.append((0, cut, 0, 0, schedule.temperature(0)))
    for done in range(rounds):
        if run.should_stop():
            break
        step = (rule, schedule.temperature(done), derive(run.seed, done))
        swapped, change = batches.round(*step) if batches else _round_in_order(swarm, *step)
        cut, swaps = cut + change, swaps + swapped
        run.trace.append(
            (done + 1, cut, swaps, int(np.count_nonzero(swarm.colors != first)), step[1])
        )
        run.monitor.advance((done + 1) / rounds, f"cut {amount(cut)}")
    return swarm.colors


@helper
def _power(weight: float, alpha: float) -> float:
    return weight * weight if alpha == 2 else weight if alpha == 1 else raised_to(weight, alpha)


@helper
def _candidate(
    swarm: _Swarm, rule: Rule, vertex: Integer, word: Any, is_local: bool, turn: int
) -> Any:
    """Return the vertex's candidate number `turn`, from its neighbours or from the whole graph."""
    graph = swarm.graph
    if not is_local:
        return np.uint32(below(draw(word, turn), len(swarm.colors)))
    degree = degree_of(graph, vertex)
    if degree > rule.neighbor_sample:
        # One from each of equal stretches of the row, turned by a random amount: so none repeats.
        start = turn * degree // rule.neighbor_sample
        length = (turn + 1) * degree // rule.neighbor_sample - start
        turn = start + below(draw(word, -1 - turn), length) + below(word, degree)
        turn -= degree * (turn >= degree)
    return graph.neighbors[np.uint64(graph.offsets[vertex] + turn)]


@helper
def _find_partner(swarm: _Swarm, rule: Rule, vertex: Integer, temperature: float, word: Any) -> int:
    graph, colors, table = swarm
    own = colors[vertex]
    at_home = _power(weight_to(graph, colors, table, vertex, own), rule.alpha)
    partner, highest = _NOBODY, -np.inf
    for stage in range(2):
        count = rule.random_sample if stage else min(rule.neighbor_sample, degree_of(graph, vertex))
        for turn in range(count if partner == _NOBODY else 0):
            other = _candidate(swarm, rule, vertex, word, stage == 0, turn)
            color = colors[other]
            if color == own:
                continue
            old = at_home + _power(weight_to(graph, colors, table, other, color), rule.alpha)
            new = _power(weight_to(graph, colors, table, vertex, color), rule.alpha)
            new += _power(weight_to(graph, colors, table, other, own), rule.alpha)
            margin = (new * temperature if rule.annealing == LINEAR else new) - old
            merit = margin if rule.by_gain else new
            chance = fraction(draw(~word, other))
            if merit > highest and accepts(rule.annealing, old, new, temperature, chance):
                partner, highest = other, merit
    return partner


@kernel
def _round_in_order(swarm: _Swarm, rule: Rule, temperature: float, salt: int) -> tuple[int, float]:
    """Return the swaps and the change in the cut."""
    graph, colors, table = swarm
    swaps, change = 0, 0.0
    for index in range(len(colors)):
        mover = np.uint32(index)
        partner = _find_partner(swarm, rule, mover, temperature, draw(salt, mover))
        if partner != _NOBODY:
            source, target = colors[mover], colors[partner]
            for _ in range(2):
                change += weight_to(graph, colors, table, mover, source) - weight_to(
                    graph, colors, table, mover, target
                )
                colors[mover] = target
                update_neighbors(graph, table, mover, source, target)
                mover, source, target = np.uint32(partner), target, source
            swaps += 1
    return swaps, change


class _Bids(NamedTuple):
    partners: Int32s  # by position in the batch
    claims: UInt32s  # by vertex
    counts: Int64s  # the swaps of each piece


class _BatchedRounds:
    def __init__(self, swarm: _Swarm, threads: int) -> None:
        self._swarm, self._threads = swarm, threads
        self._batches = interleaved_batches(swarm.graph, _BATCHES, threads)
        longest, pieces = self._batches.room()
        self._tickets = Tickets(len(swarm.colors))
        self._bids = _Bids(
            np.empty(longest, np.int32),
            self._tickets.claims,
            np.empty(pieces, np.int64),
        )
        self._cut = self._count_cut()

    def _count_cut(self) -> float:
        return cut_from_table(*self._swarm, self._threads)

    def round(self, rule: Rule, temperature: float, salt: int) -> tuple[int, float]:
        """Return the swaps and the change in the cut."""
        swarm, bids, swaps = self._swarm, self._bids, 0
        for index, size in enumerate(self._batches.sizes.tolist()):
            turn = swarm, rule, self._batches, index, temperature, salt
            swaps += _swap_batch(self._threads, *turn, self._tickets.issue(size), bids)
        before, self._cut = self._cut, self._count_cut()
        return swaps, self._cut - before


@team_kernel
def _swap_batch(
    team: Team,
    swarm: _Swarm,
    rule: Rule,
    batches: Batches,
    index: int,
    temperature: float,
    salt: int,
    ticket: int,
    bids: _Bids,
) -> int:
    batch, swaps = batch_at(batches, index), 0
    pieces = len(batch.bounds) - 1
    _bid(team, pieces, (swarm, rule, batch, temperature, salt, ticket, bids))
    _swap_winners(team, pieces, (swarm, batch, ticket, bids))
    for piece in range(pieces):
        swaps += bids.counts[piece]
    return swaps


@team_step
def _bid(
    _: int,
    piece: int,
    swarm: _Swarm,
    rule: Rule,
    batch: Batch,
    temperature: float,
    salt: int,
    ticket: int,
    bids: _Bids,
) -> None:
    for position in positions_of(batch, piece):
        prefetch_rows(swarm.graph, batch.vertices, position)
        _prefetch_candidates(swarm, rule, vertex_ahead(batch.vertices, position, 2), salt)
        vertex = batch.vertices[position]
        bids.partners[position] = _find_partner(
            swarm, rule, vertex, temperature, draw(salt, vertex)
        )
        prefetch(bids.claims, bids.partners[position])
    for position in positions_of(batch, piece):
        if bids.partners[position] != _NOBODY:
            own_ticket = ticket - np.int64(position)
            reserve(bids.claims, batch.vertices[position], bids.partners[position], own_ticket)


@helper
def _prefetch_candidates(swarm: _Swarm, rule: Rule, vertex: Integer, salt: int) -> None:
    local = min(rule.neighbor_sample, degree_of(swarm.graph, vertex), _MOST_PREFETCHED)
    for turn in range(local + min(rule.random_sample, _MOST_PREFETCHED)):
        is_local = turn < local
        other = _candidate(
            swarm, rule, vertex, draw(salt, vertex), is_local, turn if is_local else turn - local
        )
        prefetch(swarm.colors, other)
        prefetch(swarm.table.sums, row_of(swarm.table, other))


@team_step
def _swap_winners(
    _: int, piece: int, swarm: _Swarm, batch: Batch, ticket: int, bids: _Bids
) -> None:
    graph, colors, table = swarm
    swaps = 0
    for position in positions_of(batch, piece):
        mover, partner = batch.vertices[position], bids.partners[position]
        own_ticket = ticket - np.int64(position)
        if partner != _NOBODY and holds_both(bids.claims, mover, partner, own_ticket):
            source, target = colors[mover], colors[partner]
            for _side in range(2):
                colors[mover] = target
                update_neighbors_atomically(graph, table, mover, source, target)
                mover, source, target = np.uint32(partner), target, source
            swaps += 1
    bids.counts[piece] = swaps
