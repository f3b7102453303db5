"""A clustering of one level, with the totals that a move's gain depends on."""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import (
    NO_HOMES,
    NO_WEIGHTS,
    Float32s,
    Floats,
    Int32s,
    Integer,
    UInt32s,
    UInt64Rows,
)
from fastgraph.clustering.model.instance import Instance, affinity_at, size_of, weight_of
from fastgraph.clustering.model.limits import NO_SOURCES
from fastgraph.jit.intrinsics import select
from fastgraph.jit.kernel import helper, team_kernel, team_step
from fastgraph.jit.team import Team
from fastgraph.primitives.adjacency import arcs_of
from fastgraph.primitives.blocks import block_of, blocks_of
from fastgraph.primitives.labels import totals_by_label

# Margins that are not measured: a vertex that is due a visit; and one with no edge out of its
# cluster, which is passed over at any temperature until a neighbour moves.
ACTIVE, INTERIOR = 0.0, -1.0
# Margins are held within these, which 32 bits can do. The least stands for a tie.
TIE, WIDEST = 2.0**-100, 2.0**100
NO_MARGINS: Float32s = np.empty(0, np.float32)


class State(NamedTuple):
    labels: UInt32s
    # By label: the original vertices in it; and their weight, unless that is the same.
    sizes: Int32s
    volumes: Floats
    # By vertex: what its best move would lose, when it was last visited. One more entry takes the
    # stores that are made only to avoid a branch. Empty if every sweep visits every vertex.
    margins: Float32s
    # By label, if the limits have any.
    sources: UInt64Rows = NO_SOURCES
    # By vertex: the label under which it earns its stake. Empty if stakes do not count.
    homes: UInt32s = NO_HOMES


def label_count(vertices: int) -> int:
    """With a quarter more labels than vertices, a free one is found in a few tries."""
    return vertices + vertices // 4 + 1


def blank_state(vertices: int, has_volumes: bool, has_margins: bool = True) -> State:
    """Return a state with empty clusters, and labels that are yet to be filled in."""
    labels = label_count(vertices)
    return State(
        np.empty(vertices, np.uint32),
        np.zeros(labels, np.int32),
        np.zeros(labels) if has_volumes else NO_WEIGHTS,
        np.zeros(vertices + 1, np.float32) if has_margins else NO_MARGINS,
    )


def singletons(instance: Instance, workers: int, has_margins: bool = True) -> State:
    state = blank_state(instance.graph.vertices, len(instance.vertex_weights) > 0, has_margins)
    _separate(workers, instance, state)
    return with_sources(instance, state)


def with_sources(instance: Instance, state: State) -> State:
    if not instance.limits.are_set:
        return state
    return state._replace(sources=instance.limits.sources_by(state.labels, len(state.sizes)))


def state_of(instance: Instance, labels: UInt32s, threads: int, has_margins: bool = True) -> State:
    """Take over the labels."""
    count = label_count(len(labels))
    sizes, volumes = totals_by_label(labels, instance.vertex_weights, count, threads)
    if len(instance.sizes):
        sizes = np.bincount(labels, instance.sizes, count).astype(np.int32)
    margins = np.zeros(len(labels) + 1, np.float32) if has_margins else NO_MARGINS
    return with_sources(instance, State(labels, sizes, volumes, margins))


@team_kernel
def _separate(team: Team, instance: Instance, state: State) -> None:
    _separate_block(team, blocks_of(len(state.labels)), (instance, state))


@team_step
def _separate_block(_: int, piece: int, instance: Instance, state: State) -> None:
    for vertex in block_of(piece, len(state.labels)):
        leave_alone(instance, state, vertex, vertex)


@helper
def leave_alone(instance: Instance, state: State, vertex: Integer, label: Integer) -> None:
    """Give a vertex that is in no cluster an empty one."""
    state.labels[vertex], state.sizes[label] = label, size_of(instance, vertex)
    if len(state.volumes):
        state.volumes[label] = instance.vertex_weights[vertex]


@helper
def volume_of(state: State, label: Integer) -> float:
    return state.volumes[label] if len(state.volumes) else float(state.sizes[label])


@helper
def stake_in(instance: Instance, state: State, vertex: Integer, label: Integer) -> float:
    return instance.stakes[vertex] if len(state.homes) and state.homes[vertex] == label else 0.0


@helper
def added_penalty(instance: Instance, state: State, vertex: Integer, target: Integer) -> float:
    """Return what a move to another cluster costs, apart from its edges."""
    own, weight = state.labels[vertex], weight_of(instance, vertex)
    others = volume_of(state, own) - weight
    stakes = stake_in(instance, state, vertex, own) - stake_in(instance, state, vertex, target)
    return instance.resolution * weight * (volume_of(state, target) - others) + stakes


@helper
def has_room(instance: Instance, state: State, vertex: Integer, label: Integer) -> bool:
    """Whether a cluster can take a vertex in: by its size, its sources and its members."""
    limits = instance.limits
    fits = state.sizes[label] + size_of(instance, vertex) <= limits.most
    for word in range(limits.sources.shape[1]):
        fits &= state.sources[label, word] & limits.sources[vertex, word] == 0
    if fits and len(limits.enemies.neighbors):
        for arc in arcs_of(limits.enemies, vertex):
            fits &= state.labels[limits.enemies.neighbors[arc]] != label
    return fits


@helper
def may_move(instance: Instance, state: State, vertex: Integer, target: Integer) -> bool:
    """Whether the limits allow a move. A cluster that is too small already may shrink."""
    limits = instance.limits
    if not limits.are_set:
        return True
    size, left = size_of(instance, vertex), state.sizes[state.labels[vertex]]
    if 0 < left - size < limits.least <= left:
        return False
    if not state.sizes[target]:
        return limits.may_open and size >= limits.least
    return has_room(instance, state, vertex, target)


@helper
def count_in(instance: Instance, state: State, vertex: Integer, label: Integer, sign: int) -> None:
    """Add a vertex to a cluster's totals or, with a sign of -1, take it out."""
    state.sizes[label] += sign * size_of(instance, vertex)
    if len(state.volumes):
        state.volumes[label] += sign * instance.vertex_weights[vertex]
    if instance.limits.are_set:
        for word in range(state.sources.shape[1]):
            state.sources[label, word] ^= instance.limits.sources[vertex, word]


@helper
def transfer(
    instance: Instance, state: State, vertex: Integer, source: Integer, target: Integer
) -> None:
    """Change the totals as a move does, but not the label."""
    count_in(instance, state, vertex, source, -1)
    count_in(instance, state, vertex, target, 1)


@helper
def move(instance: Instance, state: State, vertex: Integer, target: Integer) -> None:
    transfer(instance, state, vertex, state.labels[vertex], target)
    state.labels[vertex] = target


@helper
def note_margin(state: State, vertex: Integer, margin: float) -> None:
    """A vertex that has drawn a worse cluster than its best stays active."""
    state.margins[vertex] = min(max(margin, TIE * (margin >= 0)), WIDEST)


@helper
def activate_neighbors(instance: Instance, state: State, vertex: Integer, reach: float) -> None:
    """Activate each neighbour whose margin is below so many times the edge to it.

    Threads may do this at once, since they only ever store the one value.
    """
    graph, margins, spare = instance.graph, state.margins, np.uint64(len(state.labels))
    for arc in arcs_of(graph, vertex):
        neighbor = np.uint64(graph.neighbors[arc])
        margin = margins[neighbor]
        is_reached = (margin != ACTIVE) & (margin <= TIE + reach * abs(affinity_at(instance, arc)))
        margins[select(is_reached, neighbor, spare)] = ACTIVE
