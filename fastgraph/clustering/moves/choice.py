"""Choosing a vertex's cluster: the one place where a single move is rated.

A vertex's *share* of the gain in a cluster is its *affinity*, what its edges earn there, less what
it pays for the other members. So a move depends on nothing but two clusters.
"""

from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import Int32s, Integer, as_int
from fastgraph.clustering.model.instance import Instance, has_edge_weights, weight_of
from fastgraph.clustering.moves.state import State, may_move, stake_in, volume_of
from fastgraph.clustering.moves.views import View, no_view, seen_label, seen_volume
from fastgraph.graph import Adjacency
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
from fastgraph.primitives.hashing import below, draw, gumbel
from fastgraph.primitives.tally import Tally, add, add_listed, open_tally, take

# A few units in the last place of a double.
_ROUND_OFF = 2.0**-49
# A move that loses this many temperatures is drawn once in 150 times, and is not offered.
FROZEN = 5.0
# The arcs ahead whose labels are prefetched, and whose clusters' volumes are: that needs the label.
_LABELS_AHEAD, _VOLUMES_AHEAD = AHEAD + 8, AHEAD // 2
# From this degree, most of the clusters around a vertex are hopeless, and their sizes go unread.
_HUB_DEGREE = 48
# Indexed by a truth value, where a test would be mispredicted.
_NONE_OR_ALL = np.array([0.0, 1.0])


class Choice(NamedTuple):
    """The cluster that a vertex should be in, which may be its own or empty."""

    target: Any
    gain: float
    # The move beats staying for as long as it gains more than this.
    least_gain: float
    # At least what the best move away from the target would lose, without the noise.
    margin: float


class _Standing(NamedTuple):
    """A vertex in its own cluster."""

    vertex: Any
    label: Any
    share: float
    # What it pays for each unit of a cluster's volume.
    rate: float
    round_off: float
    has_company: bool


@helper
def choose(
    instance: Instance,
    state: State,
    view: View,
    tally: Tally,
    vertex: Integer,
    temperature: float,
    salt: int,
) -> Choice:
    """Draw a cluster in proportion to exp(gain / temperature).

    At 0 a move must gain more than round-off could explain, so that a descent always ends.
    """
    listed, inside, attraction = _list_outside(instance, state, view, tally, vertex)
    if len(state.homes):
        # A stake is one more edge, to the vertex's home.
        inside += stake_in(instance, state, vertex, state.labels[vertex])
        attraction += instance.stakes[vertex]
    standing = _standing(instance, state, view, vertex, inside, attraction)
    # Most vertices would lose even if all their other edges led to one cluster, and it were free.
    margin = standing.share - (attraction - inside)
    if margin > FROZEN * temperature:
        return Choice(state.labels[vertex], 0.0, 0.0, margin)
    mask, each = open_tally(as_int(listed)), 1 + instance.shift
    tallied = span(0, add_listed(tally, mask, 0, listed, has_edge_weights(instance), each))
    word = draw(salt, vertex)
    return _draw(instance, state, view, tally, tallied, standing, -np.inf, temperature, word)


