"""Contracting each group of vertices into one, whose edges add up the group's."""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, Int64s, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import parallel_kernel
from fastgraph.parallel.slices import close_gaps, mapped, running_totals
from fastgraph.parallel.threads import arc_ranges, even_ranges, pieces_for, workers_for
from fastgraph.primitives.adjacency import arcs_of, degree_of, prefetch_rows, span, weight_at
from fastgraph.primitives.labels import Groups, group_by_label
from fastgraph.primitives.tally import Tallies, add, make_tallies, open_tally, take, tally_of
from fastgraph.system.machine import require_memory

# A neighbour and a weight.
_ARC_BYTES = 12


class Level(NamedTuple):
    graph: Adjacency
    # Empty if each vertex weighs 1.
    vertex_weights: Floats


def contract(level: Level, labels: UInt32s, count: int, threads: int, bonus: float = 0.0) -> Level:
    """Return the graph of the groups 0..count - 1. Its rows are not sorted.

    Vertices with the label `count` are left out, and each edge counts `bonus` more than it weighs.
    """
    graph, groups = level.graph, group_by_label(labels, count + 1, threads)
    workers, volumes, weights = (
        workers_for(threads, graph.arcs),
        np.empty(count, np.int64),
        np.empty(count),
    )
    bounds = even_ranges(count, pieces_for(graph.vertices))
    _weigh(workers, len(bounds) - 1, level, groups, bounds, volumes, weights)
    bounds = arc_ranges(running_totals(volumes, threads))
    longest = mapped(threads, count, np.int64, lambda some: np.minimum(volumes[some], count))
    room = running_totals(longest, threads)
    require_memory(_ARC_BYTES * int(room[-1]), "coarsening this graph")
    # Each piece writes its rows end to end in a stretch that is surely long enough.
    coarse = Adjacency(room[bounds], np.empty(room[-1], np.uint32), np.empty(room[-1]))
    degrees = np.empty(count, np.int64)
    tallies = make_tallies(workers, int(longest.max(initial=0)) + 1)
    _contract(
        workers,
        len(bounds) - 1,
        graph,
        bonus,
        labels,
        groups,
        volumes,
        bounds,
        tallies,
        coarse,
        degrees,
    )
    offsets = running_totals(degrees, threads)
    filled = np.diff(offsets[bounds])
    arrays = [close_gaps(array, coarse.offsets, filled, threads) for array in coarse[1:]]
    return Level(Adjacency(offsets, *arrays), weights)


@parallel_kernel
def _weigh(
    _: int,
    piece: int,
    level: Level,
    groups: Groups,
    bounds: Int64s,
    volumes: Int64s,
    weights: Floats,
) -> None:
    for group in range(bounds[piece], bounds[piece + 1]):
        volume, weight = 0, 0.0
        for position in span(groups.starts[group], groups.starts[group + 1]):
            volume += degree_of(level.graph, groups.members[position])
            weight += weight_at(level.vertex_weights, groups.members[position])
        volumes[group], weights[group] = volume, weight


@parallel_kernel
def _contract(
    worker: int,
    piece: int,
    graph: Adjacency,
    bonus: float,
    labels: UInt32s,
    groups: Groups,
    volumes: Int64s,
    bounds: Int64s,
    tallies: Tallies,
    coarse: Adjacency,
    degrees: Int64s,
) -> None:
    tally, at = tally_of(tallies, worker), coarse.offsets[piece]
    for group in range(bounds[piece], bounds[piece + 1]):
        mask = open_tally(min(volumes[group], len(degrees)))
        count = add(tally, mask, 0, np.uint32(group), 0.0)
        for position in span(groups.starts[group], groups.starts[group + 1]):
            prefetch_rows(graph, groups.members, position)
            for arc in arcs_of(graph, groups.members[position]):
                prefetch(labels, graph.neighbors[arc])
            for arc in arcs_of(graph, groups.members[position]):
                label = labels[graph.neighbors[arc]]
                if label < len(degrees):
                    count = add(tally, mask, count, label, weight_at(graph.weights, arc) + bonus)
        take(tally, 0)
        for index in span(1, count):
            coarse.neighbors[at], coarse.weights[at] = take(tally, index)
            at += 1
        degrees[group] = count - 1
