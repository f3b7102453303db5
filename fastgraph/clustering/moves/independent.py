"""Sweeps on many threads, over independent sets of moves.

That two vertices are not adjacent does not make their moves independent: both may join or leave one
cluster. What does is having no cluster in common. So the vertices of a batch propose in parallel
and reserve their two clusters, and those that hold both move at once, with exactly the gain that
they expected.

Where clusters are large, most lose. A loser's affinities change only if one of its neighbours moves
first, so it lists those few, in parallel. A serial pass then finds each loser's exact gain in a few
instructions, and makes the move if that still stands. No step depends on the thread count.
"""

import math
from functools import cached_property
from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import Bools, Floats, Int64s, UInt32s, as_int
from fastgraph.clustering.model.instance import Instance, affinity_at
from fastgraph.clustering.model.problem import Search
from fastgraph.clustering.moves.choice import choose_in_stream
from fastgraph.clustering.moves.state import (
    ACTIVE,
    TIE,
    State,
    activate_neighbors,
    added_penalty,
    label_count,
    may_move,
    move,
)
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import helper, team_kernel, team_step
from fastgraph.jit.team import Team
from fastgraph.parallel.batches import (
    PIECE_ARCS,
    Batch,
    Batches,
    batch_at,
    interleaved_batches,
    packed_in,
    positions_of,
    vertex_ahead,
)
from fastgraph.parallel.reservations import Tickets, holds_both, reserve
from fastgraph.parallel.slices import positions_where
from fastgraph.parallel.threads import ARC_STEPS, workers_for
from fastgraph.primitives.adjacency import arcs_of, max_degree, prefetch_rows
from fastgraph.primitives.hashing import derive
from fastgraph.primitives.tally import Tallies, make_tallies, tally_of

# More batches mean fewer losers; larger ones mean less waiting between threads.
_FEWEST_BATCHES, _MOST_BATCHES, _BATCH_SIZE = 16, 48, 8192
# A busy vertex has at least the mean degree divided by this.
_BUSY_DIVISOR = 3
# A giant has this share of a batch's arcs, and at least this many.
_GIANT_SHARE, _SMALLEST_GIANT = 1 / 256, 2 * PIECE_ARCS
# A thread's steps between two looks at the clock.
_STRETCH = 8_000_000
# The vertices ahead whose labels, and whose clusters' sizes, are prefetched.
_LABELS_AHEAD, _SIZES_AHEAD = 8, 2
# When this share of a batch is refused, as where close ids are neighbours, those choose once more.
_RETRIED = 0.005
# The corrections that a piece has room for. A loser with more waits for the next sweep.
_MOST_CORRECTIONS = PIECE_ARCS // 4


# `affinity` is the gain without the penalties, and the move stands while it gains more than
# `least_gain`. Its corrections are a stretch of its piece's.
_PROPOSAL = np.dtype(
    [(name, np.uint32) for name in ("vertex", "source", "target")]
    + [(name, np.uint16) for name in ("first_correction", "corrections_end")]
    + [(name, np.float64) for name in ("gain", "affinity", "least_gain")]
)
# What a loser's affinity gains if this neighbour has reached its target.
_CORRECTION = np.dtype([("neighbor", np.uint32), ("target", np.uint32), ("affinity", np.float64)])
_Proposals: TypeAlias = Annotated[NDArray[Any], _PROPOSAL]
_Corrections: TypeAlias = Annotated[NDArray[Any], _CORRECTION]


class _ClusterMoves(NamedTuple):
    # A piece's entries are packed at the front of its own stretch of each.
    proposals: _Proposals
    corrections: _Corrections
    # By piece: the proposals not yet settled, and the gain of those that were made.
    open: Int64s
    gained: Floats
    claims: UInt32s  # by label
    # By vertex: whether it has an open proposal, and to go where.
    is_moving: Bools
    targets: UInt32s
    was_refused: Bools


