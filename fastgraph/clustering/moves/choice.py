"""Moving one vertex: what the parallel and the sequential sweeps have in common.

A vertex's share of the gain in a cluster is its *affinity*, the weight and shift of its edges
there, less the penalty for the other members. So a move depends on nothing but two clusters.
"""

from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import NO_WEIGHTS, Bools, Floats, Int32s, Integer, UInt32s
from fastgraph.clustering.model.objectives import Instance
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import helper
from fastgraph.primitives.adjacency import (
    AHEAD,
    arcs_of,
    degree_of,
    neighbor_ahead,
    span,
    weight_at,
)
from fastgraph.primitives.hashing import MOST_NOISE, below, draw, gumbel
from fastgraph.primitives.labels import totals_by_label
from fastgraph.primitives.tally import Tally, add, open_tally, take

# A few units in the last place of a double.
_ROUND_OFF = 2.0**-49
# A vertex whose best move loses this many temperatures sleeps until a neighbour moves.
SLEEP = 5.0
# The arcs ahead whose labels are prefetched, and whose clusters' masses are: that needs the label.
_LABELS_AHEAD, _MASSES_AHEAD = AHEAD + 8, AHEAD // 2
# From this degree, most of the clusters around a vertex are hopeless, and their sizes go unread.
_HUB_DEGREE = 48


class State(NamedTuple):
    labels: UInt32s
    # By label: the members, and their mass unless each has a mass of 1 or there is no penalty.
    sizes: Int32s
    volumes: Floats
    # Empty if no vertex ever sleeps.
    awake: Bools


class Choice(NamedTuple):
    """The cluster that a vertex should be in, which may be its own or empty."""

    target: Any
    gain: float
    # The move beats staying for as long as it gains more than this.
    least_gain: float
    # What the best move would lose, without the noise; infinite if there is none.
    margin: float


def label_count(vertices: int) -> int:
    """With a quarter more labels than vertices, a free one is found in a few tries."""
    return vertices + vertices // 4 + 1


def state_of(instance: Instance, labels: UInt32s, threads: int, sleeps: bool = True) -> State:
    masses = instance.vertex_weights if instance.resolution else NO_WEIGHTS
    sizes, masses = totals_by_label(labels, masses, label_count(len(labels)), threads)
    return State(labels, sizes, masses, np.ones(sleeps * len(labels), np.bool_))


@helper
def volume_of(state: State, label: Integer) -> float:
    return state.volumes[label] if len(state.volumes) else float(state.sizes[label])


@helper
def is_awake(state: State, vertex: Integer) -> bool:
    return len(state.awake) == 0 or state.awake[vertex]


@helper
def choose(
    instance: Instance, state: State, tally: Tally, vertex: Integer, temperature: float, word: Any
) -> Choice:
    """Draw a cluster in proportion to exp(gain / temperature).

    At 0 a move must gain more than round-off could explain, so that a descent always ends.
    """
    graph, own = instance.graph, state.labels[vertex]
    degree, mass = degree_of(graph, vertex), weight_at(instance.vertex_weights, vertex)
    count, attraction = _tally_affinities(instance, state, tally, vertex)
    rate = instance.resolution * mass
    staying = take(tally, 0)[1] - rate * (volume_of(state, own) - mass)
    bar = staying + temperature * gumbel(word, own) + _ROUND_OFF * (degree + 2) * attraction
    best, best_share, best_score, closest = own, staying, bar, -np.inf
    # With no margin to find, a affinity that could not win even a cluster of one needs no look at
    # its size.
    hopeless = (
        -np.inf if len(state.awake) or len(state.volumes) else bar + rate - temperature * MOST_NOISE
    )
    for index in span(1, count):
        label, affinity = take(tally, index)
        if affinity < hopeless:
            continue
        share = affinity - rate * volume_of(state, label) if rate else affinity
        closest = max(closest, share)
        score = share + temperature * gumbel(word, label)
        if score > best_score:
            best, best_share, best_score = label, share, score
    if state.sizes[own] > 1:
        closest, score = max(closest, 0.0), temperature * gumbel(word, len(state.sizes))
        # Going alone wins a tie, since it leaves both the vertex and the other cluster freer.
        if score >= best_score and score > bar:
            best, best_share, best_score = _free_label(state.sizes, word), 0.0, score
    gain = best_share - staying
    return Choice(best, gain, gain - (best_score - bar), staying - closest)


@helper
def _tally_affinities(
    instance: Instance, state: State, tally: Tally, vertex: Integer
) -> tuple[int, float]:
    """Tally by cluster, the vertex's own first. Return their number, and the size of the sums.

    A share that can win has no more in it against than for, so negative affinities add nothing to
    that.
    """
    graph, labels, degree = instance.graph, state.labels, degree_of(instance.graph, vertex)
    mask = open_tally(degree)
    count, attraction = add(tally, mask, 0, labels[vertex], 0.0), 0.0
    for arc in arcs_of(graph, vertex):
        affinity = weight_at(graph.weights, arc) + instance.shift
        attraction += max(affinity, instance.shift)
        label = labels[graph.neighbors[arc]]
        prefetch(labels, neighbor_ahead(graph, arc, _LABELS_AHEAD))
        if len(state.volumes):
            prefetch(state.volumes, labels[neighbor_ahead(graph, arc, _MASSES_AHEAD)])
        elif degree < _HUB_DEGREE and instance.resolution:
            prefetch(state.sizes, labels[neighbor_ahead(graph, arc, _MASSES_AHEAD)])
        count = add(tally, mask, count, label, affinity)
    return count, attraction


@helper
def _free_label(sizes: Int32s, word: Any) -> Any:
    attempt = 0
    while sizes[below(draw(word, attempt), len(sizes))]:
        attempt += 1
    return np.uint32(below(draw(word, attempt), len(sizes)))


@helper
def added_penalty(instance: Instance, state: State, vertex: Integer, target: Integer) -> float:
    """Return what a move to another cluster adds to the penalties."""
    if not instance.resolution:
        return 0.0
    mass = weight_at(instance.vertex_weights, vertex)
    others = volume_of(state, state.labels[vertex]) - mass
    return instance.resolution * mass * (volume_of(state, target) - others)


@helper
def move(instance: Instance, state: State, vertex: Integer, target: Integer) -> None:
    source = state.labels[vertex]
    state.sizes[source] -= 1
    state.sizes[target] += 1
    if len(state.volumes):
        state.volumes[source] -= instance.vertex_weights[vertex]
        state.volumes[target] += instance.vertex_weights[vertex]
    state.labels[vertex] = target


@helper
def note_margin(state: State, vertex: Integer, choice: Choice, temperature: float) -> None:
    if len(state.awake):
        state.awake[vertex] = choice.margin < SLEEP * temperature


@helper
def wake_neighbors(instance: Instance, state: State, vertex: Integer) -> None:
    if len(state.awake):
        for arc in arcs_of(instance.graph, vertex):
            state.awake[instance.graph.neighbors[arc]] = True
