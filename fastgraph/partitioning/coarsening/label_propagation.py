"""Clustering a level by label propagation, with a limit on each cluster's weight.

On a large level the vertices choose in parallel, a batch at a time; a short serial pass then admits
them in order while the clusters stay light enough. So the threads never show in the result. On a
small level they take their turns one by one.
"""

from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import Bools, Floats, Int32s, Int64s, Integer, UInt32s, as_int
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import float_bits, prefetch, select
from fastgraph.jit.kernel import helper, kernel, team_kernel, team_step
from fastgraph.jit.team import Team
from fastgraph.parallel.batches import (
    Batch,
    Batches,
    batch_at,
    batches_in_order,
    interleaved_batches,
    packed_in,
    positions_of,
)
from fastgraph.parallel.slices import copied, gathered, identity, mapped, positions_where, zeroed
from fastgraph.parallel.threads import ARC_STEPS, workers_for
from fastgraph.primitives.adjacency import (
    arcs_of,
    degree_of,
    max_degree,
    neighbor_ahead,
    prefetch_rows,
    span,
    weight_at,
)
from fastgraph.primitives.hashing import derive, draw, mix32
from fastgraph.primitives.labels import count_labels, group_by_label, renumber
from fastgraph.primitives.tally import Tallies, Tally, add, make_tallies, open_tally, take, tally_of
from fastgraph.run.limits import Run

# With more arcs, a level is shared between threads, in enough batches that few neighbours choose
# at once.
SHARED_ARCS, _BATCHES = 150_000, 32
# Arcs between two looks at the clock.
_STRETCH = 16_000_000
# Rounds end when fewer than one vertex in this many moves.
_SETTLED = 100
# With so many arcs, a third round needs this share of a sample of them to be inside clusters.
_LARGE, _LEAST_INSIDE, _SAMPLE = 4_000_000, 0.4, 2000
# With more clusters than this share of the vertices, a level has hardly shrunk.
_CROWDED = 0.6
# A degree's class is its length in bits, from 0 to 32.
_DEGREE_CLASSES = 33
# A rating is the leading bits of a weight, and then a hash that breaks ties.
_HASH_BITS = np.uint64(2**32 - 1)
# In arcs of a plain sweep: the work of a visit besides its arcs.
_VISIT_WORK = 12


class Level(NamedTuple):
    graph: Adjacency
    vertex_weights: Floats


class Propagation(NamedTuple):
    # How much heavier than the mean vertex a cluster may be.
    growth: float
    rounds: int
    # This finds better clusters in most graphs with hubs, but loses a dense core.
    low_degrees_first: bool = False


class Clustered(NamedTuple):
    labels: UInt32s
    clusters: int
    work: int


class _Clusters(NamedTuple):
    labels: UInt32s
    loads: Floats
    heaviest: float
    # Clusters do not cross from one region to another. Empty for no regions.
    regions: UInt32s
    # By vertex: one more than the cluster that it is most tied to, whether or not that has room.
    favorites: UInt32s
    # By vertex: whether most of its weight stayed in its cluster, so that it needs no more turns.
    is_settled: Bools
    takes_turns: bool


_JOIN = np.dtype(
    [(name, np.uint32) for name in ("vertex", "source", "target")] + [("weight", np.float64)],
    align=True,
)
_JoinRecords: TypeAlias = Annotated[NDArray[Any], _JOIN]


class _Joins(NamedTuple):
    """A piece's joins are packed at the front of its own stretch of the records."""

    records: _JoinRecords
    # By piece.
    counts: Int64s
    works: Int64s


