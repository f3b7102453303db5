"""Rounds in which threads move vertices side by side, with the same result on any number.

A level is cut into pieces of consecutive vertices, and a round takes some that lie far apart. Each
piece moves its vertices one after another. It sees its own moves at once, through a *view*, and
those of the other pieces only when the round has ended. Close ids are often neighbours, so this
converges nearly as a sequential sweep does, and reads the rows as a stream.

Two pieces may act on the same stale facts, so a gain is only an estimate, and the limits are
tested again as the round ends. A level too small to share is swept in place, a piece at a time, and
its gains are exact.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import FloatRows, Floats, Int64s, Integer, UInt32Rows, UInt32s, as_int
from fastgraph.clustering.model.instance import VERTEX_WORK, Instance, sweep_work, weight_of
from fastgraph.clustering.moves.state import (
    ACTIVE,
    State,
    activate_neighbors,
    may_move,
    move,
    transfer,
    volume_of,
)
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import copy_array, select, select_entry
from fastgraph.jit.kernel import helper, parallel_kernel, team_step
from fastgraph.jit.team import Team
from fastgraph.parallel.threads import PADDING
from fastgraph.primitives.adjacency import span
from fastgraph.primitives.hashing import draw, fraction

# The work of a piece; and of the smallest, since a small level is shuffled in this many.
PIECE_WORK, _LEAST_PIECE_WORK, _SHUFFLED_PIECES = 4096, 64, 32
_PIECE_VERTICES = PIECE_WORK // VERTEX_WORK + 1
# Within these counts, a round has this many pieces. Fewer rounds leave more facts stale.
_FEWEST_ROUNDS, _MOST_ROUNDS, _ROUND_PIECES = 16, 64, 64
# Steps of this share of the pieces keep those of one round furthest apart.
_GOLDEN_SHARE = 0.618
# A view keeps the changes to this many clusters, and forgets one whose slot another takes.
_SLOTS = 1024
# Neighbours' entries are prefetched where they are typically this far off, and so not in cache.
_FAR, _SAMPLE = 20_000, 64
# The bounds that a thread finds at a time.
_BOUNDS_AT_ONCE = 256
# The columns of a log's sums.
MOVES, GAIN, WORK = range(3)


class Rounds(NamedTuple):
    # Piece i has the vertices from bounds[i] up to bounds[i + 1].
    bounds: Int64s
    # The pieces in a round. With one, moves are made in place.
    width: int
    # The pieces are taken in steps of this many, which reach them all.
    stride: int
    is_scattered: bool


class Views(NamedTuple):
    """A row for each worker."""

    labels: UInt32Rows
    keys: UInt32Rows
    changes: FloatRows


class View(NamedTuple):
    # The piece's own labels, from its first vertex on. Empty if moves are made in place.
    first: Any
    labels: UInt32s
    # By slot: a cluster, and what the piece has added to its volume. One more slot holds 0.
    keys: UInt32s
    changes: Floats


class Log(NamedTuple):
    """A row for each piece of a round."""

    vertices: UInt32Rows
    sources: UInt32Rows
    targets: UInt32Rows
    sums: FloatRows


class Sweeper(NamedTuple):
    """What sweeping one level takes, besides its state."""

    rounds: Rounds
    views: Views
    log: Log


_NO_ROWS = np.empty((1, 0), np.uint32)
_NO_VIEWS = Views(_NO_ROWS, _NO_ROWS, np.empty((1, 0)))


def sweeper_for(graph: Adjacency, workers: int, in_place: bool) -> Sweeper:
    work = sweep_work(graph)
    size = max(_LEAST_PIECE_WORK, min(PIECE_WORK, work // _SHUFFLED_PIECES))
    pieces = -(-work // size)
    bounds, stride = np.empty(pieces + 1, np.int64), int(_GOLDEN_SHARE * pieces)
    _find_bounds(workers, pieces // _BOUNDS_AT_ONCE + 1, graph.offsets, size, bounds)
    while math.gcd(stride, pieces) > 1:
        stride += 1
    is_scattered = graph.vertices > 4 * _FAR and _has_far_neighbors(graph)
    if in_place:
        log = Log(_NO_ROWS, _NO_ROWS, _NO_ROWS, np.empty((1, 3)))
        return Sweeper(Rounds(bounds, 1, stride, is_scattered), _NO_VIEWS, log)
    width = max(2, -(-pieces // min(_MOST_ROUNDS, max(_FEWEST_ROUNDS, pieces // _ROUND_PIECES))))
    views = Views(
        np.empty((workers, _PIECE_VERTICES + PADDING), np.uint32),
        np.zeros((workers, _SLOTS + PADDING), np.uint32),
        np.zeros((workers, _SLOTS + PADDING)),
    )
    vertices, sources, targets = np.empty((3, width, _PIECE_VERTICES + PADDING), np.uint32)
    log = Log(vertices, sources, targets, np.empty((width, PADDING)))
    return Sweeper(Rounds(bounds, width, stride, is_scattered), views, log)


def _has_far_neighbors(graph: Adjacency) -> bool:
    arcs = np.arange(0, graph.arcs, graph.arcs // _SAMPLE + 1)
    distances = np.abs(np.searchsorted(graph.offsets, arcs) - graph.neighbors[arcs])
    return bool(2 * np.count_nonzero(distances > _FAR) > len(arcs))


@parallel_kernel
def _find_bounds(_: int, piece: int, offsets: Int64s, size: int, bounds: Int64s) -> None:
    for index in range(piece * _BOUNDS_AT_ONCE, min(len(bounds), (piece + 1) * _BOUNDS_AT_ONCE)):
        low, high = 0, len(offsets) - 1
        while low < high:
            middle = (low + high) >> 1
            is_before = offsets[middle] + VERTEX_WORK * middle < index * size
            low, high = select(is_before, middle + 1, low), select(is_before, high, middle)
        bounds[index] = low


@helper
def open_view(sweeper: Sweeper, state: State, worker: int, place: int) -> tuple[View, range]:
    """Return the view and the vertices of the piece that has this place in the order."""
    rounds, views = sweeper.rounds, sweeper.views
    pieces = len(rounds.bounds) - 1
    piece = place % pieces * rounds.stride % pieces
    first, stop = rounds.bounds[piece], rounds.bounds[piece + 1]
    labels = views.labels[worker, : (stop - first) * (rounds.width > 1)]
    copy_array(state.labels[first : first + len(labels)], labels)
    view = View(np.uint32(first), labels, views.keys[worker], views.changes[worker])
    return view, span(first, stop)


@helper
def no_view(state: State) -> View:
    return View(np.uint32(0), state.labels[:0], state.labels[:0], state.volumes[:0])


@helper
def seen_label(state: State, view: View, vertex: Integer) -> Any:
    place = np.uint64(np.uint32(vertex - view.first))
    is_own = place < np.uint64(len(view.labels))
    return select_entry(is_own, view.labels, place, state.labels, vertex)


@helper
def seen_volume(state: State, view: View, label: Integer) -> float:
    return volume_of(state, label) + (_change_of(view, label) if len(view.labels) else 0.0)


@helper
def _slot_of(label: Integer) -> Any:
    return np.uint64(label) & np.uint64(_SLOTS - 1)


@helper
def _change_of(view: View, label: Integer) -> float:
    slot = _slot_of(label)
    return view.changes[select(view.keys[slot] == label, slot, np.uint64(_SLOTS))]


@helper
def _note_change(view: View, label: Integer, change: float) -> None:
    view.changes[_slot_of(label)] = _change_of(view, label) + change
    view.keys[_slot_of(label)] = label


@helper
def move_in_view(
    instance: Instance,
    state: State,
    view: View,
    log: Log,
    entry: tuple[int, Any],
    vertex: Integer,
    target: Integer,
) -> None:
    """Make a move, and note it at this entry of the log unless it was made in place."""
    if not len(view.labels):
        move(instance, state, vertex, target)
        return
    source, weight = state.labels[vertex], weight_of(instance, vertex)
    view.labels[np.uint32(vertex - view.first)] = target
    _note_change(view, source, -weight)
    _note_change(view, target, weight)
    log.vertices[entry], log.sources[entry], log.targets[entry] = vertex, source, target


@helper
def close_view(view: View, log: Log, slot: int, moves: Integer) -> None:
    log.sums[slot, MOVES] = moves
    for index in span(0, moves if len(view.labels) else np.uint64(0)):
        view.changes[_slot_of(log.sources[slot, index])] = 0
        view.changes[_slot_of(log.targets[slot, index])] = 0


@helper
def activate_by_chance(instance: Instance, state: State, vertex: Integer, salt: int) -> None:
    """Activate a mover's neighbours, each by the share of its margin that may be gone.

    A hub is then not visited for each leaf that moves, and yet no margin has to be counted down.
    """
    activate_neighbors(instance, state, vertex, 2 / (1 - fraction(draw(~salt, vertex))))


@helper
def commit_round(
    team: Team, instance: Instance, state: State, log: Log, slots: int, salt: int
) -> None:
    """Make the moves in so many rows of the log. With a salt of 0, no neighbour is activated."""
    if instance.limits.are_set:
        _admit(instance, state, log, slots)
    _commit(team, slots + 1, (instance, state, log, slots, salt))


@helper
def _admit(instance: Instance, state: State, log: Log, slots: int) -> None:
    """Make the moves that the limits still allow, in turn, and drop the others from the log."""
    for slot in range(slots):
        kept = 0
        for index in span(0, as_int(log.sums[slot, MOVES])):
            vertex, target = log.vertices[slot, index], log.targets[slot, index]
            if may_move(instance, state, vertex, target):
                move(instance, state, vertex, target)
                log.vertices[slot, kept], log.targets[slot, kept], kept = vertex, target, kept + 1
            elif len(state.margins):
                state.margins[vertex] = ACTIVE
        log.sums[slot, MOVES] = kept


@team_step
def _commit(
    _: int, piece: int, instance: Instance, state: State, log: Log, slots: int, salt: int
) -> None:
    """Piece 0 changes the totals, which threads would queue for. Each other one takes a row."""
    if piece == 0:
        for slot in range(0 if instance.limits.are_set else slots):
            for index in span(0, as_int(log.sums[slot, MOVES])):
                source, target = log.sources[slot, index], log.targets[slot, index]
                transfer(instance, state, log.vertices[slot, index], source, target)
        return
    for index in span(0, as_int(log.sums[piece - 1, MOVES])):
        vertex = log.vertices[piece - 1, index]
        state.labels[vertex] = log.targets[piece - 1, index]
        if salt:
            activate_by_chance(instance, state, vertex, salt)
