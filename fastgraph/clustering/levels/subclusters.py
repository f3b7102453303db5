"""The groups that the next level contracts: well-connected parts of the clusters, as in Leiden.

Every vertex starts alone. One that is still alone at its turn joins the group in its cluster that
it gains most from. With every vertex in one cluster, this is a round of greedy contraction that
reads each edge once, however large the hubs are.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import NO_HOMES, Floats, Integer, UInt32s, as_int
from fastgraph.clustering.model.instance import (
    Instance,
    affinity_at,
    has_edge_weights,
    weight_of,
)
from fastgraph.clustering.moves.mover import Mover
from fastgraph.clustering.moves.state import State, may_move
from fastgraph.clustering.moves.views import (
    Sweeper,
    View,
    close_view,
    commit_round,
    move_in_view,
    open_view,
    seen_label,
    seen_volume,
)
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import helper, kernel, team_kernel, team_step
from fastgraph.jit.team import Team
from fastgraph.primitives.adjacency import arcs_of, neighbor_ahead, span
from fastgraph.primitives.hashing import draw, gumbel
from fastgraph.primitives.tally import Tallies, Tally, add_listed, open_tally, take, tally_of

# Gains are compared after a random change of about this share, so that each cycle has other groups.
_NOISE = 0.05
# Enough arcs to tell a quantile of their gains.
_SAMPLE = 500


class _Grouping(NamedTuple):
    # A vertex joins only a group that has its own label in these.
    clusters: UInt32s
    # And the same home, if there are any, so that a coarse vertex has just one.
    homes: UInt32s
    # A join must gain more than this.
    least_gain: float
    salt: int


def find_subclusters(
    mover: Mover, clusters: UInt32s, least_gain: float = 0.0, homes: UInt32s = NO_HOMES
) -> State:
    """Return the groups, each labelled by the vertex that the others joined."""
    groups = mover.singletons(has_margins=False)
    grouping = _Grouping(clusters, homes, least_gain, mover.search.salt())
    _group(mover.threads, mover.instance, groups, mover.sweeper, mover.tallies, grouping)
    mover.search.work += mover.work
    return groups


def gain_quantile(instance: Instance, share: float) -> float:
    """Return a gain that this share of the edges worth contracting do not pass."""
    gains = np.empty(min(_SAMPLE, instance.graph.arcs))
    gains = np.sort(gains[: _sample_gains(instance, gains)])
    # Just below, so that the edges that tie with it go ahead.
    return float(np.nextafter(gains[int(share * len(gains))], 0)) if len(gains) else 0.0


@kernel
def _sample_gains(instance: Instance, gains: Floats) -> int:
    """Fill in the positive gains among evenly spaced edges, and return their number."""
    graph, count, tail = instance.graph, 0, 0
    for index in range(len(gains)):
        arc, step = index * len(graph.neighbors) // len(gains), len(graph.offsets)
        while step > 1:
            step = (step + 1) >> 1
            tail += step * (graph.offsets[min(tail + step, len(graph.offsets) - 1)] <= arc)
        pair = weight_of(instance, tail) * weight_of(instance, graph.neighbors[arc])
        gains[count] = gain = affinity_at(instance, arc) - instance.resolution * pair
        count += gain > 0
    return count


@team_kernel
def _group(
    team: Team,
    instance: Instance,
    groups: State,
    sweeper: Sweeper,
    tallies: Tallies,
    grouping: _Grouping,
) -> None:
    pieces, width = len(sweeper.rounds.bounds) - 1, sweeper.rounds.width
    start = as_int(draw(grouping.salt, pieces) >> np.uint64(2))
    for first in range(0, pieces, width):
        slots = min(width, pieces - first)
        _join(team, slots, (start + first, instance, groups, sweeper, tallies, grouping))
        if width > 1:
            commit_round(team, instance, groups, sweeper.log, slots, 0)


@team_step
def _join(
    worker: int,
    slot: int,
    first: int,
    instance: Instance,
    groups: State,
    sweeper: Sweeper,
    tallies: Tallies,
    grouping: _Grouping,
) -> None:
    view, vertices = open_view(sweeper, groups, worker, first + slot)
    graph, tally, joins = instance.graph, tally_of(tallies, worker), np.uint64(0)
    for index in vertices:
        vertex = np.uint32(index)
        if seen_volume(groups, view, vertex) != weight_of(instance, vertex):
            continue
        if sweeper.rounds.is_scattered:
            for arc in arcs_of(graph, vertex):
                prefetch(grouping.clusters, neighbor_ahead(graph, arc))
                prefetch(groups.labels, neighbor_ahead(graph, arc))
        target = _best_group(instance, groups, view, tally, grouping, vertex)
        if target != vertex:
            move_in_view(instance, groups, view, sweeper.log, (slot, joins), vertex, target)
            joins += np.uint64(1)
    close_view(view, sweeper.log, slot, joins)


@helper
def _best_group(
    instance: Instance,
    groups: State,
    view: View,
    tally: Tally,
    grouping: _Grouping,
    vertex: Integer,
) -> Integer:
    graph, clusters, is_weighted = instance.graph, grouping.clusters, has_edge_weights(instance)
    listed = np.uint64(0)
    for arc in arcs_of(graph, vertex):
        tally.labels[listed] = seen_label(groups, view, graph.neighbors[arc])
        if is_weighted:
            tally.weights[listed] = affinity_at(instance, arc)
        listed += np.uint64(clusters[graph.neighbors[arc]] == clusters[vertex])
    count = add_listed(
        tally, open_tally(as_int(listed)), 0, listed, is_weighted, 1 + instance.shift
    )
    rate, word = instance.resolution * weight_of(instance, vertex), draw(grouping.salt, vertex)
    best, best_score, homes = vertex, 0.0, grouping.homes
    for index in span(0, count):
        group, affinity = take(tally, index)
        gain = affinity - rate * seen_volume(groups, view, group)
        score = gain * (1 + _NOISE * gumbel(word, group))
        if (score > best_score) & (gain > grouping.least_gain):
            shares_home = not len(homes) or homes[group] == homes[vertex]
            if shares_home and may_move(instance, groups, vertex, group):
                best, best_score = group, score
    return best
