"""What each cluster saves over leaving its members alone, and whether merging saves more."""

import numpy as np

from fastgraph.arrays import NO_WEIGHTS, Floats, Int32s, Int64s, UInt32s
from fastgraph.clustering.efforts import PLAIN_CYCLE
from fastgraph.clustering.levels.coarsening import contracted
from fastgraph.clustering.levels.cycle import Cycle
from fastgraph.clustering.model.instance import Instance
from fastgraph.clustering.model.objectives import Scored
from fastgraph.clustering.model.problem import Search, best_of
from fastgraph.clustering.moves.mover import Mover
from fastgraph.clustering.moves.state import label_count, state_of
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import kernel, parallel_kernel
from fastgraph.parallel.slices import gathered, identity, mapped, positions_where
from fastgraph.parallel.threads import arc_ranges
from fastgraph.primitives.adjacency import arcs_of, degree_of, neighbor_ahead, span, weight_at
from fastgraph.primitives.labels import numbers_of, renumber, totals_by_label
from fastgraph.primitives.tally import Tallies, add, open_tally, take, tally_of

# After a flat search, single moves have already merged the clusters that are smaller than this. One
# whose members have this many times more neighbours than it has members is dear to contract, and
# has too few of them in any one place.
_SMALLEST_MERGED, _HUB_VOLUME = 12, 8
# Hopes are rounded up to this many steps a penalty, and capped, so that their sums are exact.
_HOPE_STEPS, _MOST_HOPE = 16.0, 2.0**21


def cluster_gains(instance: Instance, labels: UInt32s) -> Floats:
    weights = instance.vertex_weights if len(instance.vertex_weights) else instance.sizes * 1.0
    weights = weights if len(weights) else np.ones(len(labels))
    pairs = (np.bincount(labels, weights) ** 2 - np.bincount(labels, weights**2)) / 2
    gains = -instance.resolution * pairs
    _add_inside_affinity(instance, labels, gains)
    return gains


@kernel
def _add_inside_affinity(instance: Instance, labels: UInt32s, gains: Floats) -> None:
    graph = instance.graph
    for vertex in range(len(labels)):
        affinity = 0.0
        for arc in arcs_of(graph, vertex):
            together = labels[graph.neighbors[arc]] == labels[vertex]
            affinity += together * (weight_at(graph.weights, arc) + instance.shift)
        gains[labels[vertex]] += affinity / 2


def dissolve_losing_clusters(instance: Instance, labels: UInt32s) -> UInt32s:
    """Break up each cluster that costs more than its members would alone."""
    labels, count = renumber(labels)
    losing = cluster_gains(instance, labels) < 0
    return np.where(losing[labels], count + np.arange(len(labels), dtype=np.uint32), labels)


def merge_clusters(search: Search, found: Scored) -> Scored:
    """Cluster those of a flat search's clusters that might merge, and leave the others be."""
    if search.run.should_stop():
        return found
    labels, count = found.labels, label_count(len(found.labels))
    finest, threads = Mover(search.problem.instance, search), search.threads
    # Contracting them all could take more memory than the graph does.
    chosen = merge_candidates(finest.instance, labels, finest.tallies, threads)
    if len(chosen) < 2:
        return found
    groups = gathered(numbers_of(chosen, count, threads), labels, threads)
    sizes = state_of(finest.instance, labels, threads, has_margins=False).sizes
    coarse = contracted(finest, groups, sizes[chosen], NO_WEIGHTS)
    alone = np.arange(len(chosen), dtype=np.uint32)
    merged = renumber(Cycle(coarse, PLAIN_CYCLE, 0.0).leiden(alone))[0]
    renamed = identity(count, threads)
    renamed[chosen] = chosen[merged]
    return best_of(found, search.scored(gathered(renamed, labels, threads)))


def merge_candidates(
    instance: Instance, labels: UInt32s, tallies: Tallies, threads: int
) -> UInt32s:
    """Return the labels of the clusters that might gain by merging, where each vertex weighs 1.

    A merger gains what each member of one cluster would have in the other. That is no more than its
    *hope*, the most that it would have in any other. Hopes are found in the order of the rows,
    which a graph that is larger than memory can be read in.
    """
    graph, count = instance.graph, label_count(len(labels))
    degrees = mapped(threads, len(labels), np.float64, graph.degrees)
    sizes, volumes = totals_by_label(labels, degrees, count, threads)

    def size_if_eligible(some: slice) -> Int32s:
        own = sizes[some]
        is_tight = volumes[some] <= _HUB_VOLUME * np.square(own, dtype=np.float64)
        return own * (is_tight & (own >= _SMALLEST_MERGED))

    eligible = mapped(threads, count, np.int32, size_if_eligible)
    hopes, bounds = np.zeros(len(labels)), arc_ranges(graph.offsets)
    step = instance, labels, eligible, float(_SMALLEST_MERGED), bounds, tallies, hopes
    _find_hopes(len(tallies.keys), len(bounds) - 1, *step)
    sums = totals_by_label(labels, hopes, count, threads).sums
    return positions_where(threads, count, lambda some: sums[some] > 0)


@parallel_kernel
def _find_hopes(
    worker: int,
    piece: int,
    instance: Instance,
    labels: UInt32s,
    sizes: Int32s,
    smallest: float,
    bounds: Int64s,
    tallies: Tallies,
    hopes: Floats,
) -> None:
    """`sizes` are 0 for a cluster that is to be left alone."""
    graph, tally = instance.graph, tally_of(tallies, worker)
    for index in range(bounds[piece], bounds[piece + 1]):
        vertex = np.uint32(index)
        if not sizes[labels[vertex]]:
            continue
        mask, count = open_tally(degree_of(graph, vertex)), 0
        for arc in arcs_of(graph, vertex):
            prefetch(labels, neighbor_ahead(graph, arc))
            label, affinity = labels[graph.neighbors[arc]], weight_at(graph.weights, arc)
            if label != labels[vertex]:
                count = add(tally, mask, count, label, affinity + instance.shift)
        # In penalties. This is the most in a cluster that the vertex has no edge to.
        best = -smallest
        for entry in span(0, count):
            label, affinity = take(tally, entry)
            if affinity / instance.resolution - smallest > best and sizes[label]:
                best = max(best, affinity / instance.resolution - sizes[label])
        hopes[vertex] = min(_MOST_HOPE, np.ceil(best * _HOPE_STEPS) / _HOPE_STEPS)