def _batches_of(graph: Adjacency, threads: int, least_degree: int = 0) -> Batches:
    """One thread reads a giant's row while the others wait, so giants have a batch of their own."""
    count = min(_MOST_BATCHES, max(_FEWEST_BATCHES, graph.vertices // _BATCH_SIZE))
    most = max(_SMALLEST_GIANT, int(_GIANT_SHARE * graph.arcs / count))
    giants = positions_where(threads, graph.vertices, lambda some: graph.degrees(some) > most)
    return interleaved_batches(graph, count, threads, (least_degree, most), giants)


class IndependentMover:
    """Runs sweeps over the finest level, keeping the scratch space between them."""

    def __init__(self, instance: Instance, search: Search) -> None:
        graph, run = instance.graph, search.run
        self._instance, self._search = instance, search
        self.batches = _batches_of(graph, run.threads)
        work = ARC_STEPS * (graph.arcs + graph.vertices) / max(1, len(self.batches.spans))
        self.workers = workers_for(run.threads, work)
        self._stretch = int(_STRETCH * self.workers / max(1, work)) + 1
        degree = max_degree(graph, run.threads)
        self.tallies = make_tallies(self.workers, degree + 1, degree)
        longest, pieces = self.batches.room()
        self._tickets = Tickets(label_count(graph.vertices), run.threads)
        self._moves = _ClusterMoves(
            proposals=np.empty(longest, _PROPOSAL),
            corrections=np.empty(pieces * _MOST_CORRECTIONS, _CORRECTION),
            open=np.empty(pieces, np.int64),
            gained=np.empty(pieces),
            claims=self._tickets.claims,
            is_moving=np.zeros(graph.vertices, np.bool_),
            was_refused=np.zeros(graph.vertices, np.bool_),
            targets=np.empty(graph.vertices, np.uint32),
        )

    @cached_property
    def _busy_batches(self) -> Batches:
        graph = self._instance.graph
        least = math.ceil(graph.arcs / max(_BUSY_DIVISOR * graph.vertices, 1))
        return _batches_of(graph, self._search.threads, least)

    def sweep(self, state: State, temperature: float, everyone: bool = True) -> float:
        """Offer one move to each active vertex, and return the gain.

        Vertices of low degree cost much and gain little, so a sweep may leave them out.
        """
        batches = self.batches if everyone else self._busy_batches
        gain, salt = 0.0, derive(self._search.salt())
        step = self._instance, state, self._moves, self.tallies, float(temperature), salt
        for first in range(0, len(batches.spans), self._stretch):
            if self._search.run.should_stop():
                break
            some = batches.taken(slice(first, first + self._stretch))
            needed = 2 * int((some.spans[:, 1] - some.spans[:, 0]).sum())
            ticket = self._tickets.issue(needed) - needed
            gain = _move_batches(self.workers, some, ticket, gain, *step)
        return gain


@team_kernel
def _move_batches(
    team: Team,
    batches: Batches,
    ticket: int,
    gain: float,
    instance: Instance,
    state: State,
    moves: _ClusterMoves,
    tallies: Tallies,
    temperature: float,
    salt: int,
) -> float:
    """Use the tickets above this one, and return the gain with theirs added."""
    for index in range(len(batches.spans)):
        batch = batch_at(batches, index)
        pieces = len(batch.bounds) - 1
        for attempt in range(2):
            ticket += len(batch.vertices)
            turn = instance, state, batch, moves, ticket
            _propose(team, pieces, (*turn, attempt > 0, tallies, temperature, salt))
            _prepare_losers(team, pieces, turn)
            _commit_winners(team, pieces, turn)
            gained, refused = _admit_losers(instance, state, batch, moves)
            gain += gained
            if refused < _RETRIED * len(batch.vertices):
                break
    return gain


@team_step
def _propose(
    worker: int,
    piece: int,
    instance: Instance,
    state: State,
    batch: Batch,
    moves: _ClusterMoves,
    ticket: int,
    is_retry: bool,
    tallies: Tallies,
    temperature: float,
    salt: int,
) -> None:
    tally, vertices = tally_of(tallies, worker), batch.vertices
    first = end = batch.bounds[piece]
    for position in positions_of(batch, piece):
        vertex = vertices[position]
        if not (moves.was_refused[vertex] if is_retry else _is_active(state, vertex)):
            continue
        moves.was_refused[vertex] = False
        prefetch_rows(instance.graph, vertices, position)
        prefetch(state.labels, vertex_ahead(vertices, position, _LABELS_AHEAD))
        prefetch(state.sizes, state.labels[vertex_ahead(vertices, position, _SIZES_AHEAD)])
        choice = choose_in_stream(instance, state, tally, vertex, temperature, salt)
        if len(state.margins):
            state.margins[vertex] = TIE if choice.target == state.labels[vertex] else ACTIVE
        if choice.target != state.labels[vertex]:
            proposal, end = moves.proposals[end], end + 1
            proposal.vertex, proposal.source = vertex, state.labels[vertex]
            proposal.target = moves.targets[vertex] = choice.target
            proposal.gain, proposal.least_gain = choice.gain, choice.least_gain
            proposal.affinity = choice.gain + added_penalty(instance, state, vertex, choice.target)
            moves.is_moving[vertex] = True
            prefetch(moves.claims, proposal.source)
            prefetch(moves.claims, proposal.target)
    for slot in range(first, end):
        proposal = moves.proposals[slot]
        reserve(moves.claims, proposal.source, proposal.target, ticket - slot)
    moves.open[piece] = end - first


@helper
def _is_active(state: State, vertex: np.uint32) -> bool:
    return len(state.margins) == 0 or state.margins[vertex] == ACTIVE


@team_step
def _prepare_losers(
    _: int,
    piece: int,
    instance: Instance,
    state: State,
    batch: Batch,
    moves: _ClusterMoves,
    ticket: int,
) -> None:
    corrections, listed = moves.corrections[_room_of(piece)], 0
    for slot in packed_in(batch, moves.open, piece):
        proposal = moves.proposals[slot]
        # Margins are only flags here, and a tie is always within reach.
        if len(state.margins):
            activate_neighbors(instance, state, proposal.vertex, 0.0)
        if not holds_both(moves.claims, proposal.source, proposal.target, ticket - as_int(slot)):
            proposal.first_correction = listed
            needed = _list_corrections(instance, state, moves, proposal, corrections, listed)
            if needed <= len(corrections):
                listed = needed
            else:
                proposal.least_gain = np.inf
            proposal.corrections_end = listed


@team_step
def _commit_winners(
    _: int,
    piece: int,
    instance: Instance,
    state: State,
    batch: Batch,
    moves: _ClusterMoves,
    ticket: int,
) -> None:
    first = end = batch.bounds[piece]
    gained = 0.0
    for slot in range(first, first + moves.open[piece]):
        proposal = moves.proposals[slot]
        moves.is_moving[proposal.vertex] = False
        if holds_both(moves.claims, proposal.source, proposal.target, ticket - slot):
            gained += proposal.gain
            move(instance, state, proposal.vertex, proposal.target)
        else:
            moves.proposals[end], end = proposal, end + 1
    moves.gained[piece], moves.open[piece] = gained, end - first


@helper
def _room_of(piece: int) -> slice:
    return slice(piece * _MOST_CORRECTIONS, (piece + 1) * _MOST_CORRECTIONS)


@helper
def _corrected(state: State, proposal: Any, corrections: _Corrections) -> float:
    """Return what the earlier moves that were made have added to a move's affinity."""
    affinity = 0.0
    for index in range(proposal.first_correction, proposal.corrections_end):
        correction = corrections[index]
        affinity += (state.labels[correction.neighbor] == correction.target) * correction.affinity
    return affinity


@helper
def _list_corrections(
    instance: Instance,
    state: State,
    moves: _ClusterMoves,
    loser: Any,
    corrections: _Corrections,
    count: int,
) -> int:
    """List what fits of the earlier moves that bear on a loser's, and return the new count.

    Lower vertices go first: they have the higher tickets, and come first in the serial pass.
    """
    graph = instance.graph
    for arc in arcs_of(graph, loser.vertex):
        neighbor = graph.neighbors[arc]
        if moves.is_moving[neighbor] and neighbor < loser.vertex:
            target = moves.targets[neighbor]
            change = _side_of(loser, target) - _side_of(loser, state.labels[neighbor])
            if change and count < len(corrections):
                correction = corrections[count]
                correction.neighbor, correction.target = neighbor, target
                correction.affinity = change * affinity_at(instance, arc)
            count += change != 0
    return count


@helper
def _side_of(proposal: Any, label: np.uint32) -> int:
    return as_int(label == proposal.target) - as_int(label == proposal.source)


@helper
def _admit_losers(
    instance: Instance, state: State, batch: Batch, moves: _ClusterMoves
) -> tuple[float, int]:
    gained, refused, last = 0.0, 0, len(batch.bounds) - 2
    for piece in range(last + 1):
        _prefetch_losers(state, batch, moves, min(piece + 2, last))
        prefetch(moves.proposals, batch.bounds[min(piece + 6, last)])
        gained += moves.gained[piece]
        for slot in packed_in(batch, moves.open, piece):
            loser = moves.proposals[slot]
            gain = loser.affinity - added_penalty(instance, state, loser.vertex, loser.target)
            gain += _corrected(state, loser, moves.corrections[_room_of(piece)])
            if gain > loser.least_gain and may_move(instance, state, loser.vertex, loser.target):
                gained += gain
                move(instance, state, loser.vertex, loser.target)
            else:
                moves.was_refused[loser.vertex], refused = True, refused + 1
    return gained, refused


@helper
def _prefetch_losers(state: State, batch: Batch, moves: _ClusterMoves, piece: int) -> None:
    for slot in packed_in(batch, moves.open, piece):
        loser = moves.proposals[slot]
        prefetch(state.labels, loser.vertex)
        for label in (loser.source, loser.target):
            prefetch(state.sizes, label)
            prefetch(state.volumes, label)