@helper
def choose_in_stream(
    instance: Instance, state: State, tally: Tally, vertex: Integer, temperature: float, salt: int
) -> Choice:
    """The same on the finest level, where most edges leave the cluster, but with no true margin.

    Tallying each arc as it is read hides the loads that miss the cache, and saves a seventh of the
    time. The state must have no homes.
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
            prefetch(state.volumes, labels[neighbor_ahead(graph, arc, _VOLUMES_AHEAD)])
        elif degree < _HUB_DEGREE:
            prefetch(state.sizes, labels[neighbor_ahead(graph, arc, _VOLUMES_AHEAD)])
        count = add(tally, mask, count, label, affinity)
    view, word = no_view(state), draw(salt, vertex)
    standing = _standing(instance, state, view, vertex, take(tally, 0)[1], attraction)
    # An affinity that could not win even a cluster of one needs no look at the cluster's size.
    hopeless = standing.share + standing.rate * (len(state.volumes) == 0) - FROZEN * temperature
    tallied = span(1, count)
    return _draw(instance, state, view, tally, tallied, standing, hopeless, temperature, word)


@helper
def _standing(
    instance: Instance, state: State, view: View, vertex: Integer, inside: float, attraction: float
) -> _Standing:
    """A share that can win has no more in it against than for, so only attraction is rounded."""
    own, weight = state.labels[vertex], weight_of(instance, vertex)
    rate, others = instance.resolution * weight, seen_volume(state, view, own) - weight
    round_off = _ROUND_OFF * (degree_of(instance.graph, vertex) + 2) * attraction
    # A view may have forgotten a newcomer's weight, but not the edge to it.
    has_company = (others > 0) | (inside < 0)
    return _Standing(vertex, own, inside - rate * others, rate, round_off, has_company)


@helper
def _draw(
    instance: Instance,
    state: State,
    view: View,
    tally: Tally,
    tallied: range,
    standing: _Standing,
    hopeless: float,
    temperature: float,
    word: Any,
) -> Choice:
    """Choose among the tallied clusters of more than a hopeless affinity, its own and a new one."""
    # The constant gives a plain search a loop of its own, with no test of stakes or limits in it.
    if instance.limits.are_set or len(state.homes):
        return _rate(
            instance, state, view, tally, tallied, standing, hopeless, temperature, word, False
        )
    return _rate(instance, state, view, tally, tallied, standing, hopeless, temperature, word, True)


@helper
def _rate(
    instance: Instance,
    state: State,
    view: View,
    tally: Tally,
    tallied: range,
    standing: _Standing,
    hopeless: float,
    temperature: float,
    word: Any,
    is_plain: bool,
) -> Choice:
    vertex, own, staying, rate, round_off, has_company = standing
    bar = staying + round_off + _noise(temperature, word, own)
    best, best_share, best_score, rival = own, staying, bar, -np.inf
    for index in tallied:
        label, affinity = take(tally, index)
        if affinity < hopeless:
            continue
        if not is_plain:
            affinity += stake_in(instance, state, vertex, label)
        share = affinity - rate * volume_of(state, label)
        if share + FROZEN * temperature > best_share:
            if not (is_plain or may_move(instance, state, vertex, label)):
                continue
            share = affinity - rate * seen_volume(state, view, label)
            score = share + _noise(temperature, word, label)
            if score > best_score:
                best, best_share, best_score, share = label, share, score, best_share
        rival = max(rival, share)
    if has_company:
        share, score = 0.0, _noise(temperature, word, len(state.sizes))
        # Going alone wins a tie, since it leaves both the vertex and the other cluster freer.
        if score >= best_score and score > bar:
            label, share = _free_label(state.sizes, word), -np.inf
            if is_plain or may_move(instance, state, vertex, label):
                best, best_share, best_score, share = label, 0.0, score, best_share
        rival = max(rival, share)
    gain = best_share - staying
    return Choice(best, gain, gain - (best_score - bar), best_share - rival)


@helper
def _noise(temperature: float, word: Any, option: Integer) -> float:
    return temperature * gumbel(word, option) if temperature else 0.0


@helper
def _list_outside(
    instance: Instance, state: State, view: View, tally: Tally, vertex: Integer
) -> tuple[Any, float, float]:
    """List the arcs to other clusters.

    Return their number, the affinity to its own cluster, and the sum over all arcs that attract.
    Each kind of weight has a loop of its own, with no branch in it.
    """
    graph, shift = instance.graph, instance.shift
    if len(instance.narrow_weights):
        return _list_weighted(graph, instance.narrow_weights, shift, state, view, tally, vertex)
    if len(graph.weights):
        return _list_weighted(graph, graph.weights, shift, state, view, tally, vertex)
    own, listed, degree = state.labels[vertex], np.uint64(0), degree_of(graph, vertex)
    for arc in arcs_of(graph, vertex):
        tally.labels[listed] = label = seen_label(state, view, graph.neighbors[arc])
        listed += np.uint64(label != own)
    return listed, (1 + shift) * (degree - as_int(listed)), (1 + shift) * degree


@helper
def _list_weighted(
    graph: Adjacency,
    weights: Any,
    shift: float,
    state: State,
    view: View,
    tally: Tally,
    vertex: Integer,
) -> tuple[Any, float, float]:
    own, listed, inside, attraction = state.labels[vertex], np.uint64(0), 0.0, 0.0
    for arc in arcs_of(graph, vertex):
        tally.labels[listed] = label = seen_label(state, view, graph.neighbors[arc])
        tally.weights[listed] = affinity = weights[arc] + shift
        inside += affinity * _NONE_OR_ALL[np.uint64(label == own)]
        attraction += max(shift, affinity)
        listed += np.uint64(label != own)
    return listed, inside, attraction


@helper
def _free_label(sizes: Int32s, word: Any) -> Any:
    attempt = 0
    while sizes[below(draw(word, attempt), len(sizes))]:
        attempt += 1
    return np.uint32(below(draw(word, attempt), len(sizes)))


@helper
def prefetch_clusters(graph: Adjacency, state: State, vertex: Integer) -> None:
    """Start loading what the arcs that come soon after this vertex's first ones will need."""
    if graph.offsets[as_int(vertex) + 1] + _LABELS_AHEAD < len(graph.neighbors):
        for arc in arcs_of(graph, vertex):
            prefetch(state.labels, graph.neighbors[arc + np.uint64(_LABELS_AHEAD)])
            label = state.labels[graph.neighbors[arc + np.uint64(_VOLUMES_AHEAD)]]
            if len(state.volumes):
                prefetch(state.volumes, label)
            else:
                prefetch(state.sizes, label)
