"""Shrinking a graph: cluster its vertices by label propagation, ready to be contracted.

Vertices choose in parallel, a batch at a time; a short serial pass then admits them in order while
the clusters stay light enough. So the threads never show in the result.
"""

from functools import partial
from itertools import takewhile
from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import Floats, Int32s, Int64s, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import helper, kernel, team_kernel, team_step
from fastgraph.jit.team import Team
from fastgraph.parallel.batches import (
    Batch,
    batch_of,
    interleaved_batches,
    packed_in,
    positions_of,
    room_for,
)
from fastgraph.parallel.slices import (
    copied,
    gathered,
    identity,
    mapped,
    positions_where,
    workers_for_pass,
    zeroed,
)
from fastgraph.parallel.threads import ARC_STEPS, run_tasks, workers_for
from fastgraph.partitioning.model.balance import WeightedGraph, loads_of
from fastgraph.primitives.adjacency import (
    arcs_of,
    degree_of,
    max_degree,
    neighbor_ahead,
    prefetch_rows,
    span,
    weight_at,
)
from fastgraph.primitives.contraction import WeightedRows, contract
from fastgraph.primitives.hashing import derive, draw, gumbel
from fastgraph.primitives.labels import count_labels, group_by_label, renumber
from fastgraph.primitives.tally import Tallies, add, make_tallies, open_tally, take, tally_of
from fastgraph.run.limits import Run

# Enough batches that few neighbours choose at once, of a size that is worth a call.
_BATCHES, _SMALLEST_BATCH = 32, 128
# Rounds end when fewer than one vertex in this many moves.
_SETTLED = 100
# With so many arcs, a third round needs this share of a sample of them to be inside clusters.
_LARGE, _LEAST_INSIDE, _SAMPLE = 4_000_000, 0.4, 2000
# With more clusters than this share of the vertices, a level has hardly shrunk.
_CROWDED = 0.6
# Small enough only to break ties.
_NOISE = 1e-3
# A degree's class is its length in bits, from 0 to 32.
_DEGREE_CLASSES = 33


class Level(NamedTuple):
    graph: Adjacency
    vertex_weights: Floats


class _Clusters(NamedTuple):
    labels: UInt32s
    loads: Floats
    heaviest: float
    # Clusters do not cross from one region to another. Empty for no regions.
    regions: UInt32s
    # By vertex: the cluster that it is most tied to, whether or not that has room.
    favorites: UInt32s


_JOIN = np.dtype(
    [(name, np.uint32) for name in ("vertex", "source", "target")] + [("weight", np.float64)],
    align=True,
)
_JoinRecords: TypeAlias = Annotated[NDArray[Any], _JOIN]


class _Joins(NamedTuple):
    """A piece's joins are packed at the front of its own stretch of the records."""

    records: _JoinRecords
    counts: Int64s  # by piece


