"""Local search over independent sets of moves.

That two vertices are not adjacent does not make their moves independent: both may join or leave one
cluster. What does is having no cluster in common. So the vertices of a batch propose in parallel
and bid for their two clusters, and those that win both move at once, with exactly the gain that
they expected. The few that lose choose again, one at a time. No step depends on the thread count.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, Int64s, UInt32s
from fastgraph.clustering.moves import State, best_move, move
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import kernel, parallel_kernel
from fastgraph.parallel.batches import (
    PIECE,
    interleaved_batches,
    piece_count,
    piece_of,
    vertex_ahead,
)
from fastgraph.parallel.reservations import holds_both, reserve, with_tickets
from fastgraph.parallel.threads import workers_for
from fastgraph.primitives.adjacency import prefetch_rows, span
from fastgraph.primitives.hashing import derive, draw
from fastgraph.primitives.tally import Tallies, make_tallies, tally_of
from fastgraph.run import Run

# More batches mean fewer losing bids; larger ones mean less waiting between threads.
_FEWEST_BATCHES, _MOST_BATCHES, _BATCH_SIZE = 32, 192, 8192


class _ClusterMoves(NamedTuple):
    """A piece's proposals are packed at the front of its own stretch of each array."""

    vertices: UInt32s
    targets: UInt32s
    gains: Floats
    # By piece: the proposals not yet carried out, and the gain of those that were.
    open: Int64s
    gained: Floats
    claims: UInt32s  # by label


class ParallelSweeper:
    """Runs sweeps over one graph, keeping the scratch space between them."""

    def __init__(self, graph: Adjacency, labels_in_all: int, run: Run) -> None:
        count = min(_MOST_BATCHES, max(_FEWEST_BATCHES, graph.vertices // _BATCH_SIZE))
        self._graph, self._run = graph, run
        self._batches = interleaved_batches(graph.vertices, count)
        self._sweeps_done = 0
        self._workers = workers_for(run.threads, 4 * graph.arcs / count)
        self._tallies = make_tallies(self._workers, graph.max_degree() + 1)
        pieces = max(map(piece_count, self._batches), default=0)
        self._proposals = _ClusterMoves(
            vertices=np.empty(pieces * PIECE, np.uint32),
            targets=np.empty(pieces * PIECE, np.uint32),
            gains=np.empty(pieces * PIECE),
            open=np.empty(pieces, np.int64),
            gained=np.empty(pieces),
            claims=np.empty(labels_in_all, np.uint32),
        )

    @cached_property
    def _busy_batches(self) -> list[UInt32s]:
        """Vertices of low degree cost much and gain little, so most sweeps leave them out."""
        is_busy = self._graph.degrees() >= self._graph.arcs / max(3 * self._graph.vertices, 1)
        return [np.compress(is_busy[batch], batch) for batch in self._batches]

    def sweeps(self, state: State, temperatures: Floats, salt: int) -> Floats:
        """Sweep once at each temperature, and return the gain of each sweep."""
        gains = np.empty(len(temperatures))
        for step, temperature in enumerate(temperatures):
            everyone = self._sweeps_done < 3 or self._sweeps_done % 3 == 0
            gains[step] = self.sweep(state, temperature, derive(salt, step), everyone)
            self._sweeps_done += 1
        return gains

    def sweep(self, state: State, temperature: float, salt: int, everyone: bool = True) -> float:
        """Offer each vertex one move, and return the gain."""
        graph, tallies, proposals = self._graph, self._tallies, self._proposals
        gain, batches = 0.0, self._batches if everyone else self._busy_batches
        for batch, ticket in with_tickets(batches, proposals.claims):
            if self._run.should_stop():
                break
            workers, pieces = self._workers, piece_count(batch)
            _propose(
                workers, pieces, graph, state, tallies, batch, temperature, salt, ticket, proposals
            )
            _commit_winners(workers, pieces, state, ticket, proposals)
            gain += _retry_losers(graph, state, tallies, pieces, temperature, salt, proposals)
        return gain


@parallel_kernel
def _propose(
    worker: int,
    piece: int,
    graph: Adjacency,
    state: State,
    tallies: Tallies,
    batch: UInt32s,
    temperature: float,
    salt: int,
    ticket: int,
    proposals: _ClusterMoves,
) -> None:
    tally = tally_of(tallies, worker)
    first = end = piece * PIECE
    for position in piece_of(batch, piece):
        prefetch_rows(graph, batch, position)
        prefetch(state.labels, vertex_ahead(batch, position, 8))
        prefetch(state.sizes, state.labels[vertex_ahead(batch, position, 2)])
        vertex = batch[position]
        target, gain = best_move(graph, state, tally, vertex, temperature, draw(salt, vertex))
        if target != state.labels[vertex]:
            proposals.vertices[end], proposals.targets[end] = vertex, target
            proposals.gains[end] = gain
            end += 1
            prefetch(proposals.claims, target)
            prefetch(proposals.claims, state.labels[vertex])
    for slot in range(first, end):
        source = state.labels[proposals.vertices[slot]]
        reserve(proposals.claims, source, proposals.targets[slot], ticket + slot)
    proposals.open[piece] = end - first


@parallel_kernel
def _commit_winners(
    _: int, piece: int, state: State, ticket: int, proposals: _ClusterMoves
) -> None:
    first = piece * PIECE
    losers, gained = 0, 0.0
    for slot in range(first, first + proposals.open[piece]):
        vertex, target = proposals.vertices[slot], proposals.targets[slot]
        if holds_both(proposals.claims, state.labels[vertex], target, ticket + slot):
            move(state, vertex, target)
            gained += proposals.gains[slot]
        else:
            proposals.vertices[first + losers] = vertex
            losers += 1
    proposals.gained[piece], proposals.open[piece] = gained, losers


@kernel
def _retry_losers(
    graph: Adjacency,
    state: State,
    tallies: Tallies,
    pieces: int,
    temperature: float,
    salt: int,
    proposals: _ClusterMoves,
) -> float:
    """Return the whole batch's gain."""
    tally = tally_of(tallies, 0)
    gained = 0.0
    for piece in range(pieces):
        gained += proposals.gained[piece]
        for slot in span(piece * PIECE, piece * PIECE + proposals.open[piece]):
            vertex = proposals.vertices[slot]
            target, gain = best_move(graph, state, tally, vertex, temperature, draw(salt, vertex))
            gained += gain
            move(state, vertex, target)
    return gained