def cluster_level(
    level: Level,
    heaviest: float,
    regions: UInt32s,
    propagation: Propagation,
    salt: int,
    threads: int,
    run: Run,
) -> Clustered:
    graph, count = level.graph, level.graph.vertices
    takes_turns, labels = graph.arcs <= SHARED_ARCS, identity(count, threads)
    loads, favorites = copied(level.vertex_weights, threads), zeroed(count, np.uint32, threads)
    is_settled = np.zeros(count, np.bool_)
    clusters = _Clusters(labels, loads, heaviest, regions, favorites, is_settled, takes_turns)
    batches = interleaved_batches(graph, _BATCHES, threads)
    if propagation.low_degrees_first:
        batches = _by_degree(graph, batches.vertices, threads)
    workers = 1 if takes_turns else workers_for(threads, ARC_STEPS * graph.arcs / _BATCHES)
    tallies = make_tallies(workers, (degree := max_degree(graph, threads)) + 1, degree)
    longest, pieces = batches.room()
    joins, work = _Joins(np.empty(longest, _JOIN), *np.empty((2, pieces), np.int64)), 0
    stretch = _BATCHES * _STRETCH * workers // (graph.arcs + 1) + 1
    for done in range(propagation.rounds):
        moves, step = 0, derive(salt, done)
        for first in range(0, len(batches.spans), stretch):
            if not run.should_stop():
                some = batches.taken(slice(first, first + stretch))
                moved, arcs = _propagate(workers, level, clusters, some, joins, tallies, step)
                moves, work = moves + moved, work + arcs
        if moves < count / _SETTLED or (done and _finds_little(graph, labels)):
            break
    members = count_labels(labels, count, threads)
    # Leaves of a full hub, and isolated vertices, can only be grouped with each other.
    is_crowded = np.count_nonzero(members) > _CROWDED * count
    lonely = positions_where(
        threads,
        count,
        lambda some: members.take(labels[some]) == 1 if is_crowded else graph.degrees(some) == 0,
    )
    if len(lonely):
        _group_lonely(level, clusters, lonely, zeroed(count + 1, np.uint32, threads))
    return Clustered(*renumber(labels, threads), work)


