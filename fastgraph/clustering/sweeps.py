"""Sweeps on many threads, over independent sets of moves.

That two vertices are not adjacent does not make their moves independent: both may join or leave one
cluster. What does is having no cluster in common. So the vertices of a batch propose in parallel
and reserve their two clusters, and those that hold both move at once, with exactly the gain that
they expected.

Where clusters are large, most lose. But a loser with no neighbour on the move still knows its
pulls, and only the clusters' masses have changed: a serial pass admits it in a few instructions.
The few others choose again. No step depends on the thread count.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bytes, Floats, Int64s, UInt32s
from fastgraph.clustering.moves import (
    State,
    added_penalty,
    choose,
    is_awake,
    label_count,
    move,
    note_margin,
    wake_neighbors,
)
from fastgraph.clustering.objectives import Instance
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import helper, kernel, parallel_kernel
from fastgraph.parallel.batches import (
    PIECE,
    interleaved_batches,
    piece_count,
    piece_of,
    vertex_ahead,
)
from fastgraph.parallel.reservations import holds_both, reserve, with_tickets
from fastgraph.parallel.threads import workers_for
from fastgraph.primitives.adjacency import arcs_of, prefetch_rows, span
from fastgraph.primitives.hashing import draw
from fastgraph.primitives.tally import Tallies, make_tallies, tally_of
from fastgraph.run import Run

# More batches mean fewer losers; larger ones mean less waiting between threads.
_FEWEST_BATCHES, _MOST_BATCHES, _BATCH_SIZE = 16, 192, 8192
# An arc is about this many steps of a simple loop.
_ARC_STEPS = 4
# The vertices ahead whose labels, and whose clusters' sizes, are prefetched.
_LABELS_AHEAD, _SIZES_AHEAD = 8, 2
# Few lose a smaller cluster than this, and one more member changes much, so they choose again.
_LARGE_CLUSTER = 12
_STAMPS = 255


class _ClusterMoves(NamedTuple):
    """A piece's proposals are packed at the front of its own stretch of each array."""

    vertices: UInt32s
    targets: UInt32s
    # The gain, that without the penalties, and the least gain at which a loser's move stands.
    gains: Floats
    pulls: Floats
    least_gains: Floats
    # By piece: the proposals not yet carried out, and the gain of those that were.
    open: Int64s
    gained: Floats
    claims: UInt32s  # by label
    # By vertex: the stamp of the last batch in which it proposed. Stamps repeat, which is only
    # slow.
    stamps: Bytes


class _Step(NamedTuple):
    temperature: float
    salt: int
    ticket: int
    stamp: int


