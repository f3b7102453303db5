"""Sweeps on many threads, over independent sets of moves.

That two vertices are not adjacent does not make their moves independent: both may join or leave one
cluster. What does is having no cluster in common. So the vertices of a batch propose in parallel
and reserve their two clusters, and those that hold both move at once, with exactly the gain that
they expected.

Where clusters are large, most lose. A loser's affinities change only if one of its neighbours moves
first, so it lists those few, in parallel. A serial pass then finds each loser's exact gain in a few
instructions, and makes the move if that still stands. No step depends on the thread count.

With no penalty, as in a signed graph whose missing edges are free, only neighbours bear on a move.
Nothing is reserved then, and the serial pass gets only the moves that wait on another piece.
"""

from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import Bools, Floats, Int64s, UInt32s, as_int
from fastgraph.clustering.model.objectives import Instance
from fastgraph.clustering.moves.choice import (
    State,
    added_penalty,
    choose,
    is_awake,
    label_count,
    move,
    note_margin,
    wake_neighbors,
)
from fastgraph.jit.intrinsics import atomic_add, prefetch
from fastgraph.jit.kernel import helper, team_kernel, team_step
from fastgraph.jit.team import Team
from fastgraph.parallel.batches import (
    PIECE_ARCS,
    PIECE_VERTICES,
    Batch,
    Batches,
    batch_at,
    batch_of,
    interleaved_batches,
    packed_in,
    positions_of,
    room_for,
    vertex_ahead,
)
from fastgraph.parallel.reservations import Tickets, holds_both, reserve
from fastgraph.parallel.slices import positions_where
from fastgraph.parallel.threads import ARC_STEPS, workers_for
from fastgraph.primitives.adjacency import arcs_of, max_degree, prefetch_rows, weight_at
from fastgraph.primitives.hashing import draw
from fastgraph.primitives.tally import Tallies, Tally, add, make_tallies, open_tally, take, tally_of
from fastgraph.run.limits import Run

# More batches mean fewer losers; larger ones mean less waiting between threads.
_FEWEST_BATCHES, _MOST_BATCHES, _BATCH_SIZE = 16, 48, 8192
# With no penalty only neighbours collide, so batches have this many arcs, within these counts. An
# odd count seldom falls in step with a grid's rows.
_UNPENALISED_ARCS, _UNPENALISED_BATCHES = 1 << 20, (7, 47)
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
    # By piece: the proposals not yet settled, the gain of those that were made, and the others.
    open: Int64s
    gained: Floats
    refused: Int64s
    claims: UInt32s  # by label
    # By vertex: whether it has an open proposal, and to go where.
    is_moving: Bools
    targets: UInt32s
    was_refused: Bools


