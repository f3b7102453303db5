"""Contracting each group of vertices into one, whose edges add up the group's."""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, Int64s, UInt32s, close_gaps, prefix_sums
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import parallel_kernel
from fastgraph.machine import require_memory
from fastgraph.parallel.threads import arc_ranges, workers_for
from fastgraph.primitives.adjacency import (
    arcs_of,
    prefetch_rows,
    span,
    weight_at,
)
from fastgraph.primitives.labels import Groups, group_by_label, sum_by_label
from fastgraph.primitives.tally import Tallies, add, make_tallies, open_tally, take, tally_of


class Level(NamedTuple):
    graph: Adjacency
    vertex_weights: Floats


def contract(level: Level, labels: UInt32s, count: int, threads: int) -> Level:
    """Return the graph of the clusters. Its rows are not sorted."""
    graph, groups = level.graph, group_by_label(labels, count)
    volumes = sum_by_label(labels, graph.degrees(), count).astype(np.int64)
    bounds, room = arc_ranges(prefix_sums(volumes)), prefix_sums(np.minimum(volumes, count))
    require_memory(12 * int(room[-1]), "coarsening this graph")
    # Each piece writes its rows end to end in a stretch that is surely long enough.
    coarse = Adjacency(room[bounds], np.empty(room[-1], np.uint32), np.empty(room[-1]))
    workers, degrees = workers_for(threads, graph.arcs), np.empty(count, np.int64)
    tallies = make_tallies(workers, min(count, int(volumes.max())) + 1)
    _contract(
        workers, len(bounds) - 1, graph, labels, groups, volumes, bounds, tallies, coarse, degrees
    )
    offsets = prefix_sums(degrees)
    arrays = [close_gaps(array, coarse.offsets, np.diff(offsets[bounds])) for array in coarse[1:]]
    return Level(Adjacency(offsets, *arrays), sum_by_label(labels, level.vertex_weights, count))


@parallel_kernel
def _contract(
    worker: int,
    piece: int,
    graph: Adjacency,
    labels: UInt32s,
    groups: Groups,
    volumes: Int64s,
    bounds: Int64s,
    tallies: Tallies,
    coarse: Adjacency,
    degrees: Int64s,
) -> None:
    tally, at = tally_of(tallies, worker), coarse.offsets[piece]
    for cluster in range(bounds[piece], bounds[piece + 1]):
        mask = open_tally(min(volumes[cluster], len(degrees)))
        count = add(tally, mask, 0, np.uint32(cluster), 0.0)
        for position in span(groups.starts[cluster], groups.starts[cluster + 1]):
            prefetch_rows(graph, groups.members, position)
            for arc in arcs_of(graph, groups.members[position]):
                prefetch(labels, graph.neighbors[arc])
            for arc in arcs_of(graph, groups.members[position]):
                count = add(
                    tally, mask, count, labels[graph.neighbors[arc]], weight_at(graph.weights, arc)
                )
        take(tally, 0)
        for index in span(1, count):
            coarse.neighbors[at], coarse.weights[at] = take(tally, index)
            at += 1
        degrees[cluster] = count - 1
