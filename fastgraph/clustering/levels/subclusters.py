"""The groups that the next level contracts: well-connected parts of the clusters, as in Leiden.

Every vertex starts alone. One that is still alone at its turn joins the group in its cluster that
it gains most from. Vertices choose in parallel, a batch at a time, and a short serial pass admits
them in order. With every vertex in one cluster, this is a round of greedy contraction that reads
each edge once, however large the hubs are.

With no penalty, a group's mass does not bear on a join. The serial pass then gets only those whose
target may itself be leaving, in another piece.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, Bytes, Floats, Int64s, UInt32s
from fastgraph.clustering.model.objectives import Instance
from fastgraph.clustering.moves.mover import Mover
from fastgraph.jit.intrinsics import atomic_add, prefetch
from fastgraph.jit.kernel import helper, team_kernel, team_step
from fastgraph.jit.team import Team
from fastgraph.parallel.batches import Batch, Batches, batch_at, packed_in, positions_of, room_for
from fastgraph.parallel.slices import gathered, identity, indices_of, mapped, positions_where
from fastgraph.primitives.adjacency import (
    arcs_of,
    degree_of,
    neighbor_ahead,
    prefetch_rows,
    span,
    weight_at,
)
from fastgraph.primitives.hashing import draw, gumbel
from fastgraph.primitives.labels import count_labels, label_bound, numbers_of
from fastgraph.primitives.tally import Tallies, add, open_tally, take, tally_of

# A vertex is alone, or has joined or been joined, or is alone and drawn to nobody at all.
_ALONE, _GROUPED, _INERT = range(3)
# Gains are compared after a random change of about this share, so that each cycle has other groups.
_NOISE = 0.05
# Enough arcs to tell a quantile of their gains.
_SAMPLE = 4000


class Grouping(NamedTuple):
    # A join must gain more than this.
    least_gain: float
    by_density: bool
    salt: int


class _Subclusters(NamedTuple):
    # A group is named by its first member, which never leaves it.
    founders: UInt32s
    masses: Floats
    status: Bytes
    # The batch, counted from 1, in which a vertex asked to join a group.
    turns: Bytes
    # Who would join whom, packed at the front of each piece's stretch; and how many, by piece.
    joiners: UInt32s
    targets: UInt32s
    affinities: Floats
    counts: Int64s


def gain_quantile(instance: Instance, share: float) -> float:
    """Return a gain that this share of the edges worth contracting do not pass."""
    graph = instance.graph
    if not share or not graph.arcs:
        return 0.0
    arcs = np.arange(0, graph.arcs, graph.arcs // _SAMPLE + 1)
    ends = np.searchsorted(graph.offsets, arcs, "right") - 1, graph.neighbors[arcs]
    products = (
        instance.vertex_weights[ends[0]] * instance.vertex_weights[ends[1]]
        if len(instance.vertex_weights)
        else 1
    )
    affinities = (graph.weights[arcs] if graph.weighted else np.ones(len(arcs))) + instance.shift
    gains = np.sort(affinities - instance.resolution * products)
    gains = gains[gains > 0]
    # Just below, so that the edges that tie with it go ahead.
    return float(np.nextafter(gains[int(share * len(gains))], 0)) if len(gains) else 0.0


def find_subclusters(mover: Mover, clusters: UInt32s, grouping: Grouping) -> tuple[UInt32s, int]:
    """Return each vertex's group and their number, which is also the label of those left out.

    A vertex is left out if it is alone in its cluster and is drawn to no group, since it would then
    stay alone at every coarser level. Empty `clusters` put no limit on who may join whom.
    """
    instance, batches, tallies = (
        mover.instance,
        mover.shuffled_batches(grouping.salt),
        mover.tallies,
    )
    count, threads, (longest, pieces) = (
        instance.graph.vertices,
        mover.threads,
        room_for(batches.each()),
    )
    masses = instance.vertex_weights
    groups = _Subclusters(
        identity(count, threads),
        mapped(threads, count, np.float64, lambda some: masses[some] if len(masses) else 1),
        np.zeros(count, np.uint8),
        np.zeros(count, np.uint8),
        np.empty(longest, np.uint32),
        np.empty(longest, np.uint32),
        np.empty(longest),
        np.empty(pieces, np.int64),
    )
    _join(len(tallies.keys), instance, clusters, grouping, tallies, batches, groups)
    sizes = count_labels(clusters, label_bound(clusters, threads), threads)

    def founds_a_kept_group(some: slice) -> Bools:
        is_kept = groups.status[some] != _INERT
        if len(clusters):
            is_kept |= sizes.take(clusters[some]) > 1
        return is_kept & (groups.founders[some] == indices_of(some))

    found = positions_where(threads, count, founds_a_kept_group)
    return gathered(numbers_of(found, count, threads), groups.founders, threads), len(found)


@team_kernel
def _join(
    team: Team,
    instance: Instance,
    clusters: UInt32s,
    grouping: Grouping,
    tallies: Tallies,
    batches: Batches,
    groups: _Subclusters,
) -> None:
    for index in range(len(batches.spans)):
        batch, turn = batch_at(batches, index), index + 1
        pieces = len(batch.bounds) - 1
        _choose(team, pieces, (instance, clusters, grouping, tallies, batch, turn, groups))
        if not instance.resolution:
            _admit_unhindered(team, pieces, (batch, turn, groups))
        _admit(instance, grouping, batch, groups)


@team_step
def _choose(
    worker: int,
    piece: int,
    instance: Instance,
    clusters: UInt32s,
    grouping: Grouping,
    tallies: Tallies,
    batch: Batch,
    turn: int,
    groups: _Subclusters,
) -> None:
    graph, tally = instance.graph, tally_of(tallies, worker)
    end = batch.bounds[piece]
    for position in positions_of(batch, piece):
        prefetch_rows(graph, batch.vertices, position)
        vertex = batch.vertices[position]
        if groups.status[vertex] != _ALONE:
            continue
        mask, count = open_tally(degree_of(graph, vertex)), 0
        for arc in arcs_of(graph, vertex):
            prefetch(groups.founders, neighbor_ahead(graph, arc))
            affinity = weight_at(graph.weights, arc) + instance.shift
            count = add(tally, mask, count, groups.founders[graph.neighbors[arc]], affinity)
        rate, word = instance.resolution * groups.masses[vertex], draw(grouping.salt, vertex)
        best_score, is_drawn = 0.0, False
        for index in span(0, count):
            group, affinity = take(tally, index)
            gain = affinity - rate * groups.masses[group]
            is_drawn |= gain > 0
            score = gain * (1 + _NOISE * gumbel(word, group))
            if grouping.by_density:
                score /= groups.masses[group]
            if (
                gain > grouping.least_gain
                and score > best_score
                and (len(clusters) == 0 or clusters[group] == clusters[vertex])
            ):
                groups.targets[end], groups.affinities[end], best_score = group, affinity, score
        groups.joiners[end], end = vertex, end + (best_score > 0)
        groups.turns[vertex] = turn * (best_score > 0)
        if not is_drawn:
            groups.status[vertex] = _INERT
    groups.counts[piece] = end - batch.bounds[piece]


@team_step
def _admit_unhindered(_: int, piece: int, batch: Batch, turn: int, groups: _Subclusters) -> None:
    first = end = batch.bounds[piece]
    lowest, highest = batch.vertices[first], batch.vertices[batch.bounds[piece + 1] - 1]
    for slot in packed_in(batch, groups.counts, piece):
        prefetch(groups.turns, groups.targets[slot])
        prefetch(groups.founders, groups.targets[slot])
        prefetch(groups.masses, groups.targets[slot])
    for slot in packed_in(batch, groups.counts, piece):
        vertex, target = groups.joiners[slot], groups.targets[slot]
        if groups.turns[target] == turn and not lowest <= target <= highest:
            groups.joiners[end], groups.targets[end] = vertex, target
            groups.affinities[end], end = groups.affinities[slot], end + 1
        elif groups.status[vertex] == _ALONE:
            groups.founders[vertex] = target = groups.founders[target]
            atomic_add(groups.masses, target, groups.masses[vertex])
            groups.status[vertex] = groups.status[target] = _GROUPED
    groups.counts[piece] = end - first


@helper
def _admit(instance: Instance, grouping: Grouping, batch: Batch, groups: _Subclusters) -> None:
    last = len(batch.bounds) - 2
    for piece in range(last + 1):
        for slot in packed_in(batch, groups.counts, min(piece + 3, last)):
            prefetch(groups.joiners, slot)
            prefetch(groups.targets, slot)
            prefetch(groups.affinities, slot)
        for slot in packed_in(batch, groups.counts, min(piece + 1, last)):
            prefetch(groups.founders, groups.targets[slot])
            prefetch(groups.masses, groups.targets[slot])
            prefetch(groups.masses, groups.joiners[slot])
        for slot in packed_in(batch, groups.counts, piece):
            vertex = groups.joiners[slot]
            # The target may have joined another group since, and is followed there.
            target, mass = groups.founders[groups.targets[slot]], groups.masses[vertex]
            gain = groups.affinities[slot] - instance.resolution * mass * groups.masses[target]
            if groups.status[vertex] == _ALONE and gain > grouping.least_gain:
                groups.founders[vertex] = target
                groups.masses[target] += mass
                groups.status[vertex] = groups.status[target] = _GROUPED