def batches_of(vertices: int) -> list[UInt32s]:
    return interleaved_batches(
        vertices, min(_MOST_BATCHES, max(_FEWEST_BATCHES, vertices // _BATCH_SIZE))
    )


class ParallelSweeper:
    """Runs sweeps over one level, keeping the scratch space between them."""

    def __init__(self, instance: Instance, run: Run) -> None:
        graph = instance.graph
        self._instance, self._run, self._batches_done = instance, run, 0
        self.batches = batches_of(graph.vertices)
        self.workers = workers_for(
            run.threads, _ARC_STEPS * (graph.arcs + graph.vertices) / max(1, len(self.batches))
        )
        self.tallies = make_tallies(self.workers, graph.max_degree() + 1)
        pieces = max(map(piece_count, self.batches), default=0)
        self._moves = _ClusterMoves(
            vertices=np.empty(pieces * PIECE, np.uint32),
            targets=np.empty(pieces * PIECE, np.uint32),
            gains=np.empty(pieces * PIECE),
            pulls=np.empty(pieces * PIECE),
            least_gains=np.empty(pieces * PIECE),
            open=np.empty(pieces, np.int64),
            gained=np.empty(pieces),
            claims=np.empty(label_count(graph.vertices), np.uint32),
            stamps=np.zeros(graph.vertices, np.uint8),
        )

    def sweep(self, state: State, temperature: float, salt: int, batches: list[UInt32s]) -> float:
        """Offer one move to each vertex of the batches that is awake, and return the gain."""
        instance, tallies, moves, gain = self._instance, self.tallies, self._moves, 0.0
        for batch, ticket in with_tickets(batches, moves.claims):
            if self._run.should_stop():
                break
            self._batches_done += 1
            step = _Step(float(temperature), salt, ticket, 1 + self._batches_done % _STAMPS)
            pieces = piece_count(batch)
            _propose(self.workers, pieces, instance, state, tallies, batch, step, moves)
            _commit_winners(self.workers, pieces, instance, state, step, moves)
            gain += _admit_losers(instance, state, tallies, pieces, step, moves)
        return gain


@parallel_kernel
def _propose(
    worker: int,
    piece: int,
    instance: Instance,
    state: State,
    tallies: Tallies,
    batch: UInt32s,
    step: _Step,
    moves: _ClusterMoves,
) -> None:
    tally = tally_of(tallies, worker)
    first = end = piece * PIECE
    for position in piece_of(batch, piece):
        vertex = batch[position]
        if not is_awake(state, vertex):
            continue
        prefetch_rows(instance.graph, batch, position)
        prefetch(state.labels, vertex_ahead(batch, position, _LABELS_AHEAD))
        prefetch(state.sizes, state.labels[vertex_ahead(batch, position, _SIZES_AHEAD)])
        choice = choose(instance, state, tally, vertex, step.temperature, draw(step.salt, vertex))
        note_margin(state, vertex, choice, step.temperature)
        if choice.target != state.labels[vertex]:
            moves.vertices[end], moves.targets[end] = vertex, choice.target
            moves.gains[end] = choice.gain
            moves.pulls[end] = choice.gain + added_penalty(instance, state, vertex, choice.target)
            is_large = state.sizes[choice.target] >= _LARGE_CLUSTER
            moves.least_gains[end] = choice.least_gain if is_large else np.inf
            moves.stamps[vertex] = step.stamp
            end += 1
            prefetch(moves.claims, choice.target)
            prefetch(moves.claims, state.labels[vertex])
    for slot in range(first, end):
        source = state.labels[moves.vertices[slot]]
        reserve(moves.claims, source, moves.targets[slot], step.ticket + slot)
    moves.open[piece] = end - first


@parallel_kernel
def _commit_winners(
    _: int, piece: int, instance: Instance, state: State, step: _Step, moves: _ClusterMoves
) -> None:
    first = end = piece * PIECE
    gained = 0.0
    for slot in range(first, first + moves.open[piece]):
        vertex, target = moves.vertices[slot], moves.targets[slot]
        wake_neighbors(instance, state, vertex)
        if holds_both(moves.claims, state.labels[vertex], target, step.ticket + slot):
            gained += moves.gains[slot]
            move(instance, state, vertex, target)
        else:
            moves.vertices[end], moves.targets[end], moves.pulls[end] = (
                vertex,
                target,
                moves.pulls[slot],
            )
            least = moves.least_gains[slot]
            is_stale = least < np.inf and _has_stamped_neighbor(
                instance, moves.stamps, vertex, step.stamp
            )
            moves.least_gains[end] = np.inf if is_stale else least
            end += 1
    moves.gained[piece], moves.open[piece] = gained, end - first


@helper
def _has_stamped_neighbor(instance: Instance, stamps: Bytes, vertex: np.uint32, stamp: int) -> bool:
    found = False
    for arc in arcs_of(instance.graph, vertex):
        found |= stamps[instance.graph.neighbors[arc]] == stamp
    return found


@kernel
def _admit_losers(
    instance: Instance,
    state: State,
    tallies: Tallies,
    pieces: int,
    step: _Step,
    moves: _ClusterMoves,
) -> float:
    """Return the whole batch's gain."""
    tally = tally_of(tallies, 0)
    gained = 0.0
    for piece in range(pieces):
        gained += moves.gained[piece]
        for slot in span(piece * PIECE, piece * PIECE + moves.open[piece]):
            vertex, target = moves.vertices[slot], moves.targets[slot]
            gain = moves.pulls[slot] - added_penalty(instance, state, vertex, target)
            if gain <= moves.least_gains[slot]:
                choice = choose(
                    instance, state, tally, vertex, step.temperature, draw(step.salt, vertex)
                )
                target, gain = choice.target, choice.gain
            gained += gain
            move(instance, state, vertex, target)
    return gained