def batches_of(instance: Instance, threads: int, least_degree: int = 0) -> Batches:
    """One thread reads a giant's row while the others wait, so giants have a batch of their own."""
    graph = instance.graph
    if instance.resolution:
        count = min(_MOST_BATCHES, max(_FEWEST_BATCHES, graph.vertices // _BATCH_SIZE))
    else:
        count = int(np.clip(graph.arcs // _UNPENALISED_ARCS, *_UNPENALISED_BATCHES)) | 1
    most = max(_SMALLEST_GIANT, int(_GIANT_SHARE * graph.arcs / count))
    giants = positions_where(threads, graph.vertices, lambda some: graph.degrees(some) > most)
    batches = interleaved_batches(graph, count, threads, (least_degree, most))
    return Batches.of([*batches, batch_of(graph, giants)] if len(giants) else batches, threads)


class ParallelSweeper:
    """Runs sweeps over one level, keeping the scratch space between them."""

    def __init__(self, instance: Instance, run: Run) -> None:
        graph = instance.graph
        self._instance, self._run = instance, run
        self.batches = batches_of(instance, run.threads)
        work = ARC_STEPS * (graph.arcs + graph.vertices) / max(1, len(self.batches.spans))
        self.workers = workers_for(run.threads, work)
        self._stretch = int(_STRETCH * self.workers / max(1, work)) + 1
        most_labels = max(max_degree(graph, run.threads) + 1, 2 * PIECE_VERTICES)
        self.tallies = make_tallies(self.workers, most_labels)
        longest, pieces = room_for(self.batches.each())
        self._tickets = Tickets(
            label_count(graph.vertices) if instance.resolution else 0, run.threads
        )
        self._moves = _ClusterMoves(
            proposals=np.empty(longest, _PROPOSAL),
            corrections=np.empty(pieces * _MOST_CORRECTIONS, _CORRECTION),
            open=np.empty(pieces, np.int64),
            gained=np.empty(pieces),
            refused=np.zeros(pieces, np.int64),
            claims=self._tickets.claims,
            is_moving=np.zeros(graph.vertices, np.bool_),
            was_refused=np.zeros(graph.vertices, np.bool_),
            targets=np.empty(graph.vertices, np.uint32),
        )

    def sweep(self, state: State, temperature: float, salt: int, batches: Batches) -> float:
        """Offer one move to each vertex of the batches that is awake, and return the gain."""
        gain = 0.0
        step = self._instance, state, self._moves, self.tallies, float(temperature), salt
        for first in range(0, len(batches.spans), self._stretch):
            if self._run.should_stop():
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
            _commit_winners(team, pieces, (*turn, tallies))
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
        if not (moves.was_refused[vertex] if is_retry else is_awake(state, vertex)):
            continue
        moves.was_refused[vertex] = False
        prefetch_rows(instance.graph, vertices, position)
        prefetch(state.labels, vertex_ahead(vertices, position, _LABELS_AHEAD))
        prefetch(state.sizes, state.labels[vertex_ahead(vertices, position, _SIZES_AHEAD)])
        choice = choose(instance, state, tally, vertex, temperature, draw(salt, vertex))
        note_margin(state, vertex, choice, temperature)
        if choice.target != state.labels[vertex]:
            proposal, end = moves.proposals[end], end + 1
            proposal.vertex, proposal.source = vertex, state.labels[vertex]
            proposal.target = moves.targets[vertex] = choice.target
            proposal.gain, proposal.least_gain = choice.gain, choice.least_gain
            proposal.affinity = choice.gain + added_penalty(instance, state, vertex, choice.target)
            moves.is_moving[vertex] = True
            if instance.resolution:
                prefetch(moves.claims, proposal.source)
                prefetch(moves.claims, proposal.target)
    for slot in range(first, end if instance.resolution else first):
        proposal = moves.proposals[slot]
        reserve(moves.claims, proposal.source, proposal.target, ticket - slot)
    moves.open[piece] = end - first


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
        wake_neighbors(instance, state, proposal.vertex)
        if not instance.resolution or not holds_both(
            moves.claims, proposal.source, proposal.target, ticket - as_int(slot)
        ):
            proposal.first_correction = listed
            needed = _list_corrections(instance, state, moves, proposal, corrections, listed)
            if needed <= len(corrections):
                listed = needed
            else:
                proposal.least_gain = np.inf
            proposal.corrections_end = listed


@team_step
def _commit_winners(
    worker: int,
    piece: int,
    instance: Instance,
    state: State,
    batch: Batch,
    moves: _ClusterMoves,
    ticket: int,
    tallies: Tallies,
) -> None:
    if not instance.resolution:
        _commit_unhindered(state, batch, moves, piece, tally_of(tallies, worker))
        return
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
def _commit_unhindered(
    state: State, batch: Batch, moves: _ClusterMoves, piece: int, tally: Tally
) -> None:
    """With no penalty, settle each move whose corrections are all settled ones of this piece.

    Threads would queue for the size of a giant cluster, so its changes are added up first.
    """
    first = end = batch.bounds[piece]
    corrections, mask = moves.corrections[_room_of(piece)], open_tally(2 * moves.open[piece])
    gained, count, refused = 0.0, 0, 0
    for slot in range(first, first + moves.open[piece]):
        proposal, waits = moves.proposals[slot], False
        for index in range(proposal.first_correction, proposal.corrections_end):
            neighbor = corrections[index].neighbor
            waits |= neighbor < batch.vertices[first] or moves.is_moving[neighbor]
        if waits:
            moves.proposals[end], end = proposal, end + 1
            continue
        moves.is_moving[proposal.vertex] = False
        gain = proposal.affinity + _corrected(state, proposal, corrections)
        if gain > proposal.least_gain:
            gained, state.labels[proposal.vertex] = gained + gain, proposal.target
            count = add(tally, mask, count, proposal.source, -1.0)
            count = add(tally, mask, count, proposal.target, 1.0)
            prefetch(state.sizes, proposal.source)
            prefetch(state.sizes, proposal.target)
        else:
            moves.was_refused[proposal.vertex], refused = True, refused + 1
    for slot in range(first, end):
        moves.is_moving[moves.proposals[slot].vertex] = False
    for index in range(count):
        label, change = take(tally, index)
        if change:
            atomic_add(state.sizes, label, np.int32(change))
    moves.gained[piece], moves.open[piece], moves.refused[piece] = gained, end - first, refused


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
                correction.affinity = change * (weight_at(graph.weights, arc) + instance.shift)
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
        gained, refused = gained + moves.gained[piece], refused + moves.refused[piece]
        for slot in packed_in(batch, moves.open, piece):
            loser = moves.proposals[slot]
            gain = loser.affinity - added_penalty(instance, state, loser.vertex, loser.target)
            gain += _corrected(state, loser, moves.corrections[_room_of(piece)])
            if gain > loser.least_gain:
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