def cluster_level(
    level: Level,
    heaviest: float,
    regions: UInt32s,
    rounds: int,
    salt: int,
    threads: int,
    run: Run,
    low_degrees_first: bool = False,
) -> tuple[UInt32s, int]:
    """Return each vertex's cluster, and the number of clusters."""
    graph, count = level.graph, level.graph.vertices
    labels = identity(count, threads)
    loads = copied(level.vertex_weights, threads)
    favorites = mapped(threads, count, np.uint32, lambda _: count)
    clusters = _Clusters(labels, loads, heaviest, regions, favorites)
    batches = interleaved_batches(graph, min(_BATCHES, count // _SMALLEST_BATCH + 1), threads)
    if low_degrees_first:
        batches = _by_degree(graph, batches, threads)
    workers = workers_for(threads, ARC_STEPS * graph.arcs / len(batches))
    tallies = make_tallies(workers, max_degree(graph, threads) + 1)
    longest, pieces = room_for(batches)
    joins = _Joins(np.empty(longest, _JOIN), np.empty(pieces, np.int64))
    for done in range(rounds):
        moves, step = 0, derive(salt, done)
        for batch in takewhile(lambda _: not run.should_stop(), batches):
            moves += _move_batch(workers, level, clusters, batch, joins, tallies, step)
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
    _group_lonely(level, clusters, lonely, zeroed(count + 1, np.uint32, threads))
    return renumber(labels, threads)


def _finds_little(graph: Adjacency, labels: UInt32s) -> bool:
    """Whether most edges of a large graph lie between clusters, which more rounds won't change."""
    if graph.arcs < _LARGE:
        return False
    arcs = np.arange(0, graph.arcs, graph.arcs // _SAMPLE + 1)
    tails = np.searchsorted(graph.offsets, arcs, "right") - 1
    return bool(np.mean(labels[tails] == labels[graph.neighbors[arcs]]) < _LEAST_INSIDE)


def _by_degree(graph: Adjacency, batches: list[Batch], threads: int) -> list[Batch]:
    """The low degrees choose first, so that a hub follows its own and not another hub."""
    order = np.concatenate([batch.vertices for batch in batches])

    def degree_class(some: slice) -> Int32s:
        degrees = graph.offsets[1:].take(order[some]) - graph.offsets.take(order[some])
        return np.frexp(degrees.astype(np.float32))[1]

    classes = mapped(threads, len(order), np.uint32, degree_class)
    ranked = gathered(order, group_by_label(classes, _DEGREE_CLASSES, threads).members, threads)
    workers = workers_for_pass(threads, len(order))
    return run_tasks(workers, partial(batch_of, graph), np.array_split(ranked, len(batches)))


@team_kernel
def _move_batch(
    team: Team,
    level: Level,
    clusters: _Clusters,
    batch: Batch,
    joins: _Joins,
    tallies: Tallies,
    salt: int,
) -> int:
    _choose(team, len(batch.bounds) - 1, (level, clusters, batch, joins, tallies, salt))
    return _admit(clusters, batch, joins)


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
    graph, labels, regions, tally = (
        level.graph,
        clusters.labels,
        clusters.regions,
        tally_of(tallies, worker),
    )
    end = batch.bounds[piece]
    for position in positions_of(batch, piece):
        prefetch_rows(graph, batch.vertices, position)
        vertex = batch.vertices[position]
        own, word = labels[vertex], draw(salt, vertex)
        mask = open_tally(degree_of(graph, vertex))
        count = add(tally, mask, 0, own, 0.0)
        for arc in arcs_of(graph, vertex):
            prefetch(labels, neighbor_ahead(graph, arc))
            neighbor = graph.neighbors[arc]
            if len(regions) == 0 or regions[neighbor] == regions[vertex]:
                count = add(tally, mask, count, labels[neighbor], weight_at(graph.weights, arc))
        room = clusters.heaviest - level.vertex_weights[vertex]
        best, best_tie, strongest = own, take(tally, 0)[1], 0.0
        for index in span(1, count):
            label, tie = take(tally, index)
            tie *= 1 + _NOISE * gumbel(word, label)
            if tie > best_tie:
                if tie > strongest:
                    clusters.favorites[vertex], strongest = label, tie
                if clusters.loads[label] <= room:
                    best, best_tie = label, tie
        join = joins.records[end]
        join.vertex, join.source, join.target = vertex, own, best
        join.weight = level.vertex_weights[vertex]
        end += best != own
    joins.counts[piece] = end - batch.bounds[piece]


@helper
def _admit(clusters: _Clusters, batch: Batch, joins: _Joins) -> int:
    labels, loads, moves, last = clusters.labels, clusters.loads, 0, len(batch.bounds) - 2
    for piece in range(last + 1):
        for slot in packed_in(batch, joins.counts, min(piece + 1, last)):
            prefetch(loads, joins.records[slot].source)
            prefetch(loads, joins.records[slot].target)
        for slot in packed_in(batch, joins.counts, piece):
            join = joins.records[slot]
            load = loads[join.target]
            # A cluster that has been deserted since it was chosen is no longer next door.
            if (load > 0 or join.weight == 0) and load + join.weight <= clusters.heaviest:
                loads[join.source] -= join.weight
                loads[join.target] += join.weight
                labels[join.vertex], moves = join.target, moves + 1
    return moves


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


def contracted(level: WeightedGraph, groups: UInt32s, count: int, threads: int) -> WeightedGraph:
    """Vertices with the label `count` are left out."""
    graph = contract(WeightedRows(level.graph), groups, count, threads).graph
    return WeightedGraph(graph, loads_of(level.weights, groups, count + 1, threads)[:count])