def _finds_little(graph: Adjacency, labels: UInt32s) -> bool:
    """Whether most edges of a large graph lie between clusters, which more rounds won't change."""
    if graph.arcs < _LARGE:
        return False
    arcs = np.arange(0, graph.arcs, graph.arcs // _SAMPLE + 1)
    tails = np.searchsorted(graph.offsets, arcs, "right") - 1
    return bool(np.mean(labels[tails] == labels[graph.neighbors[arcs]]) < _LEAST_INSIDE)


def _by_degree(graph: Adjacency, order: UInt32s, threads: int) -> Batches:
    """The low degrees choose first, so that a hub follows its own and not another hub."""

    def degree_class(some: slice) -> Int32s:
        degrees = graph.offsets[1:].take(order[some]) - graph.offsets.take(order[some])
        return np.frexp(degrees.astype(np.float32))[1]

    classes = mapped(threads, len(order), np.uint32, degree_class)
    ranked = gathered(order, group_by_label(classes, _DEGREE_CLASSES, threads).members, threads)
    return batches_in_order(graph, ranked, _BATCHES, threads)


@team_kernel
def _propagate(
    team: Team,
    level: Level,
    clusters: _Clusters,
    batches: Batches,
    joins: _Joins,
    tallies: Tallies,
    salt: int,
) -> tuple[int, int]:
    """Return the number of moves, and the work."""
    moves = work = 0
    for index in range(len(batches.spans)):
        batch = batch_at(batches, index)
        pieces = len(batch.bounds) - 1
        _choose(team, pieces, (level, clusters, batch, joins, tallies, salt))
        for piece in range(pieces):
            moves, work = moves + joins.counts[piece], work + joins.works[piece]
        if not clusters.takes_turns:
            _admit(clusters, batch, joins)
    return moves, work


@team_step
def _choose(
    worker: int,
    piece: int,
    level: Level,
    clusters: _Clusters,
    batch: Batch,
    joins: _Joins,
    tallies: Tallies,
    salt: int,
) -> None:
    tally, end, work = tally_of(tallies, worker), batch.bounds[piece], 0
    for position in positions_of(batch, piece):
        prefetch_rows(level.graph, batch.vertices, position)
        vertex = batch.vertices[position]
        if clusters.is_settled[vertex]:
            continue
        own, weight = clusters.labels[vertex], level.vertex_weights[vertex]
        best = _best_cluster(level, clusters, tally, vertex, draw(salt, vertex))
        join = joins.records[end]
        join.vertex, join.source, join.target, join.weight = vertex, own, best, weight
        end, work = end + (best != own), work + _VISIT_WORK + degree_of(level.graph, vertex)
        if clusters.takes_turns:
            _join(clusters, vertex, own, best, weight)
    joins.counts[piece], joins.works[piece] = end - batch.bounds[piece], work


@helper
def _best_cluster(
    level: Level, clusters: _Clusters, tally: Tally, vertex: Integer, word: np.uint64
) -> np.uint32:
    """Which arcs stay at home, and which cluster is best, cannot be predicted: neither branches."""
    graph, labels, regions = level.graph, clusters.labels, clusters.regions
    own, home, total, listed = labels[vertex], 0.0, 0.0, np.uint64(0)
    for arc in arcs_of(graph, vertex):
        prefetch(labels, neighbor_ahead(graph, arc))
        neighbor, weight = graph.neighbors[arc], weight_at(graph.weights, arc)
        tally.labels[listed], tally.weights[listed] = labels[neighbor], weight
        is_away = labels[neighbor] != own
        home, total = home + weight * (not is_away), total + weight
        listed += np.uint64(is_away)
    if 2 * home > total:
        clusters.is_settled[vertex] = True
        return own
    mask, count = open_tally(as_int(listed)), 0
    for index in range(listed):
        count = add(tally, mask, count, tally.labels[index], tally.weights[index])
    room, floor = clusters.heaviest - level.vertex_weights[vertex], float_bits(home) & ~_HASH_BITS
    floor |= _HASH_BITS >> np.uint64(1) if home > 0 else _HASH_BITS
    best, best_rating, favorite, top_rating = own, floor, clusters.favorites[vertex], floor
    for index in span(0, count):
        label, tie = take(tally, index)
        rating = float_bits(tie) & ~_HASH_BITS | np.uint64(mix32(np.uint32(word) ^ label))
        if len(regions):
            rating *= np.uint64(regions[label] == regions[vertex])
        favorite = select(rating > top_rating, np.uint32(label + 1), favorite)
        is_better = (rating > best_rating) & (clusters.loads[label] <= room)
        best, best_rating = select(is_better, label, best), select(is_better, rating, best_rating)
        top_rating = max(top_rating, rating)
    clusters.favorites[vertex] = favorite
    return best


@helper
def _join(
    clusters: _Clusters, vertex: Integer, source: Integer, target: Integer, weight: float
) -> None:
    clusters.loads[source] -= weight
    clusters.loads[target] += weight
    clusters.labels[vertex] = target


@helper
def _admit(clusters: _Clusters, batch: Batch, joins: _Joins) -> None:
    loads, last = clusters.loads, len(batch.bounds) - 2
    for piece in range(last + 1):
        for slot in packed_in(batch, joins.counts, min(piece + 1, last)):
            prefetch(loads, joins.records[slot].source)
            prefetch(loads, joins.records[slot].target)
        for slot in packed_in(batch, joins.counts, piece):
            join = joins.records[slot]
            load = loads[join.target]
            # A cluster that has been deserted since it was chosen is no longer next door.
            if (load > 0 or join.weight == 0) and load + join.weight <= clusters.heaviest:
                _join(clusters, join.vertex, join.source, join.target, join.weight)


@kernel
def _group_lonely(level: Level, clusters: _Clusters, lonely: UInt32s, hosts: UInt32s) -> None:
    """Group those that have the same favourite, or none. `hosts` holds a vertex + 1, or 0."""
    labels, loads, regions = clusters.labels, clusters.loads, clusters.regions
    for index in range(len(lonely)):
        vertex = lonely[index]
        favorite, weight = clusters.favorites[vertex], level.vertex_weights[vertex]
        host = np.int64(hosts[favorite]) - 1
        fits = host >= 0 and loads[labels[host]] + weight <= clusters.heaviest
        if fits and (len(regions) == 0 or regions[host] == regions[vertex]):
            labels[vertex] = labels[host]
            loads[labels[host]] += weight
        else:
            hosts[favorite] = vertex + 1
